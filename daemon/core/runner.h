/* One chain as an audio node sees it. The core owns runners and feeds them through lock-free
 * queues; they outlive any PipeWire connection, and work whether or not a callback runs. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct overload;
struct runner;

/* Audio thread. Buffers are as for chain_process(). `start` is the time of the first frame
 * (CLOCK_MONOTONIC, ns), from the graph's clock. A new `rate` has the core rebuild the chain. */
void runner_process(struct runner *runner, const float *const *in, float *const *out, int frames,
                    uint32_t rate, uint64_t start);

/* Main thread. A runner is freed only after its last holder has let go, so a node can fade a
 * removed chain out. */
void runner_hold(struct runner *runner);
void runner_release(struct runner *runner);

/* Main thread, while no callback can come. Puts it under the guard of the thread that will run it,
 * which stops a chain that is too heavy. */
void runner_guard(struct runner *runner, struct overload *guard);

/* Main thread. A rate that is known before the first callback spares it the wrong one. */
void runner_expect_rate(struct runner *runner, uint32_t rate);

/* Main thread. Whether callbacks are coming. While they are not, changes complete on the main
 * thread and no timer runs. */
void runner_set_running(struct runner *runner, bool running);

/* Main thread. Fades the output out or back in, over about 20 ms. A new runner fades in. */
void runner_fade(struct runner *runner, bool audible);
bool runner_is_faded_out(const struct runner *runner);

/* Main thread. Forgets a tail that nobody is left to hear. */
void runner_clear(struct runner *runner);

/* Main thread. Reading changes nothing, so there can be any number of readers. */
struct runner_status {
    bool running;
    bool quiet;     /* input and output are silent, and no tail is still to come */
    bool too_heavy; /* it was stopped for that, and has not played well since */
    uint32_t rate, quantum;
    int latency;               /* frames */
    float meter_in, meter_out; /* recent peak, dB, no lower than -120 */
    float load, peak_load;     /* share of a quantum spent in runner_process() */
    uint64_t overruns;         /* calls that took longer than their quantum */
    uint64_t clipped, bad_input, resets;
    const char *held; /* an effect that is being held stable, or NULL */
};
struct runner_status runner_status(const struct runner *runner);

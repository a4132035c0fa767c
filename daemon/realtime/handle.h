/* One chain as an audio node sees it. The core owns handles and feeds them through lock-free
 * queues; they outlive any PipeWire connection, and work whether or not a callback runs. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct overload;
struct chain_handle;

/* Audio thread. Buffers are as for chain_process(). `start` is the time of the first frame
 * (CLOCK_MONOTONIC, ns), from the graph's clock. A new `rate` has the core rebuild the chain. */
void handle_process(struct chain_handle *handle, const float *const *in, float *const *out,
                    int frames, uint32_t rate, uint64_t start);

/* Main thread. A handle is freed only after its last holder has let go, so a node can fade a
 * removed chain out. */
void handle_hold(struct chain_handle *handle);
void handle_release(struct chain_handle *handle);

/* Main thread, while no callback can come. Puts it under the guard of the thread that will run it,
 * which stops a chain that is too heavy. */
void handle_guard(struct chain_handle *handle, struct overload *guard);

/* Main thread. A rate that is known before the first callback spares it the wrong one. */
void handle_expect_rate(struct chain_handle *handle, uint32_t rate);

/* Main thread. Whether callbacks are coming. While they are not, changes complete on the main
 * thread and no timer runs. */
void handle_set_running(struct chain_handle *handle, bool running);

/* Main thread. Fades the output out or back in, over about 20 ms. A new handle fades in. */
void handle_fade(struct chain_handle *handle, bool audible);
bool handle_is_faded_out(const struct chain_handle *handle);

/* Main thread. Forgets a tail that nobody is left to hear. */
void handle_clear(struct chain_handle *handle);

/* Main thread. Reading changes nothing, so there can be any number of readers. */
struct handle_status {
    bool running;
    bool quiet;     /* input and output are silent, and no tail is still to come */
    bool too_heavy; /* it was stopped for that, and has not played well since */
    uint32_t rate, quantum;
    int latency;               /* frames */
    float meter_in, meter_out; /* recent peak, dB, no lower than -120 */
    float load, peak_load;     /* share of a quantum spent in handle_process() */
    uint64_t overruns;         /* calls that took longer than their quantum */
    uint64_t clipped, bad_input, resets;
    const char *held; /* an effect that is being held stable, or NULL */
};
struct handle_status handle_status(const struct chain_handle *handle);

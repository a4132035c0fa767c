/* The main thread's handle on a chain. It feeds the chain's processor through lock-free queues,
 * outlives any PipeWire connection, and works whether or not a callback runs. */
#pragma once

#include "daemon/base/worker.h"
#include "daemon/realtime/chain_load.h"
#include "daemon/realtime/event.h"

struct overload;
struct chain_handle;

/* For whoever plays the chain */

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

/* For its owner, on the main thread */

struct handle_owner {
    sd_event *loop;
    struct worker *builder; /* builds and frees graphs; plans must be freed by it too */
    void (*running_changed)(void *user);
    void *user;
};

/* Begins the next load of a handle, or with NULL the first of a new one. */
struct chain_load handle_next_load(const struct chain_handle *handle);

/* Empties the load, unless it fails. A new handle has one holder. */
MUST_USE struct chain_handle *handle_new(struct handle_owner owner, struct chain_load *load);

/* Takes the load's graph and values, and forgets the timed changes that are not yet due. */
void handle_take(struct chain_handle *handle, struct chain_load *load, float glide_ms);

/* Lets go of the plan, the owner and the owner's hold. */
void handle_retire(struct chain_handle *handle);

/* What is posted waits for handle_flush(), and lands together. Not for EVENT_SWAP. */
void handle_post(struct chain_handle *handle, struct event event);
void handle_flush(struct chain_handle *handle);

/* How long the last callback's block was, in ns. */
uint64_t handle_period(const struct chain_handle *handle);

/* A rate that its chain could not be built for, or 0. */
uint32_t handle_failed_rate(const struct chain_handle *handle);

/* Keeps chains that are too heavy from taking the audio thread down. A realtime thread that never
 * sleeps starves the main one, and where rtkit granted its priority, the kernel kills the process
 * after 200 ms of that. So chains run in slices of bounded time; a thread that has been busy for
 * too long drops all work until it has slept; and the chain that is to blame is stopped.
 *
 * All but workload_size() is for the thread that runs the chain. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

#include "dsp/plan.h"

/* One for each audio thread. Starts zeroed. Times are in ns. */
struct overload {
    uint64_t sampled_at, cpu_time;
    long sleeps;
    uint64_t busy; /* processor time since it was last seen to have slept */
    bool yielding;
    const struct workload *heaviest, *blamed; /* only compared */
    uint64_t heaviest_spent;
};

/* One for each chain. Starts zeroed. */
struct workload {
    struct overload *guard; /* with none, nothing is sliced or stopped */
    atomic_int first_slice;
    atomic_bool too_heavy;

    uint64_t began, slice_began;
    int slice; /* frames in the latest of this block; 0 before the first */
    long sleeps;
    uint64_t spent; /* since the guard counted that many sleeps */
    int late_blocks;
    uint64_t late_for, fine_for;
    bool stopped, may_retry;
    uint64_t retry_at;
};

/* Main thread, before a chain of this plan first runs. */
void workload_size(struct workload *workload, const struct chain_plan *plan);

/* Either may have made a stopped chain light enough. */
enum workload_news { WORKLOAD_CHANGED, WORKLOAD_NEW };
void workload_note(struct workload *workload, enum workload_news news);

/* Around each block, which lasts for `period`. */
void workload_begin(struct workload *workload, uint64_t now);
void workload_end(struct workload *workload, uint64_t now, uint64_t period);

/* How many of the frames that are left to run next. 0 means to give them up. */
int workload_slice(struct workload *workload, int left);

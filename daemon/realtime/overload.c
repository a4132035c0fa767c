#include "daemon/realtime/overload.h"

#include <string.h>
#include <sys/resource.h>

#include "daemon/base/clock.h"
#include "dsp/unit.h"

/* The thread is busy for at most BUSY_LIMIT, two samples and two slices. */
#define BUSY_LIMIT (110 * MILLISECOND)
#define SAMPLE_EVERY (15 * MILLISECOND)
#define SLICE_TIME (15 * MILLISECOND)
#define LONGEST_SAMPLE (60 * MILLISECOND) /* a paused virtual machine is not a heavy chain */

#define LATE_LIMIT (500 * MILLISECOND)
#define RETRY_AFTER (2 * SECOND)
#define LATELY (60 * SECOND)
#define PROOF_TIME SECOND
enum { LATE_BLOCKS = 8 };

/* More than any unit takes for one frame of one channel. A circuit is as large as its user likes.
 */
enum { WORST_NS = 4000, WORST_CIRCUIT_NS = 1000000 };

/* Whole chunks are the cheapest. */
static int as_slice(uint64_t frames) {
    if (frames > INT16_MAX)
        return INT16_MAX;
    return frames > DSP_CHUNK ? (int)(frames / DSP_CHUNK * DSP_CHUNK) : frames ? (int)frames : 1;
}

void workload_size(struct workload *workload, const struct chain_plan *plan) {
    uint64_t worst = 1;
    FOR_EACH (unit, plan->units, plan->unit_count)
        worst += strcmp(unit->type->name, "circuit") == 0 ? WORST_CIRCUIT_NS : WORST_NS;
    atomic_store(&workload->first_slice, as_slice(SLICE_TIME / (worst * plan->channels)));
}

static uint64_t nanoseconds(struct timeval time) {
    return (uint64_t)time.tv_sec * SECOND + (uint64_t)time.tv_usec * 1000;
}

/* It reads what the kernel goes by: a short gap between callbacks need not have been a sleep. */
static void sample(struct overload *guard, uint64_t now) {
    struct rusage usage;
    if ((!guard->yielding && now - guard->sampled_at < SAMPLE_EVERY) ||
        getrusage(RUSAGE_THREAD, &usage) != 0)
        return;
    const uint64_t cpu_time = nanoseconds(usage.ru_utime) + nanoseconds(usage.ru_stime);
    const uint64_t used = cpu_time - guard->cpu_time;
    guard->busy += used < LONGEST_SAMPLE ? used : LONGEST_SAMPLE;
    if (usage.ru_nvcsw != guard->sleeps)
        guard->busy = guard->heaviest_spent = 0;
    if (guard->busy > BUSY_LIMIT && !guard->yielding)
        guard->blamed = guard->heaviest;
    guard->yielding = guard->busy > BUSY_LIMIT;
    guard->sampled_at = now;
    guard->cpu_time = cpu_time;
    guard->sleeps = usage.ru_nvcsw;
}

/* The cause may pass, so unless this happened lately, it is tried again with no change. */
static void stop(struct workload *workload, uint64_t now) {
    const bool on_trial = atomic_exchange(&workload->too_heavy, true);
    workload->may_retry = !on_trial && (!workload->retry_at || now > workload->retry_at + LATELY);
    workload->stopped = true;
    workload->retry_at = now + RETRY_AFTER;
    workload->late_blocks = 0;
    workload->late_for = workload->fine_for = 0;
}

static void check_guard(struct workload *workload, uint64_t now) {
    sample(workload->guard, now);
    if (workload->guard->blamed != workload)
        return;
    workload->guard->blamed = NULL;
    stop(workload, now);
}

static void charge(struct workload *workload, uint64_t now) {
    struct overload *guard = workload->guard;
    if (workload->sleeps != guard->sleeps)
        workload->spent = 0;
    workload->sleeps = guard->sleeps;
    workload->spent += now - workload->slice_began;
    workload->slice_began = now;
    /* One that is being tried again must not push out one that was playing. */
    const uint64_t weight = workload->spent + (workload->too_heavy ? SECOND : 0);
    if (weight > guard->heaviest_spent) {
        guard->heaviest_spent = weight;
        guard->heaviest = workload;
    }
}

void workload_note(struct workload *workload, enum workload_news news) {
    workload->may_retry = true;
    if (news == WORKLOAD_NEW) {
        workload->retry_at = 0;
        workload->stopped = atomic_exchange(&workload->too_heavy, false);
    }
}

void workload_begin(struct workload *workload, uint64_t now) {
    if (!workload->guard)
        return;
    if (workload->may_retry && now >= workload->retry_at)
        workload->stopped = false;
    workload->began = workload->slice_began = now;
    workload->slice = 0;
    check_guard(workload, now);
}

int workload_slice(struct workload *workload, int left) {
    if (!workload->guard)
        return left;
    int frames = atomic_load_explicit(&workload->first_slice, memory_order_relaxed);
    if (workload->slice) {
        const uint64_t now = clock_now();
        frames = as_slice(SLICE_TIME * workload->slice / (now - workload->slice_began + 1));
        charge(workload, now);
        check_guard(workload, now);
    }
    if (workload->stopped || workload->guard->yielding)
        return workload->slice = 0;
    return workload->slice = frames < left ? frames : left;
}

/* Newer PipeWires leave a late node alone for the rest of the cycle, so its thread does sleep. It
 * spoils every cycle of the graph all the same. */
void workload_end(struct workload *workload, uint64_t now, uint64_t period) {
    if (!workload->guard || !workload->slice)
        return;
    charge(workload, now);
    const uint64_t took = now - workload->began;
    const bool late = took > period;
    workload->late_blocks = late ? workload->late_blocks + 1 : 0;
    workload->late_for = late ? workload->late_for + took : 0;
    workload->fine_for = late ? 0 : workload->fine_for + period;
    if (workload->late_blocks >= LATE_BLOCKS && workload->late_for >= LATE_LIMIT)
        stop(workload, now);
    else if (workload->fine_for >= PROOF_TIME)
        atomic_store_explicit(&workload->too_heavy, false, memory_order_relaxed);
}

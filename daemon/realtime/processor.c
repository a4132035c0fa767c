#include "daemon/realtime/processor.h"

#include <math.h>
#include <string.h>
#include <sys/eventfd.h>

#include "daemon/base/clock.h"

#define FADE_MS 20.0f
#define METER_SECONDS 0.05f
#define LOAD_SECONDS 1.0f
#define PEAK_LOAD_SECONDS 5.0f
#define HELD_SECONDS 2.0f
#define CLOCK_ASTRAY (250 * MILLISECOND)

#define publish(field, value) atomic_store_explicit(field, value, memory_order_relaxed)

/* A block takes what arrived during the one before, so on average this is 0. */
static int offset_of(const struct event *change, struct span block) {
    if (!change->arrival)
        return 0;
    const double seconds = 1e-6 * (int32_t)(change->arrival - event_stamp(block.start));
    const double offset = round(seconds * block.rate + 0.5 * block.frames);
    return (int)fmax(fmin(offset, block.frames), -block.frames);
}

static void apply(struct processor *processor, const struct event *change) {
    if (change->param == BEAT_INDEX)
        return; /* it missed its frame, and the anchor makes up for that */
    if (change->param == TEMPO_INDEX)
        chain_set_tempo(processor->chain, change->value);
    else if (change->tracked)
        chain_track(processor->chain, change->param, change->value, change->glide_ms,
                    offset_of(change, processor->block));
    else
        chain_set(processor->chain, change->param, change->value, change->glide_ms);
}

static void drop_timed(struct processor *processor, int count) {
    processor->timed_count -= count;
    if (count)
        memmove(processor->timed, processor->timed + count,
                processor->timed_count * sizeof *processor->timed);
}

/* With no room, the change misses its frame, and EVENT_LAST_DUE makes up for it. */
static void add_timed(struct processor *processor, const struct event *change) {
    if (processor->timed_count == PROCESSOR_TIMED)
        return;
    int at = processor->timed_count++;
    for (; at > 0 && processor->timed[at - 1].when > change->when; at--)
        processor->timed[at] = processor->timed[at - 1];
    processor->timed[at] = *change;
}

/* How many have been made in the tree, but have not reached their frame: a callback may be late. */
static int count_due(const struct processor *processor) {
    int count = 0;
    while (count < processor->timed_count && processor->timed[count].when <= processor->due_through)
        count++;
    return count;
}

static void apply_due(struct processor *processor) {
    const int due = count_due(processor);
    for (int i = 0; i < due; i++)
        apply(processor, &processor->timed[i]);
    drop_timed(processor, due);
}

static void cancel_due(struct processor *processor, int param) {
    int kept = count_due(processor);
    for (int i = kept - 1; i >= 0; i--)
        if (processor->timed[i].param != param)
            processor->timed[--kept] = processor->timed[i];
    drop_timed(processor, kept);
}

/* A block is computed before it plays, so a plain set may have followed a timed change here that
 * it came before in the tree. */
static void agree_with_tree(struct processor *processor, const struct event *due) {
    for (int i = count_due(processor) - 1; i >= 0; i--) {
        const struct event *change = &processor->timed[i];
        if (change->param == due->param) {
            if (change->value == due->value)
                return;
            break;
        }
    }
    cancel_due(processor, due->param);
    if (due->param == TEMPO_INDEX || chain_target(processor->chain, due->param) != due->value)
        apply(processor, due);
}

static void take(void *user, const struct event *event) {
    struct processor *processor = user;
    if (event->kind != EVENT_BEAT) /* a clock steers all the time, and that lightens no chain */
        workload_note(&processor->workload,
                      event->kind == EVENT_SWAP ? WORKLOAD_NEW : WORKLOAD_CHANGED);
    switch (event->kind) {
    case EVENT_SET:
        processor->due_through = event->when;
        cancel_due(processor, event->param);
        apply(processor, event);
        break;
    case EVENT_TIMED:
        add_timed(processor, event);
        break;
    case EVENT_DUE:
        processor->due_through = event->when;
        break;
    case EVENT_LAST_DUE:
        processor->due_through = event->when;
        agree_with_tree(processor, event);
        break;
    case EVENT_FORGET:
        processor->timed_count = count_due(processor);
        break;
    case EVENT_PANIC:
        chain_panic(processor->chain);
        break;
    case EVENT_BEAT:
    case EVENT_BEAT_JUMP:
        beat_servo_take(&processor->beat, event_anchor(event), event->kind == EVENT_BEAT_JUMP);
        break;
    case EVENT_VOICE:
        chain_set_voice(processor->chain, event->param, event->voice);
        break;
    case EVENT_KEY:
    case EVENT_KEYS_RELEASED:
        break;
    case EVENT_SWAP:
        processor->timed_count = 0;
        publish(&processor->held_unit, -1);
        /* The handle sends no graph until the last has come back, so this cannot be refused. */
        if (!chain_swap(processor->chain, event->graph))
            __builtin_trap();
        break;
    }
}

static bool hand_back_graph(struct processor *processor) {
    struct graph *old = chain_collect(processor->chain);
    if (old)
        atomic_store(&processor->retired, old);
    return old != NULL;
}

/* The frame of this block on which a change lands; its length for a later block. */
static int frame_of(const struct processor *processor, uint64_t when) {
    const uint64_t start = processor->block.start;
    if (when <= start)
        return 0;
    if (when - start > CLOCK_ASTRAY && when <= processor->due_through)
        return 0;
    return (int)fmin(round((double)(when - start) * processor->block.rate / SECOND),
                     processor->block.frames);
}

static void silence(const struct processor *processor, float *const *out, int from, int to) {
    for (int c = 0; c < processor->channels; c++)
        if (out[c])
            memset(out[c] + from, 0, (to - from) * sizeof *out[c]);
}

static void run_part(struct processor *processor, const float *const *in, float *const *out,
                     int from, int to) {
    for (int frames; from < to && (frames = workload_slice(&processor->workload, to - from));
         from += frames) {
        const float *part_in[DSP_MAX_CHANNELS];
        float *part_out[DSP_MAX_CHANNELS];
        for (int c = 0; c < processor->channels; c++) {
            part_in[c] = in[c] ? in[c] + from : NULL;
            part_out[c] = out[c] ? out[c] + from : NULL;
        }
        chain_process(processor->chain, part_in, part_out, frames);
    }
    if (from == to)
        return;
    silence(processor, out, from, to);
    chain_fade(processor->chain, 0, 0);
    processor->fading_in = false;
    beat_servo_pause(&processor->beat);
}

static void land(struct processor *processor, const struct event *change, int frame) {
    const uint64_t now = processor->block.start + frame * SECOND / processor->block.rate;
    if (change->param == BEAT_INDEX)
        beat_servo_land_reset(&processor->beat, processor->chain, change->when, now);
    else if (change->param == TEMPO_INDEX)
        beat_servo_land_tempo(&processor->beat, change->value, change->when);
    apply(processor, change);
}

static void run(struct processor *processor, const float *const *in, float *const *out) {
    const int frames = processor->block.frames;
    int done = 0, landed = 0;
    for (; landed < processor->timed_count; landed++) {
        const int frame = frame_of(processor, processor->timed[landed].when);
        if (frame == frames)
            break;
        if (frame > done) {
            run_part(processor, in, out, done, frame);
            done = frame;
        }
        land(processor, &processor->timed[landed], done);
    }
    run_part(processor, in, out, done, frames);
    drop_timed(processor, landed);
}

static void hold_peak(struct peak *peak, float value, float seconds, float span) {
    if (peak->age >= span) {
        peak->before = peak->now;
        peak->now = peak->age = 0;
    }
    peak->age += seconds;
    peak->now = fmaxf(peak->now, value);
    publish(&peak->shown, fmaxf(peak->now, peak->before));
}

static void clear_peak(struct peak *peak) {
    peak->now = peak->before = peak->age = 0;
    publish(&peak->shown, 0);
}

static void count(atomic_uint *counter, unsigned more) {
    if (more)
        atomic_fetch_add_explicit(counter, more, memory_order_relaxed);
}

static void publish_report(struct processor *processor, float seconds) {
    const struct chain_report report = chain_report(processor->chain);
    hold_peak(&processor->peak_in, report.peak_in, seconds, METER_SECONDS);
    hold_peak(&processor->peak_out, report.peak_out, seconds, METER_SECONDS);
    count(&processor->clipped, report.clipped);
    count(&processor->bad_input, report.bad_input);
    count(&processor->resets, report.resets);
    publish(&processor->latency, report.latency);
    publish(&processor->quiet, report.quiet || processor->workload.stopped);
    publish(&processor->faded_out, chain_is_faded_out(processor->chain));

    processor->held_for =
        report.held_unit >= 0 ? HELD_SECONDS : fmaxf(processor->held_for - seconds, 0);
    if (report.held_unit >= 0 || processor->held_for == 0)
        publish(&processor->held_unit, report.held_unit);
}

static void publish_load(struct processor *processor, float load, float seconds) {
    const float mean = atomic_load_explicit(&processor->load, memory_order_relaxed);
    publish(&processor->load, mean + (load - mean) * seconds / (seconds + LOAD_SECONDS));
    hold_peak(&processor->peak_load, load, seconds, PEAK_LOAD_SECONDS);
    count(&processor->overruns, load > 1);
}

static void follow_fade(struct processor *processor) {
    const bool audible = atomic_load(&processor->audible);
    if (audible != processor->fading_in)
        chain_fade(processor->chain, audible, FADE_MS);
    processor->fading_in = audible;
}

void processor_process(struct processor *processor, const float *const *in, float *const *out,
                       int frames, uint32_t rate, uint64_t start) {
    if (frames <= 0)
        return;
    if (atomic_exchange(&processor->busy, true)) {
        silence(processor, out, 0, frames);
        return;
    }
    const uint64_t began = clock_now();
    rate = rate ? rate : atomic_load(&processor->rate);
    bool wake = atomic_exchange(&processor->rate, rate) != rate;
    if (wake || atomic_load(&processor->quantum) != (unsigned)frames)
        workload_note(&processor->workload, WORKLOAD_CHANGED);
    publish(&processor->quantum, frames);
    processor->block = (struct span){start, frames, rate};

    ring_read(&processor->ring, take, processor);
    wake |= atomic_exchange(&processor->wants_room, false);
    if (processor->workload.stopped)
        chain_settle(processor->chain); /* a crossfade would run what was too heavy once more */
    follow_fade(processor);
    beat_servo_steer(&processor->beat, processor->chain, processor->block);
    workload_begin(&processor->workload, began);
    run(processor, in, out);
    wake |= hand_back_graph(processor);

    const float seconds = (float)frames / (float)rate;
    const uint64_t ended = clock_now();
    workload_end(&processor->workload, ended, frames * SECOND / rate);
    publish_report(processor, seconds);
    publish_load(processor, (float)(ended - began) / SECOND / seconds, seconds);
    atomic_store(&processor->busy, false);
    if (wake)
        eventfd_write(processor->wake_fd, 1);
}

bool processor_settle(struct processor *processor) {
    if (atomic_exchange(&processor->busy, true))
        return false;
    ring_read(&processor->ring, take, processor);
    apply_due(processor);
    beat_servo_pause(&processor->beat);
    chain_settle(processor->chain);
    hand_back_graph(processor);

    const struct chain_report report = chain_report(processor->chain);
    publish(&processor->latency, report.latency);
    publish(&processor->load, 0);
    clear_peak(&processor->peak_in);
    clear_peak(&processor->peak_out);
    atomic_store(&processor->busy, false);
    return true;
}

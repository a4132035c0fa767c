#include "daemon/core/player.h"

#include <math.h>
#include <string.h>
#include <sys/eventfd.h>

#include "daemon/core/clock.h"

#define FADE_MS 20.0f
#define METER_SECONDS 0.05f
#define LOAD_SECONDS 1.0f
#define PEAK_LOAD_SECONDS 5.0f
#define HELD_SECONDS 2.0f
#define CLOCK_ASTRAY (250 * MILLISECOND)

#define publish(field, value) atomic_store_explicit(field, value, memory_order_relaxed)

static void apply(struct player *player, const struct message *change) {
    if (change->control == CONTROL_TEMPO)
        chain_set_tempo(player->chain, change->value);
    else
        chain_set(player->chain, change->control, change->value, change->glide_ms);
}

static void drop_timed(struct player *player, int count) {
    player->timed_count -= count;
    if (count)
        memmove(player->timed, player->timed + count, player->timed_count * sizeof *player->timed);
}

/* With no room, the change misses its frame, and MESSAGE_LAST_DUE makes up for it. */
static void add_timed(struct player *player, const struct message *change) {
    if (player->timed_count == PLAYER_TIMED)
        return;
    int at = player->timed_count++;
    for (; at > 0 && player->timed[at - 1].when > change->when; at--)
        player->timed[at] = player->timed[at - 1];
    player->timed[at] = *change;
}

/* How many have been made in the tree, but have not reached their frame: a callback may be late. */
static int count_due(const struct player *player) {
    int count = 0;
    while (count < player->timed_count && player->timed[count].when <= player->due_through)
        count++;
    return count;
}

static void apply_due(struct player *player) {
    const int due = count_due(player);
    for (int i = 0; i < due; i++)
        apply(player, &player->timed[i]);
    drop_timed(player, due);
}

static void cancel_due(struct player *player, int control) {
    int kept = count_due(player);
    for (int i = kept - 1; i >= 0; i--)
        if (player->timed[i].control != control)
            player->timed[--kept] = player->timed[i];
    drop_timed(player, kept);
}

/* A block is computed before it plays, so a plain set may have followed a timed change here that
 * it came before in the tree. */
static void agree_with_tree(struct player *player, const struct message *due) {
    for (int i = count_due(player) - 1; i >= 0; i--) {
        const struct message *change = &player->timed[i];
        if (change->control == due->control) {
            if (change->value == due->value)
                return;
            break;
        }
    }
    cancel_due(player, due->control);
    if (due->control == CONTROL_TEMPO || chain_target(player->chain, due->control) != due->value)
        apply(player, due);
}

static void take(void *user, const struct message *message) {
    struct player *player = user;
    workload_note(&player->workload,
                  message->kind == MESSAGE_SWAP ? WORKLOAD_NEW : WORKLOAD_CHANGED);
    switch (message->kind) {
    case MESSAGE_SET:
        player->due_through = message->when;
        cancel_due(player, message->control);
        apply(player, message);
        break;
    case MESSAGE_TIMED:
        add_timed(player, message);
        break;
    case MESSAGE_DUE:
        player->due_through = message->when;
        break;
    case MESSAGE_LAST_DUE:
        player->due_through = message->when;
        agree_with_tree(player, message);
        break;
    case MESSAGE_FORGET:
        player->timed_count = count_due(player);
        break;
    case MESSAGE_PANIC:
        chain_panic(player->chain);
        break;
    case MESSAGE_SWAP:
        player->timed_count = 0;
        publish(&player->held_unit, -1);
        /* The runner sends no graph until the last has come back, so this cannot be refused. */
        if (!chain_swap(player->chain, message->graph))
            __builtin_trap();
        break;
    }
}

static bool hand_back_graph(struct player *player) {
    struct graph *old = chain_collect(player->chain);
    if (old)
        atomic_store(&player->retired, old);
    return old != NULL;
}

/* The frame of this block on which a change lands; `frames` for a later block. */
static int frame_of(const struct player *player, uint64_t when, int frames, uint32_t rate,
                    uint64_t start) {
    if (when <= start)
        return 0;
    if (when - start > CLOCK_ASTRAY && when <= player->due_through)
        return 0;
    return (int)fmin(round((double)(when - start) * rate / SECOND), frames);
}

static void silence(const struct player *player, float *const *out, int from, int to) {
    for (int c = 0; c < player->channels; c++)
        if (out[c])
            memset(out[c] + from, 0, (to - from) * sizeof *out[c]);
}

static void run_part(struct player *player, const float *const *in, float *const *out, int from,
                     int to) {
    for (int frames; from < to && (frames = workload_slice(&player->workload, to - from));
         from += frames) {
        const float *part_in[DSP_MAX_CHANNELS];
        float *part_out[DSP_MAX_CHANNELS];
        for (int c = 0; c < player->channels; c++) {
            part_in[c] = in[c] ? in[c] + from : NULL;
            part_out[c] = out[c] ? out[c] + from : NULL;
        }
        chain_process(player->chain, part_in, part_out, frames);
    }
    if (from == to)
        return;
    silence(player, out, from, to);
    chain_fade(player->chain, 0, 0);
    player->fading_in = false;
}

static void run(struct player *player, const float *const *in, float *const *out, int frames,
                uint32_t rate, uint64_t start) {
    int done = 0, landed = 0;
    for (; landed < player->timed_count; landed++) {
        const int frame = frame_of(player, player->timed[landed].when, frames, rate, start);
        if (frame == frames)
            break;
        if (frame > done) {
            run_part(player, in, out, done, frame);
            done = frame;
        }
        apply(player, &player->timed[landed]);
    }
    run_part(player, in, out, done, frames);
    drop_timed(player, landed);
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

static void publish_report(struct player *player, float seconds) {
    const struct chain_report report = chain_report(player->chain);
    hold_peak(&player->peak_in, report.peak_in, seconds, METER_SECONDS);
    hold_peak(&player->peak_out, report.peak_out, seconds, METER_SECONDS);
    count(&player->clipped, report.clipped);
    count(&player->bad_input, report.bad_input);
    count(&player->resets, report.resets);
    publish(&player->latency, report.latency);
    publish(&player->quiet, report.quiet || player->workload.stopped);
    publish(&player->faded_out, chain_is_faded_out(player->chain));

    player->held_for = report.held_unit >= 0 ? HELD_SECONDS : fmaxf(player->held_for - seconds, 0);
    if (report.held_unit >= 0 || player->held_for == 0)
        publish(&player->held_unit, report.held_unit);
}

static void publish_load(struct player *player, float load, float seconds) {
    const float mean = atomic_load_explicit(&player->load, memory_order_relaxed);
    publish(&player->load, mean + (load - mean) * seconds / (seconds + LOAD_SECONDS));
    hold_peak(&player->peak_load, load, seconds, PEAK_LOAD_SECONDS);
    count(&player->overruns, load > 1);
}

static void follow_fade(struct player *player) {
    const bool audible = atomic_load(&player->audible);
    if (audible != player->fading_in)
        chain_fade(player->chain, audible, FADE_MS);
    player->fading_in = audible;
}

void player_process(struct player *player, const float *const *in, float *const *out, int frames,
                    uint32_t rate, uint64_t start) {
    if (frames <= 0)
        return;
    if (atomic_exchange(&player->busy, true)) {
        silence(player, out, 0, frames);
        return;
    }
    const uint64_t began = clock_now();
    rate = rate ? rate : atomic_load(&player->rate);
    bool wake = atomic_exchange(&player->rate, rate) != rate;
    if (wake || atomic_load(&player->quantum) != (unsigned)frames)
        workload_note(&player->workload, WORKLOAD_CHANGED);
    publish(&player->quantum, frames);

    ring_read(&player->ring, take, player);
    wake |= atomic_exchange(&player->wants_room, false);
    if (player->workload.stopped)
        chain_settle(player->chain); /* a crossfade would run what was too heavy once more */
    follow_fade(player);
    workload_begin(&player->workload, began);
    run(player, in, out, frames, rate, start);
    wake |= hand_back_graph(player);

    const float seconds = (float)frames / (float)rate;
    const uint64_t ended = clock_now();
    workload_end(&player->workload, ended, frames * SECOND / rate);
    publish_report(player, seconds);
    publish_load(player, (float)(ended - began) / SECOND / seconds, seconds);
    atomic_store(&player->busy, false);
    if (wake)
        eventfd_write(player->wake_fd, 1);
}

bool player_settle(struct player *player) {
    if (atomic_exchange(&player->busy, true))
        return false;
    ring_read(&player->ring, take, player);
    apply_due(player);
    chain_settle(player->chain);
    hand_back_graph(player);

    const struct chain_report report = chain_report(player->chain);
    publish(&player->latency, report.latency);
    publish(&player->load, 0);
    clear_peak(&player->peak_in);
    clear_peak(&player->peak_out);
    atomic_store(&player->busy, false);
    return true;
}

#include "daemon/midi/learner.h"

#define HOLD (40 * MILLISECOND)
enum { LOW_BYTE = 32, FIRST_MODE_MESSAGE = 120 };

static struct learning *learning_of(const struct learner *learner) {
    return control_learning(learner->map->control);
}

static bool offer(struct learner *learner, struct midi_move move) {
    timer_stop(&learner->hold);
    const enum lesson lesson = learning_target(learning_of(learner))
                                   ? learning_offer_midi(learning_of(learner), move.source)
                                   : LESSON_NONE;
    if (lesson != LESSON_NONE)
        monitor_add(learner->map->monitor, "learnt");
    if (lesson == LESSON_ACTS)
        midi_map_play(learner->map, move, clock_now());
    return lesson != LESSON_NONE;
}

static void on_held(void *user) {
    struct learner *learner = user;
    offer(learner, learner->held);
}

static bool is_half(struct midi_source source) {
    return source.kind == SOURCE_CC && source.number < 2 * LOW_BYTE;
}

/* What follows a held control change. */
static bool go_on(struct learner *learner, const struct midi_move *moves, int count) {
    const struct midi_source held = learner->held.source, now = moves->source;
    const bool banked = held.number % LOW_BYTE == 0;
    if (now.channel != held.channel)
        return false;
    if (now.kind == SOURCE_PROGRAM && banked)
        return offer(learner, *moves);
    if (!is_half(now) || now.number % LOW_BYTE != held.number % LOW_BYTE)
        return false;
    if (now.number == held.number && held.kind == SOURCE_CC)
        learner->held = *moves;
    else if (count > 1)
        learner->held = moves[1];
    monitor_add(learner->map->monitor, "is being learnt");
    return true;
}

bool learner_take(struct learner *learner, const struct midi_move *moves, int count) {
    if (!count || !learning_target(learning_of(learner)))
        return false;
    if (learner->hold.armed)
        return go_on(learner, moves, count);

    struct midi_move move = *moves;
    if ((move.source.kind == SOURCE_NOTE && !move.pressed) ||
        (move.source.kind == SOURCE_CC && move.source.number >= FIRST_MODE_MESSAGE))
        return false;
    if (!is_half(move.source)) {
        move.source.bank = ANY_BANK;
        return offer(learner, move);
    }
    learner->held = move;
    timer_at(&learner->hold, clock_now() + HOLD);
    monitor_add(learner->map->monitor, "is being learnt");
    return true;
}

bool learner_open(struct learner *learner, struct midi_map *map) {
    learner->map = map;
    return timer_open(&learner->hold, core_loop(control_core(map->control)), on_held, learner);
}

void learner_close(struct learner *learner) {
    timer_close(&learner->hold);
}

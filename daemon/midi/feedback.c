#include "daemon/midi/feedback.h"

#include <math.h>
#include <stdlib.h>

#include "config/targets.h"
#include "daemon/base/timer.h"
#include "daemon/control/gesture.h"
#include "daemon/control/shown.h"
#include "daemon/midi/echo.h"

/* A MIDI cable carries about 1,000 messages a second. */
#define ROUND (30 * MILLISECOND)
enum { PER_ROUND = 30, FEW_CLICKS = 4, UNKNOWN = -1 };

/* What one mapping's control shows. */
struct display {
    bool speaks; /* of several mappings of one control, only the first does */
    int channel;
    int shown;   /* in the control's own numbers, or UNKNOWN */
    float meant; /* the value that its last move stood for, or NaN */
    float seen;  /* the target's value at the last look, or NaN */
};

struct midi_feedback {
    struct control *control;
    struct tree *tree;
    midi_send_fn *send;
    void *user;
    struct tree_listener listener;
    struct core_hook hook;
    struct timer timer;
    uint64_t next_round;
    struct display *displays; /* one for each mapping; none without midi.output */
    int count, cursor;
    struct echoes echoes;
};

/* Sending */

static int update(struct midi_feedback *feedback, int index, struct midi_event *events) {
    const struct midi_mapping *mapping = &tree_maps(feedback->tree)->midi[index];
    struct display *display = &feedback->displays[index];
    if (!display->speaks)
        return 0;
    const struct shown now =
        shown_at(feedback->tree, control_preset(feedback->control), &mapping->target);
    const int value = midi_value_at(mapping->source.kind, now.position);
    const bool news = now.value != display->seen && now.value != display->meant;
    display->seen = now.value;
    if (!news || value == display->shown)
        return 0;
    display->shown = value;
    display->meant = NAN;
    if (mapping->source.kind == SOURCE_PROGRAM && value == 0)
        return 0;

    struct midi_source source = mapping->source;
    source.channel = display->channel;
    const int count = midi_events_for(source, value, events);
    const struct travel travel = mapping->target.travel;
    const bool harmless =
        travel_is_absolute(travel) || (travel.action == MAP_RELATIVE &&
                                       fabs(gesture_clicks(mapping->encoding, value)) > FEW_CLICKS);
    FOR_EACH (event, events, count)
        echoes_expect(&feedback->echoes, *event, harmless, clock_now());
    return count;
}

static void wake(void *user) {
    struct midi_feedback *feedback = user;
    if (feedback->count)
        timer_by(&feedback->timer, feedback->next_round);
}

static void on_round(void *user) {
    struct midi_feedback *feedback = user;
    struct midi_event events[PER_ROUND + MOST_EVENTS];
    int count = 0, left = feedback->count;
    for (; left > 0 && count < PER_ROUND; left--) {
        count += update(feedback, feedback->cursor, events + count);
        feedback->cursor = (feedback->cursor + 1) % feedback->count;
    }
    feedback->next_round = clock_now() + ROUND;
    if (count)
        feedback->send(feedback->user, events, count);
    if (left)
        wake(feedback);
}

static void on_changed(void *user, const struct parameter *parameter, uint64_t sender) {
    (void)parameter, (void)sender;
    wake(user);
}

static void forget(struct display *display) {
    display->shown = UNKNOWN;
    display->meant = display->seen = NAN;
}

static void send_all(struct midi_feedback *feedback) {
    for (int i = 0; i < feedback->count; i++)
        forget(&feedback->displays[i]);
    wake(feedback);
}

void midi_feedback_port_came(struct midi_feedback *feedback, bool output) {
    echoes_doubt(&feedback->echoes);
    if (output)
        send_all(feedback);
}

/* Hearing */

bool midi_feedback_is_echo(struct midi_feedback *feedback, struct midi_event event) {
    return feedback->count && echoes_catch(&feedback->echoes, event, clock_now());
}

void midi_feedback_heard(struct midi_feedback *feedback, int index, struct midi_move move) {
    if (!feedback->count)
        return;
    const struct midi_mapping *mapping = &tree_maps(feedback->tree)->midi[index];
    const struct map_target *target = &mapping->target;
    struct display *display = &feedback->displays[index];
    display->channel = move.source.channel;
    if (target->kind != TARGET_COMMAND && travel_is_absolute(target->travel)) {
        const struct shown now =
            shown_at(feedback->tree, control_preset(feedback->control), target);
        display->shown = move.value;
        display->meant =
            param_from_position(now.param, target->travel.min, target->travel.max, move.position);
    } else if (move.source.kind == SOURCE_PROGRAM) {
        display->shown = move.value;
    } else if (target->travel.action != MAP_RELATIVE && move.value == 0 && move.previous != 0 &&
               display->shown > 0) {
        /* Many switches put their own LED out as they are released. */
        forget(display);
        wake(feedback);
    }
}

/* Life */

static bool has_display(const struct midi_mapping *mapping) {
    return mapping->source.kind == SOURCE_PROGRAM || mapping->target.kind == TARGET_COMMAND
               ? target_preset(&mapping->target) != NULL
               : true;
}

static void follow_maps(void *user) {
    struct midi_feedback *feedback = user;
    const struct maps *maps = tree_maps(feedback->tree);
    const bool wanted = tree_plan(feedback->tree)->midi.outputs.count && maps->midi_count;
    free(feedback->displays);
    feedback->displays = wanted ? calloc((size_t)maps->midi_count, sizeof(struct display)) : NULL;
    feedback->count = feedback->displays ? maps->midi_count : 0;
    feedback->cursor = 0;

    bool taken[SOURCE_KINDS][1 + 16][128] = {0};
    for (int i = 0; i < feedback->count; i++) {
        const struct midi_source source = maps->midi[i].source;
        bool *control = &taken[source.kind][source.channel][source.number];
        struct display *display = &feedback->displays[i];
        display->speaks =
            has_display(&maps->midi[i]) && (!*control || source.kind == SOURCE_PROGRAM);
        display->channel = source.channel == ANY_CHANNEL ? 1 : source.channel;
        *control |= display->speaks;
    }
    send_all(feedback);
}

struct midi_feedback *midi_feedback_new(struct control *control, midi_send_fn *send, void *user) {
    struct core *core = control_core(control);
    struct midi_feedback *feedback = calloc(1, sizeof *feedback);
    if (!feedback)
        return NULL;
    feedback->control = control;
    feedback->tree = core_tree(core);
    feedback->send = send;
    feedback->user = user;
    feedback->listener = (struct tree_listener){on_changed, follow_maps, feedback, follow_maps};
    feedback->hook = (struct core_hook){.preset_moved = wake, .user = feedback};
    if (!timer_open(&feedback->timer, core_loop(core), on_round, feedback)) {
        free(feedback);
        return NULL;
    }
    tree_listen(feedback->tree, &feedback->listener);
    core_attach(core, &feedback->hook);
    follow_maps(feedback);
    return feedback;
}

void midi_feedback_free(struct midi_feedback *feedback) {
    if (!feedback)
        return;
    core_detach(control_core(feedback->control), &feedback->hook);
    tree_unlisten(feedback->tree, &feedback->listener);
    timer_close(&feedback->timer);
    free(feedback->displays);
    free(feedback);
}

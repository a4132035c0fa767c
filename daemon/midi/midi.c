#include "daemon/midi/midi.h"

#include <stdlib.h>

#include "daemon/midi/clock.h"
#include "daemon/midi/keys.h"
#include "daemon/midi/learner.h"

#define CLOCK_LINE_INTERVAL (2 * SECOND)

struct midi {
    struct control *control;
    struct tree *tree;
    struct midi_ports ports;
    struct core_hook hook;
    struct tree_listener listener;

    struct midi_controls controls;
    struct midi_map map;
    struct learner learner;
    struct midi_clock *clock;
    struct keys *keys;

    uint64_t last_clock, clock_line;
    float shown_tempo;
};

/* A running clock is shown as it begins, and now and then while its tempo changes. */
static bool is_clock_news(struct midi *midi, struct midi_event event) {
    const bool begins = event.time > midi->last_clock + CLOCK_LINE_INTERVAL;
    const float tempo = tree_tempo(midi->tree)->value;
    midi->last_clock = event.time;
    if (!begins &&
        (tempo == midi->shown_tempo || event.time < midi->clock_line + CLOCK_LINE_INTERVAL))
        return false;
    midi->clock_line = event.time;
    midi->shown_tempo = tempo;
    return true;
}

static void take_timing(struct midi *midi, struct midi_event event) {
    struct monitor *monitor = midi->map.monitor;
    midi_clock_take(midi->clock, event);
    if (!monitor_is_watched(monitor) || (event.status == MIDI_CLOCK && !is_clock_news(midi, event)))
        return;
    monitor_begin(monitor, event);
    if (tree_plan(midi->tree)->midi.clock)
        monitor_add(monitor, TEMPO_ADDRESS " %g", tree_tempo(midi->tree)->value);
    else
        monitor_add(monitor, "ignored without midi.clock = true");
    monitor_end(monitor);
}

static void take_channel_message(struct midi *midi, struct midi_event event,
                                 const struct midi_event *next) {
    struct monitor *monitor = midi->map.monitor;
    if (midi_feedback_is_echo(midi->map.feedback, event)) {
        monitor_add(monitor, "an echo of midi.output");
        return;
    }
    struct midi_move moves[MOST_MOVES];
    const int count = midi_controls_take(&midi->controls, event, next, moves);
    if (count && moves->source.bank > 0)
        monitor_add(monitor, "in bank %d", moves->source.bank);
    if (keys_take(midi->keys, event))
        monitor_add(monitor, "to the note modulators");
    if (learner_take(&midi->learner, moves, count))
        return;
    FOR_EACH (move, moves, count)
        midi_map_play(&midi->map, *move, event.time);
}

void midi_take(struct midi *midi, const struct midi_event *events, int count) {
    tree_begin(midi->tree);
    for (int i = 0; i < count; i++) {
        if (events[i].status >= MIDI_SONG_POSITION) {
            take_timing(midi, events[i]);
            continue;
        }
        monitor_begin(midi->map.monitor, events[i]);
        take_channel_message(midi, events[i], i + 1 < count ? &events[i + 1] : NULL);
        monitor_end(midi->map.monitor);
    }
    tree_commit(midi->tree);
}

bool midi_wants_clock(const struct midi *midi) {
    return tree_plan(midi->tree)->midi.clock || monitor_is_watched(midi->map.monitor);
}

bool midi_wants_input(const struct midi *midi) {
    return tree_maps(midi->tree)->midi_count || midi_wants_clock(midi) ||
           keys_are_followed(midi->keys) || learning_target(control_learning(midi->control));
}

void midi_port_came(struct midi *midi, bool output) {
    midi_feedback_port_came(midi->map.feedback, output);
}

void midi_input_broke(struct midi *midi) {
    keys_release(midi->keys);
}

static void on_wants_changed(void *user) {
    struct midi *midi = user;
    midi->last_clock = 0; /* a new watcher is shown the clock too */
    midi->ports.wants_changed(midi->ports.user);
}

struct midi *midi_new(struct control *control, struct midi_ports ports) {
    struct core *core = control_core(control);
    struct midi *midi = malloc(sizeof *midi);
    if (!midi)
        return NULL;
    *midi = (struct midi){
        .control = control,
        .tree = core_tree(core),
        .ports = ports,
        .hook = {.listening_changed = on_wants_changed, .user = midi},
        .listener = {.remapped = on_wants_changed, .user = midi},
        .map = {control, midi_feedback_new(control, ports.send, ports.user), monitor_new(control)},
        .clock = midi_clock_new(core),
        .keys = keys_new(core_tree(core)),
    };
    core_attach(core, &midi->hook);
    tree_listen(midi->tree, &midi->listener);
    if (midi->map.feedback && midi->map.monitor && midi->clock && midi->keys &&
        midi_map_open(&midi->map) && learner_open(&midi->learner, &midi->map))
        return midi;
    midi_free(midi);
    return NULL;
}

void midi_free(struct midi *midi) {
    if (!midi)
        return;
    core_detach(control_core(midi->control), &midi->hook);
    tree_unlisten(midi->tree, &midi->listener);
    learner_close(&midi->learner);
    midi_map_close(&midi->map);
    keys_free(midi->keys);
    midi_clock_free(midi->clock);
    monitor_free(midi->map.monitor);
    midi_feedback_free(midi->map.feedback);
    free(midi);
}

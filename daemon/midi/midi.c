#include "daemon/midi/midi.h"

#include <stdlib.h>

#include "daemon/base/log.h"
#include "daemon/control/midi_map.h"
#include "daemon/midi/clock.h"
#include "daemon/midi/keys.h"

struct midi {
    struct control *control;
    struct tree *tree;
    struct midi_ports ports;
    struct client *client;
    struct midi_clock *clock;
    struct keys *keys;
};

static void refuse(void *user, const char *address, const char *cause, bool logged) {
    (void)user;
    if (!logged)
        log_line(LOG_WARNING, "MIDI: %s%s%s", address, *address ? ": " : "", cause);
}

void midi_take(struct midi *midi, const struct midi_event *events, int count) {
    tree_begin(midi->tree);
    FOR_EACH (event, events, count) {
        const int kind = midi_event_kind(*event);
        if (kind >= MIDI_SONG_POSITION)
            midi_clock_take(midi->clock, *event);
        else
            keys_take(midi->keys, *event);
        const struct midi_move move = {kind == MIDI_PROGRAM_CHANGE ? MIDI_MOVE_PROGRAM : MIDI_MOVE_CC,
                                       midi_event_channel(*event), event->number, event->value};
        if (kind == MIDI_PROGRAM_CHANGE || kind == MIDI_CONTROL_CHANGE)
            midi_map_play(midi->control, midi->client, move);
    }
    tree_commit(midi->tree);
}

bool midi_wants_clock(const struct midi *midi) {
    return tree_plan(midi->tree)->midi.clock;
}

bool midi_wants_input(const struct midi *midi) {
    return tree_maps(midi->tree)->midi_count || midi_wants_clock(midi) || keys_are_followed(midi->keys);
}

void midi_port_came(struct midi *midi) {
    (void)midi;
}

void midi_input_broke(struct midi *midi) {
    keys_release(midi->keys);
}

struct midi *midi_new(struct control *control, struct midi_ports ports) {
    static const struct client_kind kind = {refuse};
    struct core *core = control_core(control);
    struct midi *midi = malloc(sizeof *midi);
    if (!midi)
        return NULL;
    *midi = (struct midi){control, core_tree(core), ports, control_open(control, &kind, midi),
                          midi_clock_new(core), keys_new(core_tree(core))};
    if (midi->client && midi->clock && midi->keys)
        return midi;
    midi_free(midi);
    return NULL;
}

void midi_free(struct midi *midi) {
    if (!midi)
        return;
    keys_free(midi->keys);
    midi_clock_free(midi->clock);
    client_close(midi->client);
    free(midi);
}

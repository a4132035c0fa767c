#include "daemon/midi/input.h"

#include "daemon/base/log.h"
#include "daemon/control/midi_map.h"

static void refuse(void *user, const char *address, const char *cause, bool logged) {
    (void)user;
    if (!logged)
        log_line(LOG_WARNING, "MIDI: %s%s%s", address, *address ? ": " : "", cause);
}

struct client *midi_input_open(struct control *control) {
    static const struct client_kind kind = {refuse};
    return control_open(control, &kind, NULL);
}

void midi_input(struct control *control, struct client *client, const struct midi_event *events,
                int count) {
    struct tree *tree = core_tree(control_core(control));
    tree_begin(tree);
    FOR_EACH (event, events, count) {
        const bool program = midi_event_kind(*event) == MIDI_PROGRAM_CHANGE;
        const struct midi_move move = {program ? MIDI_MOVE_PROGRAM : MIDI_MOVE_CC,
                                       midi_event_channel(*event), event->number, event->value};
        if (midi_event_is_mappable(*event))
            midi_map_play(control, client, move);
    }
    tree_commit(tree);
}

#include "daemon/control/midi_map.h"

#include "daemon/control/preset_commands.h"

void midi_map_play(struct control *control, struct client *client, struct midi_move move) {
    const struct tree *tree = core_tree(control_core(control));
    const struct plan *plan = tree_plan(tree);
    FOR_EACH (mapping, plan->maps.midi, plan->maps.midi_count) {
        if ((mapping->source.channel && mapping->source.channel != move.channel) ||
            move.number != mapping->source.number || (move.kind == MIDI_MOVE_CC) != (mapping->source.kind == SOURCE_CC))
            continue;
        struct argument argument = {ARGUMENT_TEXT, .text = mapping->target.preset};
        struct message message = {PRESET_LOAD_ADDRESS, &argument, 1, .unmapped = true};
        if (move.kind == MIDI_MOVE_CC) {
            const struct map_target *target = &mapping->target;
            const struct param_info *info = tree_find(tree, target->address)->info;
            message.address = target->address;
            argument = (struct argument){
                ARGUMENT_NUMBER,
                param_from_position(info, target->travel.min, target->travel.max, move.value / 127.0)};
        }
        control_send_now(control, client, &message);
    }
}

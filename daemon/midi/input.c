#include "daemon/midi/input.h"

#include "daemon/base/log.h"

static const char origin; /* its address marks the changes that MIDI makes */

static void apply(struct core *core, const struct midi_mapping *mapping, struct midi_event event) {
    struct tree *tree = core_tree(core);
    if (mapping->channel && mapping->channel != midi_event_channel(event))
        return;
    if (midi_event_kind(event) == MIDI_CONTROL_CHANGE && mapping->cc == event.number) {
        const struct map_target *target = &mapping->target;
        const struct parameter *parameter = tree_find(tree, target->address);
        tree_set(
            tree, parameter,
            param_from_position(parameter->info, target->min, target->max, event.value / 127.0),
            GLIDE_DEFAULT, &origin);
    } else if (midi_event_kind(event) == MIDI_PROGRAM_CHANGE && mapping->program == event.number) {
        const char *error = core_preset_load(core, mapping->preset, GLIDE_DEFAULT);
        if (error)
            log_line(LOG_WARNING, "MIDI program %d: %s", event.number, error);
    }
}

static void take(struct core *core, struct midi_event event) {
    const struct plan *plan = core_plan(core);
    FOR_EACH (mapping, plan->midi.map, plan->midi.map_count)
        apply(core, mapping, event);
}

void midi_input(struct core *core, const struct midi_event *events, int count) {
    tree_begin(core_tree(core));
    for (int i = 0; i < count; i++)
        take(core, events[i]);
    tree_commit(core_tree(core));
}

#include "daemon/midi/map.h"

#include <string.h>

#include "config/check.h"
#include "daemon/base/log.h"
#include "daemon/control/gesture.h"
#include "daemon/control/mapped.h"
#include "daemon/control/shown.h"

#define LOG_INTERVAL (60 * SECOND)
#define SLOW_INTERVAL SECOND
enum { LOG_BURST = 5, SLOW_BURST = 4 };

static void refuse(void *user, const char *address, const char *cause, bool logged) {
    struct midi_map *map = user;
    map->refused = true;
    monitor_add(map->monitor, "%s%s%s", address, *address ? " failed: " : "", cause);
    if (!logged && allowance_take(&map->log_lines, LOG_BURST, LOG_INTERVAL))
        log_line(LOG_WARNING, "MIDI: %s%s%s", address, *address ? ": " : "", cause);
}

bool midi_map_open(struct midi_map *map) {
    static const struct client_kind kind = {refuse};
    map->client = control_open(map->control, &kind, map);
    return map->client != NULL;
}

void midi_map_close(struct midi_map *map) {
    client_close(map->client);
}

static struct tree *tree_of(const struct midi_map *map) {
    return core_tree(control_core(map->control));
}

static bool is_one_of(const struct map_target *target, struct strings addresses) {
    return target->kind == TARGET_COMMAND &&
           name_index(target->address, addresses.items, addresses.count) >= 0;
}

/* An event is heard up to a cycle after its time, and the tree would drop it as stale if a tablet
 * had moved the value since. The beat and a knob's stream do need the true time. */
static uint64_t time_for(struct midi_map *map, const struct map_target *target, uint64_t time) {
    if (is_one_of(target, STRINGS("/sweepd/tap", "/sweepd/beat/reset")))
        return time;
    const struct parameter *parameter = tree_find(tree_of(map), target->address);
    const uint64_t least = parameter ? parameter->moved_at : clock_now();
    map->time = time > map->time ? time : map->time;
    map->time = least > map->time ? least : map->time;
    return map->time;
}

static void show_outcome(const struct midi_map *map, const struct map_target *target,
                         struct move move, bool sent) {
    const struct shown now = shown_at(tree_of(map), control_preset(map->control), target);
    float met = now.value;
    const bool waits = target->travel.action == MAP_PICKUP &&
                       !gesture_apply(now.param, target->travel, move.amount, move.previous, &met);
    const char *verb = waits ? "waits to pick up " : "";
    if (!sent && !waits)
        monitor_add(map->monitor, "no press, so nothing for %s", target->address);
    else if (target->kind == TARGET_COMMAND || client_is_waiting(map->client))
        monitor_add(map->monitor, "%s%s%s", target->address, target->preset ? " " : "",
                    target->preset ? target->preset : "");
    else if (now.param->choices)
        monitor_add(map->monitor, "%s%s %s", verb, target->address,
                    now.param->choices[(int)now.value]);
    else
        monitor_add(map->monitor, "%s%s %g", verb, target->address, now.value);
}

static void play(struct midi_map *map, int index, struct midi_move heard, uint64_t time) {
    const struct midi_mapping *mapping = &tree_maps(tree_of(map))->midi[index];
    const struct map_target *target = &mapping->target;
    const struct parameter *parameter = tree_find(tree_of(map), target->address);

    /* A pad works a switch however softly it is hit. */
    if (heard.source.kind == SOURCE_NOTE && parameter && parameter->info->kind == PARAM_SWITCH)
        heard.position = heard.pressed;
    midi_feedback_heard(map->feedback, index, heard);

    if (heard.pressed &&
        is_one_of(target,
                  STRINGS("/sweepd/reload", "/sweepd/preset/save", "/sweepd/preset/delete")) &&
        !allowance_take(&map->slow_commands, SLOW_BURST, SLOW_INTERVAL)) {
        monitor_add(map->monitor, "too soon for another %s", target->address);
        return;
    }
    const struct move move = {target->travel.action == MAP_RELATIVE
                                  ? gesture_clicks(mapping->encoding, heard.value)
                                  : heard.position,
                              heard.previous, heard.pressed, GLIDE_DEFAULT};
    struct bundle bundle = {time_for(map, target, time)};
    const bool sent = mapped_add(&bundle, control_preset(map->control), target, move);
    map->refused = false;
    if (sent)
        control_send(map->control, map->client, bundle);
    if (monitor_is_open(map->monitor) && !map->refused)
        show_outcome(map, target, move, sent);
}

/* Entries with a bank go last, so that they win over one for every bank. */
void midi_map_play(struct midi_map *map, struct midi_move move, uint64_t time) {
    const struct maps *maps = tree_maps(tree_of(map));
    for (int banked = 0; banked <= (move.source.kind == SOURCE_PROGRAM); banked++) {
        for (int i = 0; i < maps->midi_count; i++) {
            const struct midi_source source = maps->midi[i].source;
            if (midi_source_covers(source, move.source) && (source.bank != ANY_BANK) == banked)
                play(map, i, move, time);
        }
    }
}

#include "config/targets.h"

#include <string.h>

#include "config/address.h"

#define CLICK (1.0f / 127)

const char *const map_action_names[MAP_ACTIONS] = {"set", "toggle", "relative", "pickup"};
const struct param_info morph_param = {PARAM_LINEAR("morph", NULL, 0, 1, 0)};

/* Commands */

enum command_use { USE_NONE, USE_BUTTON, USE_ANSWER, USE_NAME, USE_MORPH };

/* Those of daemon/control/commands.c that need no more than a press or a preset's name. */
static const struct {
    const char *address;
    enum command_use use;
} commands[] = {
    {"/sweepd/tap", USE_BUTTON},
    {"/sweepd/beat/reset", USE_BUTTON},
    {"/sweepd/reload", USE_BUTTON},
    {"/sweepd/reset", USE_BUTTON},
    {"/sweepd/panic", USE_BUTTON},
    {"/sweepd/preset/next", USE_BUTTON},
    {"/sweepd/preset/previous", USE_BUTTON},
    {PRESET_LOAD_ADDRESS, USE_NAME},
    {"/sweepd/preset/save", USE_NAME},
    {"/sweepd/preset/delete", USE_NAME},
    {PRESET_MORPH_ADDRESS, USE_MORPH},
    {"/sweepd/subscribe", USE_ANSWER},
    {"/sweepd/unsubscribe", USE_ANSWER},
    {"/sweepd/get", USE_ANSWER},
    {"/sweepd/status", USE_ANSWER},
    {"/sweepd/devices", USE_ANSWER},
    {"/sweepd/preset/list", USE_ANSWER},
    {"/sweepd/sync", USE_ANSWER},
};

/* The names at the end of an address, if there are `count` of them after `start`; else NULL. */
static const char *names_after(const char *address, const char *start, int count) {
    if (strncmp(address, start, strlen(start)) != 0)
        return NULL;
    const char *names = address + strlen(start), *at = names;
    for (; count > 0 && at[0] == '/' && at[1] && at[1] != '/'; count--)
        at = strchrnul(at + 1, '/');
    return count == 0 && !*at ? names + 1 : NULL;
}

static enum command_use use_of(const char *address) {
    for (int i = 0; i < COUNT_OF(commands); i++) {
        if (strcmp(address, commands[i].address) == 0)
            return commands[i].use;
    }
    return names_after(address, PRESET_LOAD_ADDRESS, 1)    ? USE_BUTTON
           : names_after(address, PRESET_MORPH_ADDRESS, 2) ? USE_MORPH
                                                           : USE_NONE;
}

bool target_at(const char *address, const struct param_info *param, enum map_action action,
               struct map_target *target) {
    const enum command_use use = param ? USE_NONE : use_of(address);
    const struct param_info *range = param ? param : &morph_param;
    *target = (struct map_target){
        .kind = param              ? TARGET_PARAMETER
                : use == USE_MORPH ? TARGET_MORPH
                                   : TARGET_COMMAND,
        .address = address,
        .travel = {action, range->min, range->max, CLICK},
    };
    return param || use == USE_MORPH || (use == USE_BUTTON && action == MAP_SET);
}

const char *target_preset(const struct map_target *target) {
    return strcmp(target->address, PRESET_LOAD_ADDRESS) == 0
               ? target->preset
               : names_after(target->address, PRESET_LOAD_ADDRESS, 1);
}

/* Reading */

struct reading {
    struct checker *checker;
    struct plan *plan;
    const struct setting *entry;
    bool answered;
    struct targets targets;
};

static void warn_unless_known(const struct reading *reading, const struct setting *at,
                              const char *name) {
    struct plan *plan = reading->plan;
    if (plan->warnings.count >= CONFIG_MAX_ERRORS)
        return;
    const char **names =
        arena_alloc(reading->checker->scratch, (size_t)plan->preset_count, sizeof *names);
    for (int i = 0; i < plan->preset_count; i++)
        names[i] = plan->presets[i].name;
    if (name_index(name, names, plan->preset_count) >= 0)
        return;
    const char *nearest = nearest_name(name, names, plan->preset_count);
    errors_add(
        &plan->warnings, at,
        "warning: the preset \"%.80s\" is not in the config, so it must be a saved one%s", name,
        nearest ? arena_printf(reading->checker->scratch, "; did you mean \"%s\"?", nearest) : "");
}

static void warn_of_presets(const struct reading *reading, const struct setting *at,
                            const struct map_target *target) {
    const char *pair = names_after(target->address, PRESET_MORPH_ADDRESS, 2);
    if (pair) {
        const int length = (int)strcspn(pair, "/");
        warn_unless_known(reading, at,
                          arena_printf(reading->checker->scratch, "%.*s", length, pair));
        warn_unless_known(reading, at, pair + length + 1);
    } else if (target_preset(target)) {
        warn_unless_known(reading, at, target_preset(target));
    }
}

static void report_unknown_command(struct checker *checker, const struct setting *at,
                                   const char *address) {
    struct strings known = {0};
    strings_add(checker->scratch, &known, TEMPO_ADDRESS);
    for (int i = 0; i < COUNT_OF(commands); i++)
        strings_add(checker->scratch, &known, commands[i].address);
    if (strncmp(address, PRESET_MORPH_ADDRESS, strlen(PRESET_MORPH_ADDRESS)) == 0)
        errors_add(checker->errors, at, "a morph is written \"" PRESET_MORPH_ADDRESS "/A/B\"");
    else
        check_unknown(checker, at, "command for a mapping", address, known);
}

/* `min` and `max` are one value for all targets, or a list with one for each. */
static float read_end(const struct reading *reading, const char *name, int index,
                      const struct param_info *param, float absent) {
    const struct setting *key = setting_find(reading->entry, name);
    const struct setting list = check_list(key);
    if (list.count == 1 || list.count == reading->targets.count)
        return check_value(reading->checker, &list.items[list.count == 1 ? 0 : index], param);
    if (key && index == 0)
        errors_add(reading->checker->errors, key,
                   "%s must be one value, or one for each address in to", name);
    return absent;
}

static void check_command(const struct reading *reading, const struct setting *to,
                          const struct map_target *target) {
    struct errors *errors = reading->checker->errors;
    const enum command_use use = use_of(target->address);
    if (use == USE_NONE)
        report_unknown_command(reading->checker, to, target->address);
    else if (use == USE_NAME && !setting_find(reading->entry, "preset"))
        errors_add(errors, to, "%s needs a name: add preset = \"NAME\"", target->address);
    else if (use == USE_ANSWER && !reading->answered)
        errors_add(errors, to, "%s only answers its sender, so it is no use to MIDI",
                   target->address);
    else if (target->travel.action != MAP_SET)
        errors_add(errors, setting_find(reading->entry, "action"),
                   "a command or a preset fires on each press, and takes no action");
}

/* With no `to`, the entry loads its preset. */
static struct map_target read_target(const struct reading *reading, const struct setting *to,
                                     int index) {
    struct checker *checker = reading->checker;
    const struct setting *preset = setting_find(reading->entry, "preset");
    const char *address = to ? check_text(checker, to, NULL) : PRESET_LOAD_ADDRESS;
    struct map_target target = {.address = ""};
    if (!address)
        return target;
    const bool command = strncmp(address, COMMAND_PREFIX, strlen(COMMAND_PREFIX)) == 0 &&
                         strcmp(address, TEMPO_ADDRESS) != 0;
    const struct param_info *param =
        command ? NULL : address_check(checker, reading->plan, to, address);
    if (!command && !param)
        return target;

    const bool whole = target_at(address, param, reading->targets.action, &target);
    target.preset = use_of(address) == USE_NAME ? check_text(checker, preset, NULL) : NULL;
    if (!whole)
        check_command(reading, to, &target);
    if (target.kind != TARGET_COMMAND) {
        param = param ? param : &morph_param;
        target.travel.min = read_end(reading, "min", index, param, param->min);
        target.travel.max = read_end(reading, "max", index, param, param->max);
    }
    warn_of_presets(reading, target.preset ? preset : to, &target);
    return target;
}

static void forbid(const struct reading *reading, const char *name, const char *reason) {
    const struct setting *key = setting_find(reading->entry, name);
    if (key)
        errors_add(reading->checker->errors, key, "%s %s", name, reason);
}

static void forbid_idle_keys(const struct reading *reading) {
    bool named = false, ranged = false;
    FOR_EACH (target, reading->targets.items, reading->targets.count) {
        named |= use_of(target->address) == USE_NAME;
        ranged |= target->kind != TARGET_COMMAND;
    }
    if (!named)
        forbid(reading, "preset", "and to are two targets; give each an entry of its own");
    if (!ranged) {
        forbid(reading, "min", "is for a parameter, not for a command or a preset");
        forbid(reading, "max", "is for a parameter, not for a command or a preset");
    }
    if (reading->targets.action != MAP_RELATIVE) {
        forbid(reading, "step", "needs action = \"relative\"");
        forbid(reading, "encoding", "needs action = \"relative\"");
    }
}

struct targets read_targets(struct checker *checker, struct plan *plan, const struct setting *entry,
                            int most, bool answered) {
    static const char *const encodings[] = {"twos-complement", "offset", "sign"};
    static const struct param_info action = {PARAM_CHOICES("action", map_action_names)},
                                   encoding = {PARAM_CHOICES("encoding", encodings), .initial = -1},
                                   step = {PARAM_LINEAR("step", "of the travel", 1e-5f, 1, CLICK)};
    const struct setting *key = setting_find(entry, "to");
    const struct setting to = check_list(key);
    const int count = key ? to.count : setting_find(entry, "preset") != NULL;
    if (count < 1 || count > most) {
        errors_add(checker->errors, entry, "a mapping needs a preset, or in to %s",
                   most == 1 ? "one parameter or command"
                             : arena_printf(checker->scratch, "from 1 to %d parameters or commands",
                                            most));
        return (struct targets){0};
    }
    const struct reading reading = {
        checker,
        plan,
        entry,
        answered,
        {arena_alloc(checker->arena, (size_t)count, sizeof(struct map_target)), count,
         (enum map_action)check_value(checker, setting_find(entry, "action"), &action),
         (int)check_value(checker, setting_find(entry, "encoding"), &encoding)}};
    const float click = check_value(checker, setting_find(entry, "step"), &step);
    for (int i = 0; i < count; i++) {
        reading.targets.items[i] = read_target(&reading, key ? &to.items[i] : NULL, i);
        reading.targets.items[i].travel.step = click;
    }
    forbid_idle_keys(&reading);
    return reading.targets;
}

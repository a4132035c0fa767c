#include "daemon/control/preset_load.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/control/preset_cache.h"

struct preset_files *preset_files_of(const struct command_context *context) {
    return context->core ? core_preset_files(context->core) : NULL;
}

bool preset_is_saved(const struct command_context *context, const char *name) {
    return context->core && preset_files_has(preset_files_of(context), name);
}

bool preset_is_changing(const struct command_context *context, const char *name) {
    return context->core && preset_files_changing(preset_files_of(context), name) > 0;
}

const char *preset_explain_missing(const char *name) {
    static char cause[128];
    (void)snprintf(cause, sizeof cause, "there is no preset named \"%.80s\"", name);
    return cause;
}

const char *preset_check_loadable(const struct command_context *context, const char *name) {
    if (preset_is_changing(context, name))
        return command_must_wait;
    const struct preset_read *read = preset_reads_find(context->reads, name);
    if (!read && preset_is_saved(context, name))
        read = preset_reads_start(context->reads, preset_files_of(context),
                                  current_preset_cache(context->preset), name);
    if (read)
        return read->ended ? read->error : command_must_wait;
    return plan_preset(tree_plan(context->tree), name) ? NULL : preset_explain_missing(name);
}

void preset_expect(const struct command_context *context, const struct message *message,
                   const char *name) {
    if (message->when)
        return;
    context->reads->expected.moves = true;
    context->reads->expected.current = preset_name_of(name);
}

/* By name */

static const char *check_named(const struct command_context *context, const struct message *message,
                               const struct action *action) {
    const char *error = preset_check_loadable(context, action->text);
    if (!error)
        preset_expect(context, message, action->text);
    return error;
}

static const char *check_load(const struct command_context *context, const struct message *message,
                              struct action *action) {
    if (!message_has(message, 1, 2) || !message->arguments[0].text)
        return "expected a preset's name and an optional glide";
    action->text = message->arguments[0].text;
    const char *error = address_read_glide(message, 1, &action->glide_ms);
    return error ? error : check_named(context, message, action);
}

/* A button sends at most 1, so a larger number is a glide. */
static const char *check_press(const struct command_context *context, const struct message *message,
                               struct action *action) {
    const char *error = command_check_press(context, message, action);
    if (!error && message->count && message->arguments[0].number > 1)
        error = address_read_glide(message, 0, &action->glide_ms);
    return error;
}

static const char *check_button(const struct command_context *context,
                                const struct message *message, struct action *action) {
    action->text = message->address + strlen(PRESET_LOAD_ADDRESS "/");
    const char *error = check_press(context, message, action);
    return error ? error : check_named(context, message, action);
}

static const char *load(const struct command_context *context, const struct action *action,
                        uint64_t time, bool step) {
    const struct tree *tree = context->tree;
    const char *name = action->text;
    const struct preset_read *read = preset_reads_find(context->reads, name);
    const struct changes changes =
        read ? preset_from_snapshot(tree, name, &read->snapshot, action->glide_ms)
             : preset_from_config(tree, plan_preset(tree_plan(tree), name), action->glide_ms);
    const struct preset_move move = {preset_name_of(name), {.time = time}, step};
    const bool made = current_preset_move(context->preset, &move, &changes);
    free(changes.items);

    /* The file may have been edited by hand, and a morph's end must be what a load gives. */
    struct preset_cache *cache = current_preset_cache(context->preset);
    if (read && read->era == preset_cache_era(cache) && preset_cache_lasting_values(cache, name))
        preset_cache_put(cache, tree, name, &read->snapshot, true);
    return made ? NULL : command_too_many_scheduled;
}

static const char *run_load(const struct command_context *context, const struct action *action) {
    return load(context, action, action->time, false);
}

/* Next and previous */

/* Presets that cannot be read are passed over. */
static const char *choose(const struct command_context *context, int direction,
                          struct action *action) {
    const struct plan *plan = tree_plan(context->tree);
    const struct preset_files *files = preset_files_of(context);
    const struct preset_forecast *expected = &context->reads->expected;
    const char *from =
        expected->moves ? expected->current.text : current_preset_name(context->preset);
    const int count = presets_count(plan, files), found = presets_find(plan, files, from);
    if (found < 0 && preset_is_changing(context, from))
        return command_must_wait;

    const char *error = "there are no presets; save one, or write some in the config";
    const int start = found >= 0 ? found : direction > 0 ? -1 : 0;
    for (int i = 1; i <= count && error && error != command_must_wait; i++) {
        action->text = presets_at(plan, files, (start + count + direction * i) % count).name;
        error = preset_check_loadable(context, action->text);
    }
    return error;
}

/* One with a time tag is checked again when it is due, and only then knows where it starts. */
static const char *check_step(const struct command_context *context, const struct message *message,
                              struct action *action) {
    const char *error = check_press(context, message, action);
    if (error || message->when)
        return error;
    error = choose(context, action->command == &preset_next_command ? 1 : -1, action);
    if (!error)
        preset_expect(context, message, action->text);
    return error;
}

/* While it waited for the disk, someone else may have moved. Two steps both count; anything else
 * came later, and stands. */
static const char *run_step(const struct command_context *context, const struct action *action) {
    const struct preset_move *last = current_preset_last_move(context->preset);
    if (action->time >= last->origin.time)
        return load(context, action, action->time, true);
    return last->step ? load(context, action, last->origin.time, true) : NULL;
}

/* A step does not pass its sender's save, delete or reload, as those change the list. */
enum { STEP = PRESET_TRAITS | IN_RENDER, LOAD = STEP | PASSES | ON_FRAME };

/* clang-format off */
const struct command preset_load_command = {
    PRESET_LOAD_ADDRESS, check_load, run_load, LOAD | TAKES_NAME, "s", "Loads a preset"};
const struct command preset_button_command = {
    PRESET_LOAD_ADDRESS, check_button, run_load, LOAD};
const struct command preset_next_command = {
    "/sweepd/preset/next", check_step, run_step, STEP, "N", "Loads the next preset"};
const struct command preset_previous_command = {
    "/sweepd/preset/previous", check_step, run_step, STEP, "N", "Loads the previous preset"};
/* clang-format on */

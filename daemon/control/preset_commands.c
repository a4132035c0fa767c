#include "daemon/control/preset_commands.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_WRITES = 64 }; /* each holds every value until the disk has taken it */

static struct preset_files *files_of(const struct command_context *context) {
    return context->core ? core_preset_files(context->core) : NULL;
}

static bool is_saved(const struct command_context *context, const char *name) {
    return files_of(context) && preset_files_has(files_of(context), name);
}

static bool is_changing(const struct command_context *context, const char *name) {
    return files_of(context) && preset_files_changing(files_of(context), name) > 0;
}

static const char *no_such_preset(const char *name) {
    static char cause[128];
    (void)snprintf(cause, sizeof cause, "there is no preset named \"%.80s\"", name);
    return cause;
}

static const char *check_name(const struct message *message, int most, struct action *action) {
    if (!message_has(message, 1, most) || !message->arguments[0].text)
        return most == 1 ? "expected a preset's name"
                         : "expected a preset's name and an optional glide";
    action->text = message->arguments[0].text;
    return NULL;
}

/* Saving and deleting */

static const char *check_save(const struct command_context *context, const struct message *message,
                              struct action *action) {
    const char *error = check_name(message, 1, action);
    if (!error && preset_files_changing(files_of(context), NULL) >= MAX_WRITES)
        return command_must_wait;
    return error ? error : preset_files_check(files_of(context), action->text);
}

static const char *run_save(const struct command_context *context, const struct action *action) {
    /* A load later in the same bundle must find what is saved now. */
    struct preset_read *read = preset_reads_find(context->reads, action->text);
    if (read) {
        snapshot_clear(&read->snapshot);
        read->snapshot = preset_take(context->tree);
    }
    preset_files_save(files_of(context), action->text, preset_take(context->tree),
                      client_begin_work(context->client, CLIENT_WRITE, action->command->address));
    return NULL;
}

static const char *check_delete(const struct command_context *context,
                                const struct message *message, struct action *action) {
    const char *error = check_name(message, 1, action);
    if (error || is_changing(context, action->text))
        return error ? error : command_must_wait;
    if (is_saved(context, action->text))
        return NULL;
    return plan_preset(tree_plan(context->tree), action->text)
               ? "that preset is written in the config; remove it there"
               : no_such_preset(action->text);
}

static const char *run_delete(const struct command_context *context, const struct action *action) {
    preset_files_delete(files_of(context), action->text,
                        client_begin_work(context->client, CLIENT_WRITE, action->command->address));
    return NULL;
}

/* Loading */

static const char *check_loadable(const struct command_context *context, const char *name) {
    if (is_changing(context, name))
        return command_must_wait;
    const struct preset_read *read = preset_reads_find(context->reads, name);
    if (!read && is_saved(context, name))
        read = preset_reads_start(context->reads, files_of(context), name);
    if (read)
        return read->ended ? read->error : command_must_wait;
    return plan_preset(tree_plan(context->tree), name) ? NULL : no_such_preset(name);
}

static const char *check_load(const struct command_context *context, const struct message *message,
                              struct action *action) {
    const char *error = check_name(message, 2, action);
    if (!error)
        error = address_read_glide(message, 1, &action->glide_ms);
    return error ? error : check_loadable(context, action->text);
}

/* A button sends at most 1, so a larger number is a glide. */
static const char *check_button(const struct command_context *context,
                                const struct message *message, struct action *action) {
    action->text = message->address + strlen(PRESET_LOAD_ADDRESS "/");
    const char *error = command_check_press(context, message, action);
    if (!error && message->count && message->arguments[0].number > 1)
        error = address_read_glide(message, 0, &action->glide_ms);
    return error ? error : check_loadable(context, action->text);
}

static const char *run_load(const struct command_context *context, const struct action *action) {
    const struct tree *tree = context->tree;
    const struct preset_read *read = preset_reads_find(context->reads, action->text);
    const struct changes load =
        read ? preset_from_snapshot(tree, action->text, &read->snapshot, action->glide_ms)
             : preset_from_config(tree, plan_preset(tree_plan(tree), action->text),
                                  action->glide_ms);
    const char *error = command_make_changes(context, load.items, load.count,
                                             (struct origin){.time = action->time});
    free(load.items);
    return error;
}

/* Listing */

static const char *check_list(const struct command_context *context, const struct message *message,
                              struct action *action) {
    return is_changing(context, NULL) ? command_must_wait
                                      : command_check_press(context, message, action);
}

static const char *run_list(const struct command_context *context, const struct action *action) {
    (void)action;
    for (int i = 0, count = core_preset_count(context->core); i < count; i++) {
        const struct preset_info preset = core_preset_at(context->core, i);
        const struct argument arguments[] = {
            {ARGUMENT_TEXT, .text = preset.name},
            {ARGUMENT_TEXT, .text = preset.saved ? "saved" : "config"}};
        command_answer(context, "/sweepd/preset", arguments, COUNT_OF(arguments));
    }
    return NULL;
}

enum { ANY = COSTLY | AFTER_RELOAD, LOAD = ANY | PASSES | IN_RENDER | ON_FRAME };

const struct command preset_save_command = {
    "/sweepd/preset/save", check_save, run_save,
    ANY | PASSES | TAKES_NAME,"s",        "Saves the live values under a name"};
const struct command preset_load_command = {PRESET_LOAD_ADDRESS, check_load, run_load, LOAD | TAKES_NAME, "s",
                                            "Loads a preset"};
const struct command preset_button_command = {PRESET_LOAD_ADDRESS, check_button, run_load, LOAD};
const struct command preset_delete_command = {
    "/sweepd/preset/delete", check_delete, run_delete, ANY | PASSES | TAKES_NAME, "s", "Deletes a saved preset"};
const struct command preset_list_command = {"/sweepd/preset/list", check_list, run_list,
                                            ANY | ANSWERS};

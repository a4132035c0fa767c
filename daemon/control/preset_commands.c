#include "daemon/control/preset_commands.h"

#include <stdlib.h>

#include "daemon/control/preset_load.h"

enum { MAX_WRITES = 64 }; /* each holds every value until the disk has taken it */

static const char *check_name(const struct message *message, struct action *action) {
    if (!message_has(message, 1, 1) || !message->arguments[0].text)
        return "expected a preset's name";
    action->text = message->arguments[0].text;
    return NULL;
}

/* Saving and deleting */

static const char *check_save(const struct command_context *context, const struct message *message,
                              struct action *action) {
    const char *error = check_name(message, action);
    if (!error && preset_files_changing(preset_files_of(context), NULL) >= MAX_WRITES)
        return command_must_wait;
    return error ? error : preset_files_check(preset_files_of(context), action->text);
}

struct saving {
    struct current_preset *current;
    struct preset_name name;
    struct completion client;
};

static void on_saved(void *user, const char *error) {
    struct saving *saving = user;
    if (error)
        current_preset_save_failed(saving->current, saving->name.text);
    saving->client.done(saving->client.user, error);
    free(saving);
}

/* A load or a morph later in the same bundle must find what is saved now. */
static void replace_known_values(const struct command_context *context, const char *name,
                                 const struct snapshot *values) {
    struct preset_cache *cache = current_preset_cache(context->preset);
    if (preset_cache_values(cache, name))
        preset_cache_put(cache, context->tree, name, values, false);
    struct preset_read *read = preset_reads_find(context->reads, name);
    if (read) {
        snapshot_clear(&read->snapshot);
        read->snapshot = preset_take(context->tree);
    }
}

static const char *run_save(const struct command_context *context, const struct action *action) {
    struct saving *saving = malloc(sizeof *saving);
    if (!saving)
        return "out of memory";
    *saving =
        (struct saving){context->preset, preset_name_of(action->text),
                        client_begin_work(context->client, CLIENT_WRITE, action->command->address)};
    const struct snapshot values = preset_take(context->tree);
    replace_known_values(context, action->text, &values);
    preset_files_save(preset_files_of(context), action->text, values,
                      (struct completion){on_saved, saving});
    current_preset_save(context->preset, action->text, action->time);
    return NULL;
}

static const char *check_delete(const struct command_context *context,
                                const struct message *message, struct action *action) {
    const char *error = check_name(message, action);
    if (error || preset_is_changing(context, action->text))
        return error ? error : command_must_wait;
    if (preset_is_saved(context, action->text))
        return NULL;
    return plan_preset(tree_plan(context->tree), action->text)
               ? "that preset is written in the config; remove it there"
               : preset_explain_missing(action->text);
}

static const char *run_delete(const struct command_context *context, const struct action *action) {
    preset_files_delete(preset_files_of(context), action->text,
                        client_begin_work(context->client, CLIENT_WRITE, action->command->address));
    return NULL;
}

/* Listing */

static const char *check_list(const struct command_context *context, const struct message *message,
                              struct action *action) {
    return preset_is_changing(context, NULL) ? command_must_wait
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

enum { WRITES = PRESET_TRAITS | PASSES | TAKES_NAME };

/* clang-format off */
const struct command preset_save_command = {
    "/sweepd/preset/save", check_save, run_save, WRITES, "s", "Saves the live values under a name"};
const struct command preset_delete_command = {
    "/sweepd/preset/delete", check_delete, run_delete, WRITES, "s", "Deletes a saved preset"};
const struct command preset_list_command = {
    "/sweepd/preset/list", check_list, run_list, PRESET_TRAITS | ANSWERS};
/* clang-format on */

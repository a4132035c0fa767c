#include "daemon/control/commands.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/base/program.h"
#include "daemon/control/learn_commands.h"
#include "daemon/control/mapped.h"
#include "daemon/control/preset_commands.h"
#include "daemon/control/preset_load.h"
#include "daemon/control/preset_morph.h"

enum { JSON_PART = 8000 };

/* The daemon as a whole */

static const char *run_reload(const struct command_context *context, const struct action *action) {
    reloader_ask(core_reloader(context->core),
                 client_begin_work(context->client, CLIENT_RELOAD, action->command->address));
    return NULL;
}

static const char *check_reset(const struct command_context *context, const struct message *message,
                               struct action *action) {
    preset_expect(context, message, "");
    return command_check_press(context, message, action);
}

static const char *run_reset(const struct command_context *context, const struct action *action) {
    current_preset_reset(context->preset, action->time);
    tree_reset(context->tree, (struct origin){.time = action->time});
    if (context->core)
        core_forget_values(context->core);
    return NULL;
}

static const char *run_panic(const struct command_context *context, const struct action *action) {
    (void)action;
    tree_panic(context->tree);
    return NULL;
}

static const char *run_tap(const struct command_context *context, const struct action *action) {
    tap_tempo(context->tap, context->tree, (struct origin){.time = action->time});
    return NULL;
}

static const char *run_beat_reset(const struct command_context *context,
                                  const struct action *action) {
    if (!context->core)
        tree_move_beat(context->tree, 0, action->time, true);
    else if (!scheduler_reset_beat(core_scheduler(context->core), action->time))
        return command_too_many_scheduled;
    return NULL;
}

/* ASCII, so that a part can end anywhere. */
static const char *answer_json(const struct command_context *context, const struct action *action,
                               json_t *json) {
    char *text = json_dumps(json, JSON_COMPACT | JSON_ENSURE_ASCII | JSON_REAL_PRECISION(7));
    json_decref(json);
    if (!text)
        return "out of memory";

    const int parts = (int)((strlen(text) + JSON_PART - 1) / JSON_PART);
    for (int i = 0; i < parts; i++) {
        char part[JSON_PART + 1] = "";
        strncat(part, text + (size_t)i * JSON_PART, JSON_PART);
        const struct argument arguments[] = {
            {ARGUMENT_NUMBER, i + 1}, {ARGUMENT_NUMBER, parts}, {ARGUMENT_TEXT, .text = part}};
        command_answer(context, action->command->address, arguments, COUNT_OF(arguments));
    }
    free(text);
    return NULL;
}

static const char *run_status(const struct command_context *context, const struct action *action) {
    return answer_json(context, action, core_status(context->core));
}

static const char *run_devices(const struct command_context *context, const struct action *action) {
    json_t *devices = core_devices(context->core);
    return devices ? answer_json(context, action, devices) : "sweepd is waiting for PipeWire";
}

/* Feedback and queries */

static const char *check_port(const struct command_context *context, const struct message *message,
                              struct action *action) {
    (void)context;
    if (message->count == 0)
        return NULL;
    if (!message_has(message, 1, 1) || !argument_is_whole(&message->arguments[0], 1, MAX_PORT))
        return "expected no argument, or a port from 2 to 65535";
    /* A 1 is a button's press. */
    action->number = message->arguments[0].number > 1 ? (int32_t)message->arguments[0].number : 0;
    return NULL;
}

static const char *check_subscribe(const struct command_context *context,
                                   const struct message *message, struct action *action) {
    const struct client_replies *replies = client_replies(context->client);
    const char *error = check_port(context, message, action);
    return error || !replies
               ? error
               : replies->check_subscribe(client_user(context->client), action->number);
}

static const char *run_subscribe(const struct command_context *context,
                                 const struct action *action) {
    return client_replies(context->client)->subscribe(client_user(context->client), action->number);
}

static const char *run_unsubscribe(const struct command_context *context,
                                   const struct action *action) {
    client_replies(context->client)->unsubscribe(client_user(context->client), action->number);
    return NULL;
}

static int each_asked_for(const struct command_context *context, const char *pattern,
                          address_number_fn *visit) {
    void *user = client_user(context->client);
    const int found = address_index_each(context->index, pattern, visit, user);
    return found ? found : address_index_each_below(context->index, pattern, visit, user);
}

static const char *check_get(const struct command_context *context, const struct message *message,
                             struct action *action) {
    action->text = "";
    if (message_is_press(message))
        return NULL;
    if (!message_has(message, 1, 1) || message->arguments[0].kind != ARGUMENT_TEXT)
        return "expected no argument, or an address or a pattern as text";
    action->text = message->arguments[0].text;
    return each_asked_for(context, action->text, NULL)
               ? NULL
               : address_explain_unknown(context->tree, action->text);
}

static const char *run_get(const struct command_context *context, const struct action *action) {
    each_asked_for(context, action->text, client_replies(context->client)->owe);
    return NULL;
}

static const char *check_sync(const struct command_context *context, const struct message *message,
                              struct action *action) {
    (void)context;
    if (message->count == 0)
        return NULL;
    if (!message_has(message, 1, 1) ||
        !argument_is_whole(&message->arguments[0], INT32_MIN, INT32_MAX))
        return "expected no argument, or a whole number to send back";
    action->number = (int32_t)message->arguments[0].number;
    return NULL;
}

static const char *run_sync(const struct command_context *context, const struct action *action) {
    client_replies(context->client)->sync(client_user(context->client), action->number);
    return NULL;
}

/* The table */

#define COMMAND(...) (&(const struct command){__VA_ARGS__})

/* clang-format off */
static const struct command *const commands[] = {
    COMMAND("/sweepd/tap", command_check_press, run_tap, IN_RENDER | PASSES,
            "N", "Taps the tempo and the beat"),
    COMMAND("/sweepd/beat/reset", command_check_press, run_beat_reset,
            IN_RENDER | PASSES | ON_FRAME,
            "N", "Restarts the bar"),
    COMMAND("/sweepd/reload", command_check_press, run_reload, COSTLY,
            "N", "Reloads the config"),
    COMMAND("/sweepd/reset", check_reset, run_reset,
            IN_RENDER | PASSES | AFTER_RELOAD | COSTLY,
            "N", "Returns every value to the config's"),
    COMMAND("/sweepd/panic", command_check_press, run_panic, IN_RENDER | PASSES | COSTLY,
            "N", "Clears all filter and delay state"),
    COMMAND("/sweepd/subscribe", check_subscribe, run_subscribe, ANSWERS | COSTLY,
            "N", "Sends the sender every value, then each change"),
    COMMAND("/sweepd/unsubscribe", check_port, run_unsubscribe, ANSWERS,
            "N", "Ends that"),
    COMMAND("/sweepd/status", command_check_press, run_status, ANSWERS | AFTER_RELOAD | COSTLY),
    COMMAND("/sweepd/devices", command_check_press, run_devices, ANSWERS | COSTLY),
    COMMAND("/sweepd/get", check_get, run_get, ANSWERS | SEARCHES),
    COMMAND("/sweepd/sync", check_sync, run_sync, ANSWERS | TAKES_ZERO),
    &preset_save_command,
    &preset_load_command,
    &preset_next_command,
    &preset_previous_command,
    &preset_morph_command,
    &preset_delete_command,
    &preset_list_command,
    &learn_command,
    &unlearn_command,
    &midi_watch_command,
    &midi_unwatch_command,
};
/* clang-format on */

/* A readable address with no argument. */
static const struct command query = {"/sweepd/get", NULL, run_get, ANSWERS};

int commands_count(void) {
    return COUNT_OF(commands);
}

const struct command *commands_at(int index) {
    return commands[index];
}

/* By the exact address alone: a query of /sweepd/ with a wildcard must not reset anything. */
static const struct command *find_command(const char *address) {
    if (strncmp(address, PRESET_LOAD_ADDRESS "/", strlen(PRESET_LOAD_ADDRESS "/")) == 0)
        return &preset_button_command;
    if (strncmp(address, PRESET_MORPH_ADDRESS "/", strlen(PRESET_MORPH_ADDRESS "/")) == 0)
        return &preset_fader_command;
    for (int i = 0; i < COUNT_OF(commands); i++)
        if (strcmp(address, commands[i]->address) == 0)
            return commands[i];
    return NULL;
}

static const char *check_query(const struct command_context *context, const struct message *message,
                               struct action *action) {
    if (!address_index_each(context->index, message->address, NULL, NULL))
        return address_unknown;
    if (strcmp(message->address, PRESET_CURRENT_ADDRESS) == 0 && (message->count || !context->core))
        return "it is read-only; to load a preset, send its name to " PRESET_LOAD_ADDRESS;
    if (message->count > 0)
        return "a meter is read-only";
    action->command = &query;
    action->text = message->address;
    return context->core ? NULL : "expected a value and an optional glide";
}

const char *commands_check(const struct command_context *context, const struct message *message,
                           struct action *action) {
    const struct command *command =
        message->travels ? &gesture_command : find_command(message->address);
    *action = (struct action){.glide_ms = GLIDE_DEFAULT, .message = message};
    if (!command)
        return check_query(context, message, action);
    if (!context->core && !(command->traits & IN_RENDER))
        return "this command is for a running daemon, not a render";
    if (message_is_release(message) && !(command->traits & TAKES_ZERO) &&
        !((command->traits & TAKES_NAME) && message->arguments[0].text))
        return NULL;
    action->command = command;
    return command->check(context, message, action);
}

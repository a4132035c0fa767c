#include "daemon/control/learn_commands.h"

#include <string.h>

#include "config/pattern.h"
#include "config/targets.h"
#include "config/text_file.h"

static const char *check_address(const struct message *message, int most, struct action *action) {
    if (!message_has(message, 1, most) || message->arguments[0].kind != ARGUMENT_TEXT)
        return "expected the address of a parameter or a command, as text";
    action->text = address_without_norm(message->arguments[0].text);
    return NULL;
}

static const char *explain_target(const struct command_context *context, const char *to) {
    struct map_target target;
    if (learnt_target(context->tree, to, MAP_SET, &target))
        return "a command fires on each press, and takes no action";
    if (strncmp(to, COMMAND_PREFIX, strlen(COMMAND_PREFIX)) == 0)
        return "that is no command that a control can fire; for a preset, "
               "learn " PRESET_LOAD_ADDRESS "/NAME";
    return pattern_has_wildcards(to) ? "a control learns one address, not a pattern"
                                     : address_explain_unknown(context->tree, to);
}

/* An empty address calls it off. */
static const char *check_learn(const struct command_context *context, const struct message *message,
                               struct action *action) {
    const char *error = check_address(message, 2, action);
    if (error || !*action->text)
        return error;
    const char *word = message->count > 1 ? message->arguments[1].text : NULL;
    const int named = word ? name_index(word, map_action_names, MAP_ACTIONS) : -1;
    action->number = named < 0 ? MAP_ACTIONS : named;

    struct map_target target;
    if (strlen(action->text) > OSC_MAX_ADDRESS || !text_is_plain(action->text) ||
        !learnt_target(context->tree, action->text, named < 0 ? MAP_SET : named, &target))
        return explain_target(context, action->text);
    return learnt_count(core_learnt(context->core)) < MAX_LEARNT
               ? NULL
               : "1024 controls have been learnt, which is the limit; unlearn one first";
}

static const char *run_learn(const struct command_context *context, const struct action *action) {
    if (*action->text)
        learning_begin(context->learning, context->client, action->text, action->number);
    else
        learning_call_off(context->learning);
    return NULL;
}

static bool is_awaited(const struct command_context *context, const char *address) {
    const char *to = learning_target(context->learning);
    return to && strcmp(to, address) == 0;
}

static const char *check_unlearn(const struct command_context *context,
                                 const struct message *message, struct action *action) {
    const char *error = check_address(message, 1, action);
    return error || learnt_has(core_learnt(context->core), action->text) ||
                   is_awaited(context, action->text)
               ? error
               : "nothing has been learnt for that address";
}

static const char *run_unlearn(const struct command_context *context, const struct action *action) {
    struct saved_state *state = core_saved_state(context->core);
    if (is_awaited(context, action->text))
        learning_call_off(context->learning);
    learnt_remove(core_learnt(context->core), action->text);
    if (saved_state_can_save(state))
        saved_state_save_now(
            state, client_begin_work(context->client, CLIENT_WRITE, action->command->address));
    return NULL;
}

static const char *run_watch(const struct command_context *context, const struct action *action) {
    if (action->command == &midi_watch_command)
        midi_watch_add(context->watch, context->client);
    else
        midi_watch_remove(context->watch, context->client);
    core_listening_changed(context->core);
    return NULL;
}

const struct command learn_command = {
    LEARN_ADDRESS,         check_learn, run_learn,
    PASSES | AFTER_RELOAD, "s",         "Binds the next control that moves to this address"};
const struct command unlearn_command = {"/sweepd/unlearn", check_unlearn, run_unlearn,
                                        PASSES | COSTLY,   "s",           "Undoes that"};
const struct command midi_watch_command = {MIDI_LINE_ADDRESS "/watch", command_check_press,
                                           run_watch, ANSWERS};
const struct command midi_unwatch_command = {MIDI_LINE_ADDRESS "/unwatch", command_check_press,
                                             run_watch, ANSWERS};

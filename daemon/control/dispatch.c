#include "daemon/control/dispatch.h"

#include <stdlib.h>
#include <string.h>

#include "config/pattern.h"
#include "daemon/base/clock.h"
#include "daemon/control/chatter.h"
#include "daemon/control/commands.h"

#define MAX_AHEAD (60 * SECOND)

/* One bundle may hold up the loop only so long. The unit is about one character matched. */
enum { MAX_WORK = 1 << 26, WORK_PER_MATCH = 64, WORK_PER_COMMAND = MAX_WORK / 64 };

/* A command, or else the next `change_count` of the bundle's changes. */
struct dispatch_step {
    const struct message *message;
    struct action action;
    int change_count;
};

/* The first pass */

static const char *charge(struct dispatch *dispatch, int64_t work) {
    dispatch->work += work;
    return dispatch->work > MAX_WORK
               ? "the packet holds too many patterns or commands; send them in smaller bundles"
               : NULL;
}

static int64_t work_of_search(const struct command_context *context, const char *pattern) {
    const int searched = address_index_count(context->index) - tree_count(context->tree);
    return searched * (WORK_PER_MATCH + (int64_t)strnlen(pattern, OSC_MAX_ADDRESS));
}

static const char *check_changes(struct dispatch *dispatch, const struct command_context *context,
                                 const struct message *message, uint64_t time) {
    if (message->count == 0 || message->travels)
        return address_unknown;
    if (message_is_release(message) && strcmp(message->address, TEMPO_ADDRESS) == 0)
        return NULL;

    const int before = dispatch->changes.count;
    const char *fault = address_read_changes(context->tree, message, &dispatch->changes);
    if (fault)
        return fault;
    struct dispatch_step *step = dispatch->steps + dispatch->step_count;
    if (dispatch->step_count && !step[-1].action.command && step[-1].message->when == message->when)
        step--;
    else
        dispatch->steps[dispatch->step_count++] = (struct dispatch_step){message, {.time = time}};
    step->change_count += dispatch->changes.count - before;
    dispatch->scheduled += message->when ? dispatch->changes.count - before : 0;
    return NULL;
}

static const char *check_command(struct dispatch *dispatch, const struct command_context *context,
                                 const struct message *message, uint64_t time) {
    struct action action;
    const char *fault = commands_check(context, message, &action);
    if (fault || !action.command)
        return fault;

    const unsigned traits = action.command->traits;
    action.time = time;
    dispatch->steps[dispatch->step_count++] = (struct dispatch_step){message, action};
    dispatch->scheduled += message->when != 0;
    dispatch->any_traits |= traits;
    dispatch->answers |= !message->when && !(traits & PASSES);
    if (action.text && (traits & SEARCHES))
        return charge(dispatch, work_of_search(context, action.text));
    return charge(dispatch, traits & COSTLY ? WORK_PER_COMMAND : 0);
}

static const char *check_message(struct dispatch *dispatch, const struct command_context *context,
                                 const struct message *message, uint64_t arrival) {
    const uint64_t time = message->when ? message->when : arrival;
    if (time > arrival + MAX_AHEAD)
        return "the time tag is more than 60 s ahead; check both clocks";

    /* A render holds up nobody. */
    const bool searches = context->core && pattern_has_wildcards(message->address);
    const char *fault =
        searches ? charge(dispatch, work_of_search(context, message->address)) : NULL;
    if (!fault)
        fault = check_changes(dispatch, context, message, time);
    if (fault == address_unknown)
        fault = check_command(dispatch, context, message, time);
    if (fault == address_unknown && client_chatters(context->client) &&
        is_chatter(tree_maps(context->tree), message))
        fault = NULL;
    return fault;
}

void dispatch_check(struct dispatch *dispatch, const struct command_context *context,
                    const struct bundle *bundle) {
    context->reads->expected = (struct preset_forecast){0};
    dispatch->culprit = "";
    dispatch->steps = malloc(sizeof *dispatch->steps * ((size_t)bundle->count + 1));
    dispatch->fault = dispatch->steps ? NULL : "out of memory";
    for (int i = 0; i < bundle->count && !dispatch->fault; i++) {
        dispatch->fault = check_message(dispatch, context, bundle->messages[i], bundle->time);
        if (dispatch->fault)
            dispatch->culprit = bundle->messages[i]->address;
    }
    if (!dispatch->fault && dispatch->scheduled &&
        dispatch->scheduled > scheduler_room(core_scheduler(context->core)))
        dispatch->fault = command_too_many_scheduled;
}

void dispatch_free(struct dispatch *dispatch) {
    free(dispatch->steps);
    free(dispatch->changes.items);
}

/* The second pass */

static const char *run(const struct command_context *context, const struct action *action) {
    const bool unheard = (action->command->traits & ANSWERS) && !client_replies(context->client);
    return unheard ? NULL : action->command->run(context, action);
}

void dispatch_apply(const struct dispatch *dispatch, const struct command_context *context,
                    dispatch_later_fn *later, void *user, struct bundle *rest) {
    struct client *client = context->client;
    int done = 0;
    tree_begin(context->tree);
    FOR_EACH (step, dispatch->steps, dispatch->step_count) {
        const struct command *command = step->action.command;
        const char *error = NULL;
        if (!command)
            error =
                command_make_changes(context, dispatch->changes.items + done, step->change_count,
                                     (struct origin){client_id(client), step->action.time});
        else if (step->message->when && !(command->traits & ON_FRAME))
            error = later(user, step->message) ? NULL : command_too_many_scheduled;
        else if (!(command->traits & PASSES) &&
                 (client_awaits(client, CLIENT_WRITE) || client_awaits(client, CLIENT_RELOAD)))
            bundle_add(rest, step->message);
        else
            error = run(context, &step->action);
        if (error)
            client_refuse(client,
                          command && !step->message->travels ? command->address
                                                             : step->message->address,
                          error);
        done += step->change_count;
    }
    tree_commit(context->tree);
}

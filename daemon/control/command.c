#include "daemon/control/command.h"

const char command_must_wait[] = "it waits for slow work";
const char command_too_many_scheduled[] =
    "more than 16384 messages would be waiting for their time";

const char *command_check_press(const struct command_context *context,
                                const struct message *message, struct action *action) {
    (void)context, (void)action;
    return message_is_press(message) ? NULL : "expected no argument, or a button's number";
}

const char *command_make_changes(const struct command_context *context,
                                 const struct change *changes, int count, struct origin origin) {
    if (context->core)
        return scheduler_add_changes(core_scheduler(context->core), changes, count, origin)
                   ? NULL
                   : command_too_many_scheduled;
    FOR_EACH (change, changes, count)
        tree_set(context->tree, *change, origin);
    return NULL;
}

void command_answer(const struct command_context *context, const char *address,
                    const struct argument *arguments, int count) {
    client_answer(context->client, &(struct message){address, arguments, count});
}

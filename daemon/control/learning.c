#include "daemon/control/learning.h"

#include <stdlib.h>
#include <string.h>

#include "config/mappings.h"
#include "config/text_file.h"
#include "daemon/base/allowance.h"
#include "daemon/base/log.h"
#include "daemon/base/timer.h"
#include "daemon/store/binding_format.h"

#define PATIENCE (30 * SECOND)

struct learning {
    struct core *core;
    struct core_hook hook;
    struct timer patience;
    struct allowance lines;

    /* While it waits. */
    char *to;
    enum map_action action;
    struct client *client;
};

static void stop_waiting(struct learning *learning, const char *cause) {
    if (!learning->to)
        return;
    if (cause)
        client_tell_error(learning->client, LEARN_ADDRESS, cause, true);
    client_release(learning->client);
    learning->client = NULL;
    free(learning->to);
    learning->to = NULL;
    timer_stop(&learning->patience);
    core_listening_changed(learning->core);
}

static void give_up(void *user) {
    stop_waiting(user, "no control moved within 30 s, so nothing was learnt");
}

void learning_call_off(struct learning *learning) {
    stop_waiting(learning, "it was called off, and nothing was learnt");
}

void learning_begin(struct learning *learning, struct client *client, const char *to,
                    enum map_action action) {
    stop_waiting(learning, client == learning->client
                               ? NULL
                               : "someone else has begun to learn, and nothing was learnt");
    learning->to = strdup(to);
    if (!learning->to)
        return;
    learning->action = action;
    learning->client = client;
    client_hold(client);
    timer_at(&learning->patience, clock_now() + PATIENCE);
    core_listening_changed(learning->core);
}

const char *learning_target(const struct learning *learning) {
    return learning->to;
}

/* The answer waits for the disk, so that whoever has it can pull the plug. */

struct notice {
    struct arena arena;
    struct client *client;
    const char *to, *line;
};

static void tell(void *user, const char *error) {
    const struct notice *notice = user;
    struct arena arena = notice->arena;
    const struct argument arguments[] = {{ARGUMENT_TEXT, .text = notice->to},
                                         {ARGUMENT_TEXT, .text = notice->line}};
    client_answer(notice->client,
                  &(struct message){LEARNT_ADDRESS, arguments, COUNT_OF(arguments)});
    if (error)
        client_tell_error(notice->client, LEARN_ADDRESS,
                          arena_printf(&arena, "it works, but is not saved yet: %s", error), true);
    client_release(notice->client);
    arena_free(&arena);
}

static enum lesson bind(struct learning *learning, struct binding binding) {
    struct map_target target;
    binding.to = learning->to;
    if (!learnt_target(core_tree(learning->core), binding.to, binding.action, &target)) {
        stop_waiting(learning, "a reload has removed it, and nothing was learnt");
        return LESSON_NONE;
    }
    learnt_add(core_learnt(learning->core), binding);

    struct arena arena = {0};
    struct notice *notice = arena_alloc(&arena, 1, sizeof *notice);
    *notice = (struct notice){.client = learning->client,
                              .to = arena_printf(&arena, "%s", binding.to),
                              .line = binding_line(&arena, &binding)};
    notice->arena = arena;
    client_hold(notice->client);
    if (allowance_take(&learning->lines, 30, 10 * SECOND))
        log_line(LOG_INFO, "learnt %s", notice->line);
    stop_waiting(learning, NULL);

    struct saved_state *state = core_saved_state(learning->core);
    if (saved_state_can_save(state))
        saved_state_save_now(state, (struct completion){tell, notice});
    else
        tell(notice, NULL);
    return target.kind == TARGET_COMMAND || binding.action == MAP_TOGGLE ? LESSON_SPENT
                                                                         : LESSON_ACTS;
}

/* What can be learnt */

/* Such an address is a slip for a parameter's, or that of an effect that is commented out. */
static bool is_inside_a_chain(const struct plan *plan, const char *address) {
    const size_t length = strcspn(address + 1, "/");
    FOR_EACH (chain, plan->chains, plan->chain_count) {
        if (strlen(chain->plan.name) == length &&
            strncmp(chain->plan.name, address + 1, length) == 0)
            return address[1 + length] && strchr(address + 2 + length, '/');
    }
    return false;
}

static bool takes_presses(const struct learning *learning) {
    struct map_target target;
    return learning->action == MAP_TOGGLE ||
           (learnt_target(core_tree(learning->core), learning->to, MAP_SET, &target) &&
            target.kind == TARGET_COMMAND);
}

enum lesson learning_offer_osc(struct learning *learning, const struct message *message) {
    const bool moves =
        message->count ? argument_is_finite(message->arguments) : takes_presses(learning);
    if (!moves || !text_is_plain(message->address) ||
        is_inside_a_chain(core_plan(learning->core), message->address))
        return LESSON_NONE;
    return bind(learning,
                (struct binding){message->address, .action = learning->action == MAP_ACTIONS
                                                                 ? MAP_SET
                                                                 : learning->action});
}

/* A program change has no release and no position, so it could only ever set the top. */
enum lesson learning_offer_midi(struct learning *learning, struct midi_source source) {
    const bool flips = source.kind == SOURCE_PROGRAM && !takes_presses(learning);
    const enum map_action action = learning->action != MAP_ACTIONS ? learning->action
                                   : flips                         ? MAP_TOGGLE
                                                                   : MAP_SET;
    return midi_source_allows(source.kind, action)
               ? bind(learning, (struct binding){.source = source, .action = action})
               : LESSON_NONE;
}

/* Life */

static void add_status(void *user, json_t *status) {
    const struct learning *learning = user;
    json_object_set_new(status, "learning", json_text(learning->to));
    json_object_set_new(status, "learnt", learnt_lines(core_learnt(learning->core)));
}

struct learning *learning_new(struct core *core) {
    struct learning *learning = malloc(sizeof *learning);
    if (!learning)
        return NULL;
    *learning = (struct learning){core, {.status = add_status, .user = learning}};
    core_attach(core, &learning->hook);
    if (timer_open(&learning->patience, core_loop(core), give_up, learning))
        return learning;
    learning_free(learning);
    return NULL;
}

void learning_free(struct learning *learning) {
    if (!learning)
        return;
    stop_waiting(learning, NULL);
    core_detach(learning->core, &learning->hook);
    timer_close(&learning->patience);
    free(learning);
}

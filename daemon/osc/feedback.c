#include "daemon/osc/feedback.h"

#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>

#include "config/pattern.h"
#include "daemon/base/log.h"
#include "daemon/base/timer.h"
#include "daemon/osc/address_set.h"
#include "daemon/osc/meters.h"
#include "daemon/osc/packet.h"
#include "daemon/osc/reply.h"

#define ROUND (33 * MILLISECOND) /* between two updates of one address */
#define STEP (5 * MILLISECOND)   /* between two bursts, for the receiver to empty its socket */
enum { MAX_SUBSCRIBERS = 64 };

struct feedback {
    struct control *control;
    struct tree_listener listener;
    struct core_hook hook;
    struct meters *meters;
    LIST_HEAD(, recipient) recipients;
    struct timer timer;
    uint64_t next_step;
};

struct recipient {
    struct feedback *feedback;
    LIST_ENTRY(recipient) entry;
    const struct packet_sink *sink;
    void *link;
    uint64_t mover;

    enum subscription subscription;
    bool opted_out;
    json_t *listens;             /* the addresses of recipient_listen(), as keys */
    struct address_set listened; /* those of them that the plan has */

    /* What it is owed, most urgent first. */
    struct address_set changes, answers, state;
    bool owed_sync;
    int32_t sync_id;
    uint64_t next_round; /* of `changes` */
    uint64_t paused_until;
    char name[];
};

#define FOR_RECIPIENTS(recipient, feedback)                                                        \
    for (struct recipient * (recipient) = LIST_FIRST(&(feedback)->recipients); (recipient);        \
         (recipient) = LIST_NEXT(recipient, entry))

static const struct address_index *index_of(const struct recipient *recipient) {
    return control_index(recipient->feedback->control);
}

static void add(const struct recipient *recipient, struct address_set *set, int number) {
    address_set_add(set, number, address_index_count(index_of(recipient)));
}

static bool wants(const struct recipient *recipient, int number) {
    return recipient->subscription != NOT_SUBSCRIBED ||
           address_set_has(&recipient->listened, number);
}

static bool wants_any(const struct recipient *recipient) {
    return recipient->subscription != NOT_SUBSCRIBED || recipient->listened.size > 0;
}

/* Sending */

static bool send_message(struct recipient *recipient, const char *address, lo_message message,
                         bool can_wait) {
    static _Alignas(8) char packet[OSC_MAX_PACKET];
    const size_t size = packet_encode(address, message, packet);
    return size == 0 || recipient->sink->send(recipient->link, packet, size, can_wait);
}

void recipient_send(struct recipient *recipient, const char *address, lo_message message) {
    send_message(recipient, address, message, false);
}

/* Sends from the set's cursor to its end. False if the budget or the sink stopped it. */
static bool send_set(struct recipient *recipient, struct address_set *set, int *budget) {
    for (int number; (number = address_set_next(set)) >= 0;) {
        if (*budget == 0)
            return false;
        lo_message value =
            reply_value(recipient->feedback->control, number, recipient->sink->typed);
        if (!send_message(recipient, address_index_name(index_of(recipient), number), value,
                          true)) {
            *budget = 0;
            return false;
        }
        --*budget;
        address_set_remove(set, number);
        set->cursor = number + 1;
    }
    return true;
}

static void send_answers(struct recipient *recipient, int *budget) {
    send_set(recipient, &recipient->answers, budget);
    if (!recipient->owed_sync || recipient->answers.size > 0)
        return;
    const struct message synced = {"/sweepd/synced",
                                   &(struct argument){ARGUMENT_NUMBER, recipient->sync_id}, 1};
    recipient_send(recipient, synced.address, reply_answer(&synced));
    recipient->owed_sync = false;
}

static void send_owed(struct recipient *recipient, uint64_t now) {
    const int burst = recipient->sink->burst;
    int budget = burst;
    if (recipient->changes.size > 0 && now >= recipient->next_round) {
        /* A quarter is kept back, so that constant changes cannot starve the rest. */
        budget -= burst / 4;
        if (send_set(recipient, &recipient->changes, &budget))
            recipient->next_round = now + ROUND;
        budget += burst / 4;
    }
    send_answers(recipient, &budget);
    send_set(recipient, &recipient->state, &budget);
}

static uint64_t later_of(uint64_t a, uint64_t b) {
    return a > b ? a : b;
}

static void wake(const struct recipient *recipient) {
    struct feedback *feedback = recipient->feedback;
    const uint64_t soonest = later_of(feedback->next_step, recipient->paused_until);
    if (recipient->answers.size > 0 || recipient->state.size > 0)
        timer_by(&feedback->timer, soonest);
    else if (recipient->changes.size > 0)
        timer_by(&feedback->timer, later_of(soonest, recipient->next_round));
}

static void on_due(void *user) {
    struct feedback *feedback = user;
    const uint64_t now = clock_now();
    FOR_RECIPIENTS (recipient, feedback) {
        if (now >= recipient->paused_until)
            send_owed(recipient, now);
    }
    feedback->next_step = clock_now() + STEP;
    FOR_RECIPIENTS (recipient, feedback)
        wake(recipient);
}

/* Answers */

void recipient_owe_answer(struct recipient *recipient, int number) {
    add(recipient, &recipient->answers, number);
}

void recipient_owe_sync(struct recipient *recipient, int32_t id) {
    recipient->owed_sync = true;
    recipient->sync_id = id;
}

void recipient_answer(struct recipient *recipient) {
    struct feedback *feedback = recipient->feedback;
    if (recipient->answers.size == 0 && !recipient->owed_sync)
        return;
    int budget = recipient->sink->burst;
    send_answers(recipient, &budget);
    if (recipient->answers.size > 0)
        feedback->next_step = later_of(feedback->next_step, clock_now() + STEP);
    wake(recipient);
}

/* Changes */

static void owe_change(void *user, int number) {
    struct recipient *recipient = user;
    if (!wants(recipient, number))
        return;
    add(recipient, &recipient->changes, number);
    wake(recipient);
}

static void cancel_change(void *user, int number) {
    struct recipient *recipient = user;
    address_set_remove(&recipient->changes, number);
    address_set_remove(&recipient->state, number);
}

/* What the mover was still owed of this value would now be an echo of its own. */
static void on_changed(void *user, const struct parameter *parameter, uint64_t sender) {
    const struct feedback *feedback = user;
    FOR_RECIPIENTS (recipient, feedback) {
        const bool own = sender == recipient->mover;
        if (wants_any(recipient))
            address_index_each_showing(index_of(recipient), parameter, !own,
                                       own ? cancel_change : owe_change, recipient);
    }
}

static void on_morph_moved(void *user, int number, const char *morph, bool shared) {
    const struct feedback *feedback = user;
    const struct current_preset *preset = control_preset(feedback->control);
    const struct preset_news news = current_preset_news(preset);
    const bool moved = current_preset_shows_morph(preset, morph);
    FOR_RECIPIENTS (recipient, feedback) {
        if (moved ? news.mover != recipient->mover : news.pair)
            owe_change(recipient, number);
        else if (moved && !shared)
            cancel_change(recipient, number);
    }
}

static void on_preset_moved(void *user) {
    const struct feedback *feedback = user;
    const struct address_index *index = control_index(feedback->control);
    const struct preset_news news = current_preset_news(control_preset(feedback->control));
    if (news.position)
        address_index_each_morph(index, on_morph_moved, user);
    FOR_RECIPIENTS (recipient, feedback) {
        if (news.current)
            address_index_each_preset(index, owe_change, recipient);
    }
}

static bool is_meter_wanted(void *user, int number) {
    const struct feedback *feedback = user;
    FOR_RECIPIENTS (recipient, feedback) {
        if (wants(recipient, number))
            return true;
    }
    return false;
}

static void on_meter_moved(void *user, int number) {
    const struct feedback *feedback = user;
    FOR_RECIPIENTS (recipient, feedback)
        owe_change(recipient, number);
}

static void on_running_changed(void *user) {
    const struct feedback *feedback = user;
    meters_wake(feedback->meters);
}

/* Subscribers and listeners */

void recipient_owe_state(struct recipient *recipient) {
    if (!wants_any(recipient))
        return;
    const int count = address_index_count(index_of(recipient));
    for (int number = 0; number < count; number++) {
        if (wants(recipient, number))
            address_set_add(&recipient->state, number, count);
    }
    wake(recipient);
    meters_wake(recipient->feedback->meters);
}

const char *feedback_check_room(const struct feedback *feedback) {
    int count = 0;
    FOR_RECIPIENTS (recipient, feedback)
        count += recipient->subscription != NOT_SUBSCRIBED;
    return count < MAX_SUBSCRIBERS ? NULL : "there are already 64 subscribers, which is the limit";
}

json_t *feedback_subscriber_names(const struct feedback *feedback) {
    json_t *names = json_array();
    FOR_RECIPIENTS (recipient, feedback) {
        if (recipient->subscription != NOT_SUBSCRIBED)
            json_array_append_new(names, json_string(recipient->name));
    }
    return names;
}

const char *recipient_subscribe(struct recipient *recipient, enum subscription subscription) {
    if (subscription == BY_REPLY_PORT && recipient->opted_out)
        return NULL;
    if (recipient->subscription == NOT_SUBSCRIBED) {
        const char *error = feedback_check_room(recipient->feedback);
        if (error)
            return error;
        log_line(LOG_DEBUG, "OSC: %s subscribed", recipient->name);
    }
    if (recipient->subscription != BY_SEND_TO)
        recipient->subscription = subscription;
    recipient->opted_out = false;
    recipient_owe_state(recipient);
    return NULL;
}

void recipient_unsubscribe(struct recipient *recipient) {
    recipient->subscription = NOT_SUBSCRIBED;
    address_set_clear(&recipient->changes);
    address_set_clear(&recipient->state);
}

void feedback_opt_out(struct feedback *feedback, const struct recipient *named, uint64_t mover) {
    FOR_RECIPIENTS (recipient, feedback) {
        const bool meant = recipient == named || recipient->mover == mover;
        if (meant && recipient->subscription != BY_SEND_TO) {
            recipient_unsubscribe(recipient);
            recipient->opted_out = true;
        }
    }
}

static void add_listened(void *user, int number) {
    struct recipient *recipient = user;
    add(recipient, &recipient->listened, number);
}

static void remove_listened(void *user, int number) {
    struct recipient *recipient = user;
    address_set_remove(&recipient->listened, number);
    if (!wants(recipient, number))
        cancel_change(recipient, number);
}

bool recipient_listen(struct recipient *recipient, const char *address, bool listen) {
    if (pattern_has_wildcards(address))
        return false;
    if (!listen) {
        json_object_del(recipient->listens, address);
        return address_index_each(index_of(recipient), address, remove_listened, recipient) > 0;
    }
    if (!address_index_each(index_of(recipient), address, add_listened, recipient))
        return false;
    if (!recipient->listens)
        recipient->listens = json_object();
    json_object_set_new_nocheck(recipient->listens, address, json_null());
    meters_wake(recipient->feedback->meters);
    return true;
}

/* Life */

static void clear_sets(struct recipient *recipient) {
    address_set_clear(&recipient->listened);
    address_set_clear(&recipient->changes);
    address_set_clear(&recipient->answers);
    address_set_clear(&recipient->state);
}

static void on_rebuilt(void *user) {
    const struct feedback *feedback = user;
    meters_follow_plan(feedback->meters);
    FOR_RECIPIENTS (recipient, feedback) {
        if (recipient->answers.size > 0)
            recipient_send(recipient, ERROR_ADDRESS,
                           reply_error("/sweepd/get", "a reload cut the answer short; ask again"));
        clear_sets(recipient);
        const char *address = NULL;
        json_t *unused = NULL;
        json_object_foreach (recipient->listens, address, unused) {
            address_index_each(index_of(recipient), address, add_listened, recipient);
        }
        recipient_owe_state(recipient);
        recipient_answer(recipient);
    }
}

struct recipient *recipient_new(struct feedback *feedback, const struct packet_sink *sink,
                                void *link, const char *name) {
    const size_t name_size = strlen(name) + 1;
    struct recipient *recipient = calloc(1, sizeof *recipient + name_size);
    if (!recipient)
        return NULL;
    *recipient = (struct recipient){feedback, .sink = sink, .link = link};
    memcpy(recipient->name, name, name_size);
    LIST_INSERT_HEAD(&feedback->recipients, recipient, entry);
    return recipient;
}

void recipient_free(struct recipient *recipient) {
    if (!recipient)
        return;
    LIST_REMOVE(recipient, entry);
    clear_sets(recipient);
    json_decref(recipient->listens);
    free(recipient);
}

const char *recipient_name(const struct recipient *recipient) {
    return recipient->name;
}

enum subscription recipient_subscription(const struct recipient *recipient) {
    return recipient->subscription;
}

uint64_t recipient_mover(const struct recipient *recipient) {
    return recipient->mover;
}

void recipient_set_mover(struct recipient *recipient, uint64_t mover) {
    recipient->mover = mover;
}

uint64_t recipient_paused_until(const struct recipient *recipient) {
    return recipient->paused_until;
}

void recipient_pause(struct recipient *recipient, uint64_t until) {
    recipient->paused_until = until;
}

struct feedback *feedback_new(struct control *control) {
    struct core *core = control_core(control);
    struct feedback *feedback = calloc(1, sizeof *feedback);
    if (!feedback)
        return NULL;
    feedback->control = control;
    feedback->listener = (struct tree_listener){on_changed, on_rebuilt, feedback, on_rebuilt};
    feedback->hook = (struct core_hook){
        .preset_moved = on_preset_moved, .running_changed = on_running_changed, .user = feedback};
    tree_listen(core_tree(core), &feedback->listener);
    core_attach(core, &feedback->hook);
    feedback->meters =
        meters_new(control, (struct meter_events){is_meter_wanted, on_meter_moved, feedback});
    if (feedback->meters && timer_open(&feedback->timer, core_loop(core), on_due, feedback))
        return feedback;
    feedback_free(feedback);
    return NULL;
}

void feedback_free(struct feedback *feedback) {
    if (!feedback)
        return;
    struct core *core = control_core(feedback->control);
    core_detach(core, &feedback->hook);
    tree_unlisten(core_tree(core), &feedback->listener);
    timer_close(&feedback->timer);
    meters_free(feedback->meters);
    free(feedback);
}

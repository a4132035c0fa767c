#include "daemon/pipewire/links.h"

#include <stdlib.h>
#include <string.h>

struct own_link {
    struct spa_list link;
    const struct links *owner;
    uint32_t output, input;
    bool passive, wanted;

    struct pw_proxy *proxy; /* of the latest attempt; NULL once that has ended */
    struct spa_hook proxy_listener, listener;
    uint64_t retry_at;
    bool ready, ended;
    char error[sizeof((struct link_health){0}).error]; /* lasts until an attempt succeeds */
};

static void end_attempt(struct own_link *link, const char *error) {
    if (error && !link->ended) {
        snprintf(link->error, sizeof link->error, "%s", error);
        link->retry_at = clock_now() + RELINK_AFTER;
    }
    link->ready = false;
    link->ended = true;
    link->owner->changed(link->owner->user);
}

static void on_error(void *user, int seq, int result, const char *message) {
    (void)seq;
    end_attempt(user, message && *message ? message : strerror(-result));
}

static void on_removed(void *user) {
    end_attempt(user, NULL);
}

static void on_info(void *user, const struct pw_link_info *info) {
    struct own_link *link = user;
    if (info->state == PW_LINK_STATE_ERROR) {
        end_attempt(link, info->error ? info->error : "no reason given");
    } else if (!link->ended && link->ready != (info->state >= PW_LINK_STATE_PAUSED)) {
        link->ready = !link->ready;
        *link->error = '\0';
        link->owner->changed(link->owner->user);
    }
}

static void release(struct own_link *link) {
    if (!link->proxy)
        return;
    spa_hook_remove(&link->proxy_listener);
    spa_hook_remove(&link->listener);
    pw_proxy_destroy(link->proxy);
    link->proxy = NULL;
}

/* `link.passive` counts before 0.3.68. From there on, `node.passive` of the chain does. */
static void attempt(struct own_link *link) {
    static const struct pw_proxy_events proxy_events = {PW_VERSION_PROXY_EVENTS,
                                                        .removed = on_removed, .error = on_error};
    static const struct pw_link_events events = {PW_VERSION_LINK_EVENTS, on_info};
    char output[16], input[16];
    snprintf(output, sizeof output, "%u", link->output);
    snprintf(input, sizeof input, "%u", link->input);
    const struct spa_dict_item items[] = {{PW_KEY_LINK_OUTPUT_PORT, output},
                                          {PW_KEY_LINK_INPUT_PORT, input},
                                          {PW_KEY_LINK_PASSIVE, link->passive ? "true" : "false"}};
    link->ready = link->ended = false;
    link->retry_at = clock_now() + RELINK_AFTER;
    link->proxy = pw_core_create_object(link->owner->core, "link-factory", PW_TYPE_INTERFACE_Link,
                                        PW_VERSION_LINK, &SPA_DICT_INIT_ARRAY(items), 0);
    if (!link->proxy)
        return;
    pw_proxy_add_listener(link->proxy, &link->proxy_listener, &proxy_events, link);
    pw_proxy_add_object_listener(link->proxy, &link->listener, &events, link);
}

static struct own_link *find_or_add(struct links *links, uint32_t output, uint32_t input) {
    struct own_link *link;
    spa_list_for_each (link, &links->list, link) {
        if (link->output == output && link->input == input)
            return link;
    }
    link = malloc(sizeof *link);
    if (link) {
        *link = (struct own_link){.owner = links, .output = output, .input = input};
        spa_list_append(&links->list, &link->link);
    }
    return link;
}

void links_want(struct links *links, uint32_t output, uint32_t input, bool passive,
                struct link_health *health) {
    struct own_link *link = find_or_add(links, output, input);
    if (!link)
        return;
    if (link->passive != passive)
        link->retry_at = 0;
    if (link->ended || link->passive != passive)
        release(link);
    link->passive = passive;
    link->wanted = true;

    const struct global_link *there = globals_link_between(links->globals, output, input);
    const bool by_another = there && !globals_link_is_own(links->globals, there);
    const bool due = clock_now() >= link->retry_at;
    if (by_another || (link->proxy && due))
        *link->error = '\0'; /* a sleeping chain's link is never ready, but it has lasted */
    else if (due)
        attempt(link);
    if (!health)
        return;
    health->count++;
    health->ready += by_another || link->ready;
    if (*link->error)
        memcpy(health->error, link->error, sizeof health->error);
}

void links_drop_unwanted(struct links *links) {
    struct own_link *link, *next;
    spa_list_for_each_safe (link, next, &links->list, link) {
        if (link->wanted) {
            link->wanted = false;
            continue;
        }
        release(link);
        spa_list_remove(&link->link);
        free(link);
    }
}

void links_open(struct links *links, struct pw_core *core, const struct globals *globals,
                void (*changed)(void *user), void *user) {
    *links = (struct links){core, globals, changed, user};
    spa_list_init(&links->list);
}

void links_close(struct links *links) {
    while (!spa_list_is_empty(&links->list))
        links_drop_unwanted(links);
}

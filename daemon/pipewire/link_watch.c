#include "daemon/pipewire/link_watch.h"

#include <stdlib.h>

struct watched_link {
    struct spa_list link;
    struct link_watch *owner;
    uint32_t serial;
    struct pw_proxy *proxy;
    struct spa_hook listener;
    bool started, there;
};

static void on_info(void *user, const struct pw_link_info *info) {
    struct watched_link *link = user;
    if (link->started || info->state != PW_LINK_STATE_ACTIVE)
        return;
    link->started = true;
    link->owner->started++;
    link->owner->events.started(link->owner->events.user);
}

static void keep(struct link_watch *watch, const struct globals *globals,
                 const struct global_link *global) {
    static const struct pw_link_events events = {PW_VERSION_LINK_EVENTS, on_info};
    struct watched_link *link;
    spa_list_for_each (link, &watch->list, link) {
        if (link->serial == global->serial) {
            link->there = true;
            return;
        }
    }
    if (!(link = malloc(sizeof *link)))
        return;
    /* It may have gone meanwhile, and the error of that must not reach the first connection. */
    *link = (struct watched_link){.owner = watch, .serial = global->serial, .there = true};
    link->proxy = pw_registry_bind(globals->second_registry, global->id, PW_TYPE_INTERFACE_Link,
                                   PW_VERSION_LINK, 0);
    if (link->proxy)
        pw_proxy_add_object_listener(link->proxy, &link->listener, &events, link);
    spa_list_append(&watch->list, &link->link);
}

static void drop(struct watched_link *link) {
    if (link->proxy) {
        spa_hook_remove(&link->listener);
        pw_proxy_destroy(link->proxy);
    }
    link->owner->started -= link->started;
    spa_list_remove(&link->link);
    free(link);
}

void link_watch_update(struct link_watch *watch, const struct globals *globals,
                       const struct global_port *port) {
    const struct global_link *global;
    spa_list_for_each (global, &globals->links, link) {
        if (port && global->ports[port->direction] == port->id)
            keep(watch, globals, global);
    }
    const int before = watch->started;
    struct watched_link *link, *next;
    spa_list_for_each_safe (link, next, &watch->list, link) {
        if (link->there)
            link->there = false;
        else
            drop(link);
    }
    if (watch->started < before && watch->events.ended)
        watch->events.ended(watch->events.user);
}

void link_watch_open(struct link_watch *watch, struct link_watch_events events) {
    *watch = (struct link_watch){events};
    spa_list_init(&watch->list);
}

void link_watch_close(struct link_watch *watch) {
    struct watched_link *link, *next;
    spa_list_for_each_safe (link, next, &watch->list, link)
        drop(link);
}

#include "daemon/web/zeroconf.h"

#include <avahi-client/client.h>
#include <avahi-client/publish.h>
#include <avahi-common/alternative.h>
#include <avahi-common/error.h>
#include <avahi-common/malloc.h>
#include <avahi-common/simple-watch.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "daemon/base/log.h"

enum { RETRY_MS = 5000, MAX_RENAMES = 64 };

struct zeroconf {
    struct announcement wanted;
    pthread_t thread;
    AvahiSimplePoll *poll;
    atomic_bool stopping, announced;

    /* The thread's. */
    AvahiEntryGroup *group;
    char *name;
    bool failed;
};

static void rename_services(struct zeroconf *zeroconf) {
    char *name = avahi_alternative_service_name(zeroconf->name);
    avahi_free(zeroconf->name);
    zeroconf->name = name;
}

static int add_service(struct zeroconf *zeroconf, const char *type, int port) {
    const AvahiProtocol protocol = zeroconf->wanted.ipv6 ? AVAHI_PROTO_UNSPEC : AVAHI_PROTO_INET;
    return !port ? 0
                 : avahi_entry_group_add_service(zeroconf->group, AVAHI_IF_UNSPEC, protocol, 0,
                                                 zeroconf->name, type, NULL, NULL, (uint16_t)port,
                                                 "txtvers=1", NULL);
}

static void publish(struct zeroconf *zeroconf) {
    int error = AVAHI_ERR_COLLISION;
    for (int i = 0; i < MAX_RENAMES && error == AVAHI_ERR_COLLISION && zeroconf->name; i++) {
        avahi_entry_group_reset(zeroconf->group);
        error = add_service(zeroconf, "_osc._udp", zeroconf->wanted.osc_port);
        error = error ? error : add_service(zeroconf, "_oscjson._tcp", zeroconf->wanted.web_port);
        if (error == AVAHI_ERR_COLLISION)
            rename_services(zeroconf);
    }
    zeroconf->failed = error || avahi_entry_group_commit(zeroconf->group) < 0;
}

static void on_group(AvahiEntryGroup *group, AvahiEntryGroupState state, void *user) {
    (void)group;
    struct zeroconf *zeroconf = user;
    atomic_store(&zeroconf->announced, state == AVAHI_ENTRY_GROUP_ESTABLISHED);
    zeroconf->failed |= state == AVAHI_ENTRY_GROUP_FAILURE;
    if (state == AVAHI_ENTRY_GROUP_ESTABLISHED)
        log_line(LOG_INFO, "announced by Zeroconf as \"%s\"", zeroconf->name);
    if (state == AVAHI_ENTRY_GROUP_COLLISION) {
        rename_services(zeroconf);
        publish(zeroconf);
    }
}

static void on_client(AvahiClient *client, AvahiClientState state, void *user) {
    struct zeroconf *zeroconf = user;
    zeroconf->failed |= state == AVAHI_CLIENT_FAILURE;
    if (state != AVAHI_CLIENT_S_RUNNING) {
        if (zeroconf->group && !zeroconf->failed)
            avahi_entry_group_reset(zeroconf->group);
        return;
    }
    const char *host = avahi_client_get_host_name(client);
    if (!zeroconf->name)
        zeroconf->name = avahi_strdup_printf("sweepd on %.40s", host ? host : "Linux");
    if (!zeroconf->group)
        zeroconf->group = avahi_entry_group_new(client, on_group, zeroconf);
    if (zeroconf->group)
        publish(zeroconf);
    else
        zeroconf->failed = true;
}

static void *run(void *user) {
    struct zeroconf *zeroconf = user;
    while (!atomic_load(&zeroconf->stopping)) {
        zeroconf->failed = false;
        zeroconf->group = NULL;
        AvahiClient *client = avahi_client_new(avahi_simple_poll_get(zeroconf->poll),
                                               AVAHI_CLIENT_NO_FAIL, on_client, zeroconf, NULL);
        while (client && !zeroconf->failed && !atomic_load(&zeroconf->stopping) &&
               avahi_simple_poll_iterate(zeroconf->poll, -1) == 0)
            ;
        if (client)
            avahi_client_free(client);
        atomic_store(&zeroconf->announced, false);
        if (!atomic_load(&zeroconf->stopping) &&
            avahi_simple_poll_iterate(zeroconf->poll, RETRY_MS) != 0)
            break;
    }
    return NULL;
}

static void release(struct zeroconf *zeroconf) {
    if (zeroconf->poll)
        avahi_simple_poll_free(zeroconf->poll);
    avahi_free(zeroconf->name);
    free(zeroconf);
}

struct zeroconf *zeroconf_follow(struct zeroconf *zeroconf, struct announcement wanted) {
    if (zeroconf && zeroconf->wanted.osc_port == wanted.osc_port &&
        zeroconf->wanted.web_port == wanted.web_port && zeroconf->wanted.ipv6 == wanted.ipv6)
        return zeroconf;
    if (zeroconf) {
        atomic_store(&zeroconf->stopping, true);
        avahi_simple_poll_quit(zeroconf->poll);
        pthread_join(zeroconf->thread, NULL);
        release(zeroconf);
    }
    zeroconf = wanted.osc_port ? calloc(1, sizeof *zeroconf) : NULL;
    if (!zeroconf)
        return NULL;
    zeroconf->wanted = wanted;
    zeroconf->poll = avahi_simple_poll_new();
    if (zeroconf->poll && pthread_create(&zeroconf->thread, NULL, run, zeroconf) == 0)
        return zeroconf;
    release(zeroconf);
    return NULL;
}

const char *zeroconf_state(const struct zeroconf *zeroconf) {
    return !zeroconf                           ? "off"
           : atomic_load(&zeroconf->announced) ? "announced"
                                               : "waiting for avahi-daemon";
}

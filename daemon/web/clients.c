#include "daemon/web/clients.h"

#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>

#include "daemon/base/clock.h"
#include "daemon/base/loop.h"
#include "daemon/web/curve.h"
#include "daemon/web/guard.h"
#include "daemon/web/model.h"
#include "daemon/web/query.h"
#include "daemon/web/routes.h"

#define TURN (5 * MILLISECOND) /* then OSC and the rest have theirs */

struct client {
    struct clients *all;
    bool used, dropped;
    union net_address from;
    struct osc_peer *peer;      /* once it is a WebSocket */
    struct letter *wants_curve; /* its request, while another curve is being measured */
};

struct clients {
    struct core *core;
    struct osc *osc;
    struct bridge *bridge; /* from the first connection on */
    sd_event_source *wake;
    int wake_fd;
    struct curve curve;
    int curve_client, curve_turn; /* -1 once the one who asked has gone */
    struct client slots[WEB_SLOTS];
};

static int index_of(const struct client *client) {
    return (int)(client - client->all->slots);
}

static void send_letter(const struct client *client, struct letter *letter) {
    bridge_send(client->all->bridge, index_of(client), letter);
}

static void send_packet(void *client, const void *packet, size_t size) {
    send_letter(client, letter_new(LETTER_BINARY, 0, packet, size));
}

static void drop(struct client *client) {
    client->dropped = true;
    bridge_drop(client->all->bridge, index_of(client));
}

static void forget(struct client *client) {
    if (client->all->curve_client == index_of(client))
        client->all->curve_client = -1;
    osc_peer_close(client->peer);
    free(client->wants_curve);
    *client = (struct client){.all = client->all};
}

static void take_command(const struct client *client, const struct letter *letter) {
    json_t *json = json_loadb(letter->bytes, letter->size, 0, NULL);
    const char *command = NULL, *path = NULL;
    if (json_unpack(json, "{ss ss}", "COMMAND", &command, "DATA", &path) == 0 &&
        (strcmp(command, "LISTEN") == 0 || strcmp(command, "IGNORE") == 0))
        osc_peer_listen(client->peer, path, strcmp(command, "LISTEN") == 0);
    json_decref(json);
}

/* Takes the letter. */
static void take_letter(struct client *client, struct letter *letter) {
    struct clients *all = client->all;
    if (letter->kind == LETTER_CLOSED) {
        forget(client);
    } else if (client->dropped) {
        /* What it sent before it was shut out counts no more. */
    } else if (letter->kind == LETTER_OPENED) {
        client->peer = osc_peer_open(all->osc, send_packet, client);
        if (!client->peer)
            drop(client);
    } else if (letter->kind == LETTER_BINARY) {
        osc_peer_receive(client->peer, letter->bytes, letter->size);
    } else if (letter->kind == LETTER_TEXT) {
        take_command(client, letter);
    } else if (strncmp(letter->bytes, ROUTE_CURVE, strlen(ROUTE_CURVE)) == 0) {
        client->wants_curve = letter;
        return;
    } else {
        send_letter(client, route_request(all->core, letter->bytes, strchr(letter->bytes, 0) + 1,
                                          letter->kind == LETTER_BROWSER_REQUEST));
    }
    free(letter);
}

/* One at a time, and clients take turns. */
static void serve_curves(struct clients *all) {
    if (all->curve.response && atomic_load(&all->curve.done)) {
        struct letter *response = respond_json(curve_finish(&all->curve));
        if (all->curve_client >= 0)
            send_letter(&all->slots[all->curve_client], response);
        else
            free(response);
    }
    for (int i = 0; i < WEB_SLOTS && !all->curve.response; i++) {
        all->curve_client = all->curve_turn = (all->curve_turn + 1) % WEB_SLOTS;
        struct client *client = &all->slots[all->curve_client];
        if (!client->wants_curve)
            continue;
        const int chain =
            model_find_chain(all->core, client->wants_curve->bytes + strlen(ROUTE_CURVE));
        free(client->wants_curve);
        client->wants_curve = NULL;
        if (chain < 0)
            send_letter(client, respond_error(HTTP_NOT_FOUND, "There is no such chain.\n"));
        else if (!curve_start(&all->curve, all->core, chain, all->wake_fd))
            drop(client);
    }
}

static int on_wake(sd_event_source *source, int fd, uint32_t events, void *user) {
    (void)source, (void)events;
    struct clients *all = user;
    eventfd_t count = 0;
    eventfd_read(fd, &count);
    const uint64_t end = clock_now() + TURN;
    for (struct letter *letter; (letter = bridge_take(all->bridge));) {
        take_letter(&all->slots[letter->client], letter);
        if (clock_now() > end) {
            eventfd_write(fd, 1);
            break;
        }
    }
    serve_curves(all);
    return 0;
}

int clients_count(const struct clients *clients) {
    return clients->bridge ? bridge_count(clients->bridge) : 0;
}

static struct client *find_vacant(struct clients *all) {
    FOR_EACH (client, all->slots, WEB_SLOTS) {
        if (!client->used)
            return client;
    }
    return NULL;
}

bool clients_are_leaving(struct clients *clients) {
    return !find_vacant(clients);
}

/* When all are taken, the plain connection that has been silent longest gives way. */
static struct client *find_room(struct clients *all) {
    const int stalest =
        clients_count(all) == WEB_MAX_CLIENTS ? bridge_drop_stalest(all->bridge) : -1;
    if (stalest >= 0)
        all->slots[stalest].dropped = true;
    return clients_count(all) < WEB_MAX_CLIENTS ? find_vacant(all) : NULL;
}

void clients_admit(struct clients *clients, int fd, const union net_address *from) {
    if (!clients->bridge) {
        clients->bridge = bridge_start(clients->wake_fd);
        clients_follow_plan(clients, false);
    }
    struct client *client = clients->bridge ? find_room(clients) : NULL;
    if (!client) {
        close(fd);
        return;
    }
    *client = (struct client){.all = clients, .used = true, .from = *from};
    bridge_adopt(clients->bridge, index_of(client), fd);
}

void clients_follow_plan(struct clients *clients, bool all) {
    const struct plan *plan = core_plan(clients->core);
    if (!clients->bridge)
        return;
    struct arena arena = {0};
    bridge_set_names(clients->bridge, guard_names(&arena, plan->web.hosts));
    arena_free(&arena);
    FOR_EACH (client, clients->slots, WEB_SLOTS) {
        if (client->used && (all || !net_allows(plan, &client->from.any)))
            drop(client);
    }
}

void clients_announce(struct clients *clients, const char *changed_path) {
    char text[128];
    const int size =
        snprintf(text, sizeof text, "{\"COMMAND\":\"PATH_CHANGED\",\"DATA\":\"%s\"}", changed_path);
    FOR_EACH (client, clients->slots, WEB_SLOTS) {
        if (client->peer)
            send_letter(client, letter_new(LETTER_TEXT, 0, text, (size_t)size));
    }
}

struct clients *clients_new(struct core *core, struct osc *osc) {
    struct clients *clients = calloc(1, sizeof *clients);
    if (!clients)
        return NULL;
    clients->core = core;
    clients->osc = osc;
    for (int i = 0; i < WEB_SLOTS; i++)
        clients->slots[i].all = clients;
    clients->wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (clients->wake_fd >= 0 &&
        (clients->wake = loop_watch(core_loop(core), clients->wake_fd, on_wake, clients)))
        return clients;
    free(clients);
    return NULL;
}

void clients_free(struct clients *clients) {
    if (!clients)
        return;
    if (clients->curve.response)
        json_decref(curve_finish(&clients->curve));
    for (int i = 0; i < WEB_SLOTS; i++)
        forget(&clients->slots[i]);
    bridge_stop(clients->bridge);
    sd_event_source_disable_unref(clients->wake);
    free(clients);
}

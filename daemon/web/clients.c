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
enum { BURST = 256 };

struct web_client {
    struct clients *all;
    bool used, dropped;
    union net_address from;
    struct peer *peer;          /* once it is a WebSocket */
    struct letter *wants_curve; /* its request, while another curve is being measured */
};

struct clients {
    struct core *core;
    struct peer_context context;
    struct bridge *bridge; /* from the first connection on */
    sd_event_source *wake;
    int wake_fd;
    struct curve *curve;
    int curve_client, curve_turn; /* -1 once the one who asked has gone */
    struct web_client seats[WEB_SLOTS];
};

static int index_of(const struct web_client *client) {
    return (int)(client - client->all->seats);
}

static void send_letter(const struct web_client *client, struct letter *letter) {
    bridge_send(client->all->bridge, index_of(client), letter);
}

static bool send_packet(void *client, const void *packet, size_t size, bool can_wait) {
    (void)can_wait;
    send_letter(client, letter_new(LETTER_BINARY, 0, packet, size));
    return true;
}

static const struct transport websocket = {{send_packet, BURST, .typed = true}};

static void drop(struct web_client *client) {
    client->dropped = true;
    bridge_drop(client->all->bridge, index_of(client));
}

static void forget(struct web_client *client) {
    if (client->all->curve_client == index_of(client))
        client->all->curve_client = -1;
    peer_free(client->peer);
    free(client->wants_curve);
    *client = (struct web_client){.all = client->all};
}

static void take_command(const struct web_client *client, const struct letter *letter) {
    json_t *json = json_loadb(letter->bytes, letter->size, 0, NULL);
    const char *command = NULL, *path = NULL;
    if (json_unpack(json, "{ss ss}", "COMMAND", &command, "DATA", &path) == 0 &&
        (strcmp(command, "LISTEN") == 0 || strcmp(command, "IGNORE") == 0))
        recipient_listen(peer_recipient(client->peer), path, strcmp(command, "LISTEN") == 0);
    json_decref(json);
}

/* Takes the letter. */
static void take_letter(struct web_client *client, struct letter *letter) {
    struct clients *all = client->all;
    if (letter->kind == LETTER_CLOSED) {
        forget(client);
    } else if (client->dropped) {
        /* What it sent before it was shut out counts no more. */
    } else if (letter->kind == LETTER_OPENED) {
        client->peer = peer_new(all->context, &websocket, client, "a web client");
        if (!client->peer)
            drop(client);
    } else if (letter->kind == LETTER_BINARY) {
        peer_receive(client->peer, letter->bytes, letter->size);
    } else if (letter->kind == LETTER_TEXT) {
        take_command(client, letter);
    } else if (strncmp(letter->bytes, ROUTE_CURVE, strlen(ROUTE_CURVE)) == 0) {
        client->wants_curve = letter;
        return;
    } else {
        send_letter(client,
                    route_request(all->context.control, letter->bytes, strchr(letter->bytes, 0) + 1,
                                  letter->kind == LETTER_BROWSER_REQUEST));
    }
    free(letter);
}

/* One at a time, and clients take turns. */
static void serve_curves(struct clients *all) {
    for (int i = 0; i < WEB_SLOTS && !curve_is_busy(all->curve); i++) {
        all->curve_client = all->curve_turn = (all->curve_turn + 1) % WEB_SLOTS;
        struct web_client *client = &all->seats[all->curve_client];
        if (!client->wants_curve)
            continue;
        const int chain =
            model_find_chain(all->core, client->wants_curve->bytes + strlen(ROUTE_CURVE));
        free(client->wants_curve);
        client->wants_curve = NULL;
        if (chain < 0)
            send_letter(client, respond_error(HTTP_NOT_FOUND, "There is no such chain.\n"));
        else
            curve_start(all->curve, chain);
    }
}

static void on_curve(void *user, json_t *curve) {
    struct clients *all = user;
    if (all->curve_client < 0)
        json_decref(curve);
    else if (curve)
        send_letter(&all->seats[all->curve_client], respond_json(curve));
    else
        drop(&all->seats[all->curve_client]);
    serve_curves(all);
}

static int on_wake(sd_event_source *source, int fd, uint32_t events, void *user) {
    (void)source, (void)events;
    struct clients *all = user;
    eventfd_t count = 0;
    eventfd_read(fd, &count);
    const uint64_t end = clock_now() + TURN;
    for (struct letter *letter; (letter = bridge_take(all->bridge));) {
        take_letter(&all->seats[letter->client], letter);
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

static struct web_client *find_vacant(struct clients *all) {
    FOR_EACH (client, all->seats, WEB_SLOTS) {
        if (!client->used)
            return client;
    }
    return NULL;
}

bool clients_are_leaving(struct clients *clients) {
    return !find_vacant(clients);
}

/* When all are taken, the plain connection that has been silent longest gives way. */
static struct web_client *find_room(struct clients *all) {
    const int stalest =
        clients_count(all) == WEB_MAX_CLIENTS ? bridge_drop_stalest(all->bridge) : -1;
    if (stalest >= 0)
        all->seats[stalest].dropped = true;
    return clients_count(all) < WEB_MAX_CLIENTS ? find_vacant(all) : NULL;
}

void clients_admit(struct clients *clients, int fd, const union net_address *from) {
    if (!clients->bridge) {
        clients->bridge = bridge_start(clients->wake_fd);
        clients_follow_plan(clients, false);
    }
    struct web_client *client = clients->bridge ? find_room(clients) : NULL;
    if (!client) {
        close(fd);
        return;
    }
    *client = (struct web_client){.all = clients, .used = true, .from = *from};
    bridge_adopt(clients->bridge, index_of(client), fd);
}

void clients_follow_plan(struct clients *clients, bool all) {
    const struct plan *plan = core_plan(clients->core);
    if (!clients->bridge)
        return;
    struct arena arena = {0};
    bridge_set_names(clients->bridge, guard_names(&arena, plan->web.hosts));
    arena_free(&arena);
    FOR_EACH (client, clients->seats, WEB_SLOTS) {
        if (client->used && (all || !net_allows(plan, &client->from.any)))
            drop(client);
    }
}

void clients_announce(struct clients *clients, const char *changed_path) {
    char text[128];
    const int size =
        snprintf(text, sizeof text, "{\"COMMAND\":\"PATH_CHANGED\",\"DATA\":\"%s\"}", changed_path);
    FOR_EACH (client, clients->seats, WEB_SLOTS) {
        if (client->peer)
            send_letter(client, letter_new(LETTER_TEXT, 0, text, (size_t)size));
    }
}

struct clients *clients_new(struct peer_context context) {
    struct core *core = control_core(context.control);
    struct clients *clients = calloc(1, sizeof *clients);
    if (!clients)
        return NULL;
    clients->core = core;
    clients->context = context;
    clients->curve = curve_new(core, on_curve, clients);
    for (int i = 0; i < WEB_SLOTS; i++)
        clients->seats[i].all = clients;
    clients->wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (clients->wake_fd >= 0)
        clients->wake = loop_watch(core_loop(core), clients->wake_fd, on_wake, clients);
    if (clients->curve && clients->wake)
        return clients;
    clients_free(clients);
    return NULL;
}

void clients_free(struct clients *clients) {
    if (!clients)
        return;
    curve_free(clients->curve);
    for (int i = 0; i < WEB_SLOTS; i++)
        forget(&clients->seats[i]);
    bridge_stop(clients->bridge);
    sd_event_source_disable_unref(clients->wake);
    free(clients);
}

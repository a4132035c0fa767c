#include "daemon/tool/remote_find.h"

#include <errno.h>
#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "config/load.h"
#include "daemon/osc/instance_file.h"

enum { DEFAULT_PORT = 9900, MAX_SIGHTINGS = 32, GLANCE_MS = 500 };

static void set_place(struct remote_place *place, const char *listen, int port) {
    union net_address address;
    if (net_parse(listen, port, &address) && net_is_wildcard(&address))
        listen = "127.0.0.1";
    (void)snprintf(place->host, sizeof place->host, "%.*s", (int)sizeof place->host - 1, listen);
    place->port = port;
}

static bool is_this_machine(const char *host) {
    union net_address address;
    return !host || strcmp(host, "localhost") == 0 ||
           (net_parse(host, 0, &address) && net_is_loopback(&address.any));
}

/* With a `port`, only if the config has that one. */
static void place_from_config(struct remote_place *place, int port) {
    char *path = config_default_path();
    struct load_report report = {0};
    struct plan *plan = path ? config_load(path, &report) : NULL;
    if (plan && (!port || port == plan->osc.port))
        set_place(place, plan->network.listen, plan->osc.port);
    if (plan)
        plan_free(plan);
    arena_free(&report.errors.arena);
    free(path);
}

static const struct running_daemon *choose(const struct running_daemon *daemons, int count) {
    if (count == 1)
        return daemons;
    char *path = config_default_path();
    char *absolute = path ? realpath(path, NULL) : NULL;
    const struct running_daemon *chosen = NULL;
    int candidates = 0;
    for (int i = 0; i < count; i++) {
        if (strcmp(daemons[i].config, absolute ? absolute : "") == 0) {
            chosen = &daemons[i];
            candidates++;
        }
    }
    free(absolute);
    free(path);
    return candidates == 1 ? chosen : NULL;
}

static bool find_here(int port, struct remote_place *place) {
    static struct running_daemon daemons[MAX_SIGHTINGS];
    const int seen = instance_files_read(daemons, MAX_SIGHTINGS);
    int count = 0;
    for (int i = 0; i < seen; i++)
        if (!port || daemons[i].port == port)
            daemons[count++] = daemons[i];
    if (count == 0) {
        place_from_config(place, port);
        return true;
    }
    const struct running_daemon *chosen = choose(daemons, count);
    if (chosen) {
        set_place(place, chosen->address, chosen->port);
        return true;
    }
    (void)fprintf(stderr, "sweepctl: %d daemons are running; choose one:\n", count);
    for (int i = 0; i < count; i++) {
        set_place(place, daemons[i].address, daemons[i].port);
        (void)fprintf(stderr, "  --host %s --port %d  (%s)\n", place->host, place->port,
                      *daemons[i].config ? daemons[i].config : "built-in config");
    }
    return false;
}

bool remote_find(const struct tool_options *options, struct remote_place *place) {
    set_place(place, "localhost", options->port ? options->port : DEFAULT_PORT);
    if (is_this_machine(options->host) && !(options->host && options->port) &&
        !find_here(options->port, place))
        return false;
    if (options->host) {
        const char *host = options->host + (options->host[0] == '[');
        (void)snprintf(place->host, sizeof place->host, "%.*s", (int)strcspn(host, "]"), host);
    }
    return true;
}

static int connect_to(const struct addrinfo *address, int patience_ms) {
    const int fd = socket(address->ai_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return -errno;
    const struct timeval patience = {patience_ms / 1000, patience_ms % 1000 * 1000L};
    (void)setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
    if (connect(fd, address->ai_addr, address->ai_addrlen) == 0)
        return fd;
    const int error = errno == EINPROGRESS ? ETIMEDOUT : errno;
    close(fd);
    return -error;
}

/* A socket, or else -errno; or -1 with `lookup_error` set. */
static int connect_place(const struct remote_place *place, int patience_ms, int *lookup_error) {
    char port[sizeof "-2147483648"];
    (void)snprintf(port, sizeof port, "%d", place->port);
    const struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    struct addrinfo *found = NULL;
    /* No name gives both loopback addresses, whatever /etc/hosts says. */
    const char *name = strcmp(place->host, "localhost") == 0 ? NULL : place->host;
    if ((*lookup_error = getaddrinfo(name, port, &hints, &found)))
        return -1;
    int fd = -ENOENT;
    for (const struct addrinfo *address = found; address && fd < 0; address = address->ai_next)
        fd = connect_to(address, patience_ms);
    freeaddrinfo(found);
    return fd;
}

bool remote_is_there(const struct tool_options *options) {
    struct running_daemon daemon;
    if (options->host || options->port || instance_files_read(&daemon, 1))
        return true;
    struct remote_place place = {"localhost", DEFAULT_PORT};
    place_from_config(&place, 0);
    const int fd = connect_place(&place, GLANCE_MS, &(int){0});
    if (fd >= 0)
        close(fd);
    return fd >= 0;
}

int remote_connect(const struct remote_place *place, int patience_ms) {
    int error = 0;
    const int fd = connect_place(place, patience_ms, &error);
    if (fd >= 0)
        return fd;
    if (error) {
        (void)fprintf(stderr, "sweepctl: cannot find %s: %s\n", place->host, gai_strerror(error));
        return -1;
    }
    (void)fprintf(
        stderr, "sweepctl: cannot reach sweepd at %s port %d: %s\n%s\n", place->host, place->port,
        strerror(-fd),
        is_this_machine(place->host)
            ? "Start it, or name its osc.port with --port."
            : "Check that it runs, and that its network.listen is \"0.0.0.0\" or \"::\".");
    return -1;
}

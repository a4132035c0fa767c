#include "daemon/osc/resolver.h"

#include <netdb.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The thread owns this and shares nothing else, so nobody ever has to wait for it. */
struct lookup {
    int fd, port;
    char host[];
};

static void *look_up(void *user) {
    struct lookup *lookup = user;
    const struct addrinfo hints = {.ai_socktype = SOCK_DGRAM};
    struct addrinfo *found = NULL;
    struct resolved resolved = {.error = getaddrinfo(lookup->host, NULL, &hints, &found)};
    if (!resolved.error && found) {
        /* Most OSC programs listen on IPv4 alone. */
        const struct addrinfo *best = found;
        while (best && best->ai_family != AF_INET)
            best = best->ai_next;
        best = best ? best : found;
        memcpy(&resolved.address, best->ai_addr, best->ai_addrlen);
        net_set_port(&resolved.address, lookup->port);
        freeaddrinfo(found);
    }
    (void)send(lookup->fd, &resolved, sizeof resolved, MSG_NOSIGNAL);
    close(lookup->fd);
    free(lookup);
    return NULL;
}

static bool start_thread(struct lookup *lookup) {
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    pthread_t thread;
    const bool started = pthread_create(&thread, NULL, look_up, lookup) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (started)
        pthread_detach(thread);
    return started;
}

int resolver_start(const char *host, int port) {
    int fds[2];
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0, fds) < 0)
        return -1;
    const size_t host_size = strlen(host) + 1;
    struct lookup *lookup = malloc(sizeof *lookup + host_size);
    if (lookup) {
        lookup->fd = fds[1];
        lookup->port = port;
        memcpy(lookup->host, host, host_size);
        if (start_thread(lookup))
            return fds[0];
    }
    free(lookup);
    close(fds[0]);
    close(fds[1]);
    return -1;
}

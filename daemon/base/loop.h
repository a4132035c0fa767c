/* Descriptors on the main loop. */
#pragma once

#include <sys/epoll.h>
#include <systemd/sd-event.h>
#include <unistd.h>

#include "dsp/bounds.h"

/* Watches `fd` for input, and takes it over: it closes with the source, or now if that is NULL. */
MUST_USE static inline sd_event_source *loop_watch(sd_event *loop, int fd,
                                                   sd_event_io_handler_t handler, void *user) {
    sd_event_source *source = NULL;
    if (sd_event_add_io(loop, &source, fd, EPOLLIN, handler, user) < 0) {
        close(fd);
        return NULL;
    }
    sd_event_source_set_io_fd_own(source, true);
    return source;
}

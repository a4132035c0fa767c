#include "daemon/osc/timer.h"

#include <time.h>

enum { NS_PER_US = 1000, ACCURACY_US = 500 };

uint64_t osc_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * SECOND + (uint64_t)now.tv_nsec;
}

static int on_time(sd_event_source *source, uint64_t time, void *user) {
    (void)source, (void)time;
    struct osc_timer *timer = user;
    timer->armed = false;
    timer->fire(timer->user);
    return 0;
}

bool osc_timer_open(struct osc_timer *timer, sd_event *loop, void (*fire)(void *user), void *user) {
    *timer = (struct osc_timer){.fire = fire, .user = user};
    if (sd_event_add_time(loop, &timer->source, CLOCK_MONOTONIC, 0, ACCURACY_US, on_time, timer) <
        0)
        return false;
    osc_timer_stop(timer);
    return true;
}

void osc_timer_close(struct osc_timer *timer) {
    timer->source = sd_event_source_disable_unref(timer->source);
}

void osc_timer_by(struct osc_timer *timer, uint64_t when) {
    if (timer->armed && timer->when <= when)
        return;
    timer->armed = true;
    timer->when = when;
    sd_event_source_set_time(timer->source, (when + NS_PER_US - 1) / NS_PER_US);
    sd_event_source_set_enabled(timer->source, SD_EVENT_ONESHOT);
}

void osc_timer_stop(struct osc_timer *timer) {
    timer->armed = false;
    sd_event_source_set_enabled(timer->source, SD_EVENT_OFF);
}

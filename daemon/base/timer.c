#include "daemon/base/timer.h"

enum { NS_PER_US = 1000, ACCURACY_US = 250 }; /* sd-event's default is a quarter of a second */

static int on_time(sd_event_source *source, uint64_t time, void *user) {
    (void)source, (void)time;
    struct timer *timer = user;
    timer->armed = false;
    timer->fire(timer->user);
    return 0;
}

bool timer_open(struct timer *timer, sd_event *loop, void (*fire)(void *user), void *user) {
    *timer = (struct timer){.fire = fire, .user = user};
    if (sd_event_add_time(loop, &timer->source, CLOCK_MONOTONIC, 0, ACCURACY_US, on_time, timer) <
        0)
        return false;
    timer_stop(timer);
    return true;
}

void timer_close(struct timer *timer) {
    timer->source = sd_event_source_disable_unref(timer->source);
}

void timer_at(struct timer *timer, uint64_t when) {
    timer->armed = true;
    timer->when = when;
    sd_event_source_set_time(timer->source, (when + NS_PER_US - 1) / NS_PER_US);
    sd_event_source_set_enabled(timer->source, SD_EVENT_ONESHOT);
}

void timer_by(struct timer *timer, uint64_t when) {
    if (!timer->armed || timer->when > when)
        timer_at(timer, when);
}

void timer_stop(struct timer *timer) {
    timer->armed = false;
    sd_event_source_set_enabled(timer->source, SD_EVENT_OFF);
}

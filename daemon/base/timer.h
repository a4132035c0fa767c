/* One-shot timers on the main loop, in the time of clock.h. */
#pragma once

#include <stdbool.h>
#include <systemd/sd-event.h>

#include "daemon/base/clock.h"
#include "dsp/bounds.h"

/* It stays in place from timer_open() to timer_close(). Closing a zeroed one is fine. */
struct timer {
    sd_event_source *source;
    void (*fire)(void *user);
    void *user;
    bool armed;
    uint64_t when;
};

MUST_USE bool timer_open(struct timer *timer, sd_event *loop, void (*fire)(void *user), void *user);
void timer_close(struct timer *timer);

void timer_at(struct timer *timer, uint64_t when);
void timer_by(struct timer *timer, uint64_t when); /* unless it is set to fire sooner */
void timer_stop(struct timer *timer);

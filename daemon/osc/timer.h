/* One-shot timers on the main loop. Times are CLOCK_MONOTONIC, in ns. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <systemd/sd-event.h>

#include "dsp/bounds.h"

#define MILLISECOND UINT64_C(1000000)
#define SECOND (1000 * MILLISECOND)

/* It stays in place from osc_timer_open() to osc_timer_close(). Closing a zeroed one is fine. */
struct osc_timer {
    sd_event_source *source;
    void (*fire)(void *user);
    void *user;
    bool armed;
    uint64_t when;
};

uint64_t osc_now(void);

MUST_USE bool osc_timer_open(struct osc_timer *timer, sd_event *loop, void (*fire)(void *user),
                             void *user);
void osc_timer_close(struct osc_timer *timer);

/* Fires at `when`, unless it is already set to fire sooner. */
void osc_timer_by(struct osc_timer *timer, uint64_t when);
void osc_timer_stop(struct osc_timer *timer);

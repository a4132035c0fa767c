/* The chains' levels. The audio thread wakes nobody, so they are polled: only while the chain of a
 * wanted one runs. */
#pragma once

#include "daemon/control/control.h"

/* Both take a meter's number in the address index. */
struct meter_events {
    bool (*is_wanted)(void *user, int number);
    void (*moved)(void *user, int number);
    void *user;
};

struct meters;

MUST_USE struct meters *meters_new(const struct control *control, struct meter_events events);
void meters_free(struct meters *meters);

void meters_follow_plan(struct meters *meters);
void meters_wake(struct meters *meters); /* one more may be wanted, or running */

float meter_level(const struct core *core, struct meter meter); /* dB */

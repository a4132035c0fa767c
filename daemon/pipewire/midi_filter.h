/* The filter behind the node sweepd-midi: its ports, and the way to them from the main thread. */
#pragma once

#include "daemon/midi/batch.h"
#include "daemon/pipewire/session.h"

#define MIDI_NODE_NAME "sweepd-midi"

struct midi_filter;

struct midi_filter_events {
    void (*take)(void *user, const struct midi_batch *batch); /* of one cycle or more */
    void (*running)(void *user);                              /* see midi_filter_await() */
    void *user;
};

MUST_USE struct midi_filter *midi_filter_new(sd_event *loop, struct session *session,
                                             struct midi_filter_events events); /* may be NULL */
void midi_filter_free(struct midi_filter *filter);

/* NULL until the registry has it. */
const struct global_port *midi_filter_port(const struct midi_filter *filter,
                                           enum pw_direction direction);

/* The output is made when it is first wanted, and stays. Ask again at each of the session's
 * `changed` events: a filter that runs must stop first. */
void midi_filter_want_output(struct midi_filter *filter, bool wanted);

void midi_filter_want_clock(struct midi_filter *filter, bool wanted);

/* Asks for a `running` event, from the first cycle after that time. */
void midi_filter_await(struct midi_filter *filter, uint64_t time);

/* Takes what is waiting now. The loop does that by itself too. */
void midi_filter_read(struct midi_filter *filter);

/* They leave in the next cycles. */
void midi_filter_send(struct midi_filter *filter, const struct midi_event *events, int count);

/* What the ports of midi.output are sent: each mapped value, whenever its control does not show it.
 * Main thread only. */
#pragma once

#include "daemon/control/control.h"
#include "daemon/midi/controls.h"

struct midi_feedback;

typedef void midi_send_fn(void *user, const struct midi_event *events, int count);

MUST_USE struct midi_feedback *midi_feedback_new(struct control *control, midi_send_fn *send,
                                                 void *user); /* NULL without memory */
void midi_feedback_free(struct midi_feedback *feedback);

void midi_feedback_port_came(struct midi_feedback *feedback, bool output);

/* For every channel message that arrives. */
bool midi_feedback_is_echo(struct midi_feedback *feedback, struct midi_event event);

/* The control of the tree's MIDI mapping `index` has moved. */
void midi_feedback_heard(struct midi_feedback *feedback, int index, struct midi_move move);

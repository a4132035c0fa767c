/* Joins midi.h to the MIDI ports that the plan names, by the node sweepd-midi or the sequencer. */
#pragma once

#include "daemon/control/control.h"
#include "daemon/pipewire/session.h"

struct midi_node;

MUST_USE struct midi_node *midi_node_new(struct control *control,
                                         struct session *session); /* may be NULL */
void midi_node_free(struct midi_node *midi);

/* From the ports that midi.input names, or else from every MIDI device, while there is a use for
 * them; and to the ports that midi.output names. Call it at the session's `changed` event. */
void midi_node_want_links(struct midi_node *midi);
void midi_node_report(const struct midi_node *midi, json_t *status);

/* The node sweepd-midi. Its control and program changes go by `midi.map`. */
#pragma once

#include "daemon/control/core.h"
#include "daemon/pipewire/session.h"

struct midi;

MUST_USE struct midi *midi_new(struct core *core, struct session *session); /* may be NULL */
void midi_free(struct midi *midi);

/* From the ports that midi.input names, or else from every MIDI device; none with an empty map. */
void midi_want_links(struct midi *midi);
void midi_report(const struct midi *midi, json_t *status);

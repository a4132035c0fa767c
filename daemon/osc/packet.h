/* OSC packets as messages. liblo decodes and encodes a message; the walk over bundles is here,
 * because liblo's has no bounds. */
#pragma once

#include <lo/lo.h>

#include "daemon/control/message.h"

enum { OSC_MAX_PACKET = 64 * 1024, OSC_MAX_DEPTH = 8, OSC_MAX_ARGUMENTS = 256 };

/* Returns NULL to go on, else why the packet is refused. The message lasts for the call, and has no
 * time; `time_tag` is the latest of the bundles around it, and 0 outside any. */
typedef const char *packet_visit_fn(void *user, const struct message *message, uint64_t time_tag);

/* Visits each message in order. Returns NULL, or the first fault: the visitor's or the packet's.
 * A fault may come after some visits, so a visitor should only take notes. */
MUST_USE const char *packet_walk(const void *packet, size_t size, packet_visit_fn *visit,
                                 void *user);

/* Nanoseconds from the wall-clock time `now` to a time tag; 0 for one that has passed. */
uint64_t packet_time_ahead(uint64_t time_tag, struct timespec now);

/* Encodes and frees `message`. Returns the size, or 0 if it is NULL or does not fit. */
size_t packet_encode(const char *address, lo_message message, char packet[OSC_MAX_PACKET]);

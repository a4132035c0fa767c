/* A keyboard's messages, for the `note` modulators. What is held is kept by the rack, where a
 * reload and a panic reach it. Main thread only. */
#pragma once

#include "daemon/control/tree.h"
#include "daemon/midi/event.h"

struct keys;

MUST_USE struct keys *keys_new(struct tree *tree); /* NULL without memory */
void keys_free(struct keys *keys);                 /* releases them first */

bool keys_are_followed(const struct keys *keys); /* the plan has a `note` modulator */

/* Any channel message. Returns whether a modulator follows it. */
bool keys_take(struct keys *keys, struct midi_event event);

/* Lifts every key and pedal, and centres the pitch bend. */
void keys_release(struct keys *keys);

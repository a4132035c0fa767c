/* The keys that are held, for the `note` modulators. Main thread only. */
#pragma once

#include "daemon/control/tree.h"
#include "daemon/midi/event.h"

struct keys;

MUST_USE struct keys *keys_new(struct tree *tree); /* NULL without memory */
void keys_free(struct keys *keys);                 /* releases them first */

bool keys_are_followed(const struct keys *keys); /* the plan has a `note` modulator */

/* Any channel message. Returns whether a modulator follows it. */
bool keys_take(struct keys *keys, struct midi_event event);
void keys_release(struct keys *keys);

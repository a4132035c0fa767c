/* A learnt mapping as JSON, and as a line of the config. Both have the same keys. Any thread. */
#pragma once

#include <jansson.h>

#include "daemon/store/snapshot.h"

json_t *binding_encode(const struct binding *binding); /* a new reference */

/* Its text points into `object`. False unless that is a whole binding. */
MUST_USE bool binding_decode(const json_t *object, struct binding *binding);

const char *binding_line(struct arena *arena, const struct binding *binding);

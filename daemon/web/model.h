/* What the panel draws, as JSON: model.js has its shape. Values come over the WebSocket. */
#pragma once

#include "daemon/control/core.h"

json_t *model_describe(const struct core *core);

/* NULL for a chain that the plan lacks. */
json_t *model_describe_chain(const struct core *core, const char *name);

/* Its index, or -1. */
int model_find_chain(const struct core *core, const char *name);

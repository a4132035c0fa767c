/* From a request to its response. Each returns NULL when memory runs out. */
#pragma once

#include "daemon/control/control.h"
#include "daemon/web/bridge.h"

/* Followed by a chain's name. It takes time, so the server answers it itself. */
#define ROUTE_CURVE "/sweepd/response/"

struct letter *route_request(const struct control *control, const char *path, const char *query,
                             bool browser);
struct letter *respond_json(json_t *json); /* takes it */
struct letter *respond_error(int status, const char *text);

/* The parameter tree as OSCQuery describes it (the Vidvox OSCQuery proposal). */
#pragma once

#include "daemon/control/control.h"

enum { HTTP_OK = 200, HTTP_NO_CONTENT = 204, HTTP_BAD_REQUEST = 400, HTTP_NOT_FOUND = 404 };

/* The HTTP status. With HTTP_OK, `answer` is a new reference. `attribute` may be empty. */
int query_answer(const struct control *control, const char *path, const char *attribute,
                 json_t **answer);

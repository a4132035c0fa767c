/* The status, as JSON: the part that the control layer knows. */
#pragma once

#include <jansson.h>

#include "daemon/control/rack.h"

struct status_facts {
    const struct plan *plan;
    const struct rack *rack;
    const char *state_dir, *reload_errors; /* either may be NULL */
    int save_error;
};
json_t *status_describe(struct status_facts facts); /* a new reference */

void status_add_problem(json_t *status, const char *format, ...) PRINTF_LIKE(2, 3);

/* A JSON string from any bytes, such as a path; null for NULL. */
json_t *json_text(const char *text);

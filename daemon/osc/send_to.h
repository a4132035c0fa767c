/* The permanent subscribers of osc.send_to. Names are looked up on threads of their own. */
#pragma once

#include "daemon/osc/udp.h"

struct send_to;

MUST_USE struct send_to *send_to_new(const struct core *core, struct udp *udp); /* may be NULL */
void send_to_free(struct send_to *send_to);

void send_to_follow_plan(struct send_to *send_to);

/* The recipient's host is unreachable, so its name may have a new address. */
void send_to_look_again(struct send_to *send_to, const struct recipient *recipient);

void send_to_add_problems(const struct send_to *send_to, json_t *problems);

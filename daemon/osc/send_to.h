/* The permanent subscribers of osc.send_to. Names are looked up on threads of their own. */
#pragma once

#include "daemon/osc/peer.h"

/* Brings them in line with the plan. Not while a packet is being handled. */
void send_to_follow(struct osc *osc);
void send_to_stop(struct osc *osc);

/* The peer's host is unreachable, so its name may have a new address. */
void send_to_look_again(struct osc *osc, const struct osc_peer *peer);

void send_to_add_problems(const struct osc *osc, json_t *problems);

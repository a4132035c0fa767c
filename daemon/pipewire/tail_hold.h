/* Lets tails ring out. A chain's links to its device are passive, so that the device can suspend;
 * but then PipeWire stops the chain the moment that its last player does. A tail hold is a node
 * that listens to the chain and does nothing. It is linked until the chain has fallen silent. */
#pragma once

#include "config/plan.h"
#include "daemon/pipewire/session.h"

struct tail_hold;

/* Whether the chain, which has its units, needs one while it is awake. */
bool tail_hold_is_needed(const struct chain_config *chain);

/* `changed` is called when it starts or ceases to hold. NULL if the node cannot be made. */
MUST_USE struct tail_hold *tail_hold_new(struct session *session, const struct chain_config *config,
                                         void (*changed)(void *user), void *user);

/* These three take NULL too. */
void tail_hold_free(struct tail_hold *hold);
uint32_t tail_hold_node_id(const struct tail_hold *hold); /* or SPA_ID_INVALID */
bool tail_hold_is_holding(const struct tail_hold *hold);

/* The chain may have a tail from now on. */
void tail_hold_start(struct tail_hold *hold);

/* A few times a second while the chain runs. */
void tail_hold_tick(struct tail_hold *hold, bool quiet);

/* Names its link from an output of that node, while it holds. */
void tail_hold_want_link(const struct tail_hold *hold, uint32_t node);

/* One chain in PipeWire's graph: the nodes that carry its audio, its tail hold, its controls, and
 * its links to devices. */
#pragma once

#include "daemon/control/control.h"
#include "daemon/pipewire/link_target.h"

struct chain_nodes;

struct chain_nodes_events {
    void (*look_by)(void *user,
                    uint64_t when); /* its state or the links that it wants have changed */
    void *user;
};

/* For the plan's chain of that index. NULL when memory runs out. */
MUST_USE struct chain_nodes *chain_nodes_new(struct control *control, struct session *session,
                                             int chain, struct chain_nodes_events events);
void chain_nodes_free(struct chain_nodes *nodes);

/* What it takes to become `chain`, which is NULL if the plan has it no more. */
enum chain_fit { CHAIN_FITS, CHAIN_MUST_MOVE, CHAIN_MUST_GO };
enum chain_fit chain_nodes_fit(const struct chain_nodes *nodes, const struct chain_config *chain,
                               const struct chain_handle *handle);

/* Takes a new config, for which it need not go. */
void chain_nodes_update(struct chain_nodes *nodes, const struct chain_config *chain);

/* Takes the devices that it should have now. */
void chain_nodes_move(struct chain_nodes *nodes);

/* Names all its links, for links_want(). */
void chain_nodes_want_links(struct chain_nodes *nodes);
bool chain_nodes_are_linked(const struct chain_nodes *nodes); /* to every device that it needs */

void chain_nodes_set_awake(struct chain_nodes *nodes, bool awake);

/* A value of the chain has changed. Returns whether it is the first since the controls were sent,
 * which the next tick does. */
bool chain_nodes_note_value(struct chain_nodes *nodes);

/* A few times a second while it runs. */
void chain_nodes_tick(struct chain_nodes *nodes);

struct chain_nodes_state {
    bool awake, running;
    bool failed;     /* PipeWire refused or removed a node */
    bool holds_tail; /* its tail hold keeps it running */
    bool must_pause; /* so that its ports can change */
};
struct chain_nodes_state chain_nodes_state(const struct chain_nodes *nodes);

/* Of the node that takes or gives its audio, and of its tail hold; SPA_ID_INVALID unless PipeWire
 * has it. */
uint32_t chain_nodes_id(const struct chain_nodes *nodes, enum pw_direction side);
uint32_t chain_nodes_tail_id(const struct chain_nodes *nodes);

const struct chain_config *chain_nodes_config(const struct chain_nodes *nodes); /* with no units */
struct chain_handle *chain_nodes_handle(const struct chain_nodes *nodes);
const struct link_target *chain_nodes_target(const struct chain_nodes *nodes,
                                             enum pw_direction side);
const struct dropouts *chain_nodes_dropouts(const struct chain_nodes *nodes);
const struct volume *chain_nodes_volume(const struct chain_nodes *nodes); /* NULL for a filter */

/* The messages under /sweepd/ that are not parameters. Checking one changes nothing, so that a
 * bundle can be refused whole. */
#pragma once

#include "daemon/osc/peer.h"

struct osc_command;

/* A checked message that is not a change of the tree. */
struct action {
    const struct osc_command *command; /* NULL for a button's release */
    const char *text;                  /* a preset's name, or a pattern */
    float glide_ms;
    int32_t number;
    uint64_t when; /* 0 for now */
};

enum osc_command_trait {
    COSTLY = 1,     /* it writes a file, builds a report or touches every parameter */
    LAST = 2,       /* it runs after all else in its packet, whose parameters it would free */
    NEEDS_PEER = 4, /* it means nothing once its sender has gone */
    SEARCHES = 8,   /* it matches `text` against every address */
    ON_FRAME = 16,  /* it takes `when` to the audio thread itself */
};

struct osc_command {
    const char *address;
    const char *(*check)(struct osc_peer *peer, const struct message *message,
                         struct action *action);
    const char *(*run)(struct osc *osc, struct osc_peer *peer, const struct action *action);
    unsigned traits;
};

/* Fills in `action`, whose text points into the message. Returns NULL, or the cause, which is
 * `route_unknown` itself if this is no command and no query. */
MUST_USE const char *action_check(struct osc_peer *peer, const struct message *message,
                                  struct action *action);

/* Runs it, and tells the peer if it fails. The peer is NULL if it has gone. */
void action_run(struct osc *osc, struct osc_peer *peer, const struct action *action);

bool message_is_release(const struct message *message); /* a lone 0 or F */

/* A chain's parameters as PipeWire controls: /main/wah/cutoff is "wah:cutoff" on sweepd.main. */
#pragma once

#include "daemon/control/control.h"
#include "daemon/pipewire/chain_io.h"

struct controls;

/* They show on `io`, beside its volume. NULL when memory runs out. */
MUST_USE struct controls *controls_new(struct control *control, const char *chain,
                                       struct chain_io *io);
void controls_free(struct controls *controls);

/* Sends what the controls are, and their values; or the values alone. */
void controls_describe(struct controls *controls);
void controls_show_values(struct controls *controls);

/* They are stale from when a value changes until the values are sent. */
void controls_set_stale(struct controls *controls);
bool controls_are_stale(const struct controls *controls);

/* Sets the parameters that Props name, if any. */
void controls_take(struct controls *controls, const struct spa_pod *props);

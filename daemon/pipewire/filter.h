/* A chain as one node with input and output ports. */
#pragma once

#include "daemon/pipewire/chain_io.h"

/* NULL when memory runs out. */
MUST_USE struct chain_io *filter_new(const struct chain_io_setup *setup);

/* A sink or a source: a capture stream, which sets off a playback stream in the same cycle. */
#pragma once

#include "daemon/pipewire/chain_io.h"

/* NULL when memory runs out. */
MUST_USE struct chain_io *stream_pair_new(const struct chain_io_setup *setup);

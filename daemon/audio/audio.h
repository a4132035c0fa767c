/* The chains as PipeWire nodes. It follows reloads, and waits for PipeWire whenever that is away.
 */
#pragma once

#include "daemon/core/core.h"

struct audio;

/* NULL, with the cause logged, only when PipeWire's client library cannot start. */
MUST_USE struct audio *audio_start(struct core *core);
void audio_stop(struct audio *audio);

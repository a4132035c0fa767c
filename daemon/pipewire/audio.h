/* The chains as PipeWire nodes. It follows reloads, and waits for PipeWire whenever that is away.
 */
#pragma once

#include "daemon/control/control.h"

struct audio;

/* NULL, with the cause logged, only when PipeWire's client library cannot start. */
MUST_USE struct audio *audio_start(struct control *control);
void audio_stop(struct audio *audio);

/* Fades every chain out and removes its nodes, then calls `done`. */
void audio_fade_out(struct audio *audio, void (*done)(void *user), void *user);

/* Whether the audio thread has answered since the last call. It answers when idle too. */
bool audio_is_alive(struct audio *audio);

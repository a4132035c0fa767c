/* The daemon as a process: its signals, and what it tells systemd. */
#pragma once

#include "daemon/pipewire/audio.h"

/* Call it before any thread starts: they inherit the signal mask. */
void service_prepare(void);

/* Runs the loop until a signal ends it and the sound has faded out. False if it could not. */
MUST_USE bool service_run(struct core *core, struct audio *audio);

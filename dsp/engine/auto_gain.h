/* The gain behind an effect that has `auto_gain`. */
#pragma once

#include "dsp/engine/workspace.h"

/* Plain bytes with no pointers: it starts zeroed, is zeroed to forget, and is copied for a switch.
 */
struct auto_gain {
    bool started;
};

/* Audio thread. Scales the output that the kernel of `type`, which has a loudness, just wrote. */
void auto_gain_run(struct auto_gain *gain, const struct unit_type *type, const struct block *block,
                   const struct passes *passes);

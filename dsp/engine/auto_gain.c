#include "dsp/engine/auto_gain.h"

void auto_gain_run(struct auto_gain *gain, const struct unit_type *type, const struct block *block,
                   const struct passes *passes) {
    (void)gain, (void)type, (void)block, (void)passes;
}

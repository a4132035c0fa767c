#include "dsp/engine/blend.h"

#include <string.h>

void blend_channels(const struct blend *blend, const struct blend_call *call) {
    const struct passes *passes = blend->space->passes;
    const struct param_buffer *bypass = &blend->params[BLEND_BYPASS];
    const bool plain = blend_is_wholly_wet(blend);

    for (int c = 0, processed = 0; c < blend->space->channels; c++) {
        float *result = blend->result + c * DSP_CHUNK;
        const float *out = result;
        if (!(blend->channel_set >> c & 1))
            memcpy(result, call->dry[c], sizeof(float) * DSP_CHUNK);
        else if (plain)
            out = call->wet[c];
        else
            passes->blend(result, call->dry[c], call->wet[c], blend->params, processed++,
                          call->frames);

        if (bypass->mask) {
            passes->crossfade(result, out, call->in[c], bypass->frames, call->frames);
            out = result;
        }
        blend->out[c] = out;
    }
}

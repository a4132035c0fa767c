#include "dsp/plan.h"

#include <math.h>

const struct param_info blend_params[BLEND_PARAMS] = {
    [BLEND_MIX] = {PARAM_LINEAR("mix", NULL, 0, 1, 1),
                   .help = "From the input alone to the effect alone"},
    [BLEND_LEVEL] = {PARAM_LINEAR("level", "dB", -96, 24, 0),
                     .help = "Output level, after the mix"},
    [BLEND_BYPASS] = {PARAM_TOGGLE("bypass"), .help = "Fades to the untouched input"},
};

int chain_plan_add_param(struct chain_plan *chain, struct arena *arena, struct param_plan param) {
    chain->params = arena_grow(arena, chain->params, (size_t)chain->param_count, sizeof param);
    chain->params[chain->param_count] = param;
    return chain->param_count++;
}

float ceiling_gain(float db) {
    const double exact = pow(10, db / 20.0);
    return (float)exact > exact ? nextafterf((float)exact, 0) : (float)exact;
}

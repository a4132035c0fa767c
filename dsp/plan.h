/* A chain as checked plain data: config/ writes it, and graph_new() builds from it. */
#pragma once

#include <stddef.h>

#include "dsp/arena.h"
#include "dsp/param.h"

struct unit_type;

enum { PLAN_INPUT = -1, PLAN_NONE = -2 }; /* in place of a unit's index */

/* The parameters that every effect has, and the chain too, in this order. */
enum { BLEND_MIX, BLEND_LEVEL, BLEND_BYPASS, BLEND_PARAMS };
extern const struct param_info blend_params[BLEND_PARAMS];

/* One live value. Its index in chain_plan.params is its identity in the engine. Code finds a unit's
 * built-in parameters by index alone, as one is renamed when the user takes its name. */
struct param_plan {
    const char *path; /* the address after "/CHAIN/": "wah/cutoff", "wah/mod/cutoff/touch" */
    const struct param_info *info;
    float value; /* from the file */
    int unit;    /* its owner; PLAN_NONE for the chain's own */
};

/* target += amount * modulator. */
struct modulation_plan {
    int target, amount; /* parameters; the target is a PARAM_NUMBER */
    int modulator;      /* a unit */
};

struct band_plan {
    const char *name;
    uint32_t channels; /* a bit for each of the chain's channels that it filters */
};

/* An effect or a modulator. Its parameters lie together from `first_param`:
 *   1. `kernel_param_count` that its kernel sees: the type's table, then `extra_params`, then
 *      the type's band table once for each band;
 *   2. on an effect, the BLEND_PARAMS;
 *   3. the amount of each modulation. */
struct unit_plan {
    const char *name;
    const char *type_name; /* as written: it may be one from `types` */
    const struct unit_type *type;
    int first_param, kernel_param_count, param_count;

    const int *from; /* earlier effects or PLAN_INPUT, summed. A modulator has one, or none */
    int from_count;
    uint32_t channels; /* a bit for each channel to process */
    const struct modulation_plan *modulations;
    int modulation_count;
    const struct band_plan *bands;
    int band_count;

    /* Set by the type's configure(). */
    const void *data; /* no pointers, zeroed padding: it is copied and compared as bytes */
    size_t data_size;
    const struct param_info *extra_params;
    int extra_count;
};

struct chain_plan {
    const char *name;
    int channels;
    const char *positions[32]; /* "FL", "FR", ...: one for each channel */
    float ceiling;             /* dBFS */

    /* The modulators, then the effects, each in the order written. A modulator that listens to an
     * effect, itself or through its modulations, reaches only later effects. There may be no
     * effect. */
    struct unit_plan *units;
    int modulator_count, unit_count;

    struct param_plan *params; /* the chain's own BLEND_PARAMS come first */
    int param_count;
};

/* Returns its index. For a table that only this function grows. */
int chain_plan_add_param(struct chain_plan *chain, struct arena *arena, struct param_plan param);

/* A ceiling in dB as a gain. It is rounded down, so that no sample passes the figure. */
float ceiling_gain(float db);

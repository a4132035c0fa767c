/* The graph's own loops over a chunk, compiled for each instruction set as the effects are. Buffers
 * are as in `struct block` unless it says otherwise, and `out` may be an input. */
#pragma once

#include "dsp/engine/ramp.h"
#include "dsp/unit.h"

struct passes {
    /* What is left of a ramp, on each of the next frames. */
    void (*ramp)(float *out, const struct ramp *ramp, int frames);

    /* `sum`, which may be NULL, plus what is left of a leg that ends in `left` frames. */
    void (*leg)(float *out, const float *sum, const struct leg *leg, int left, int frames);

    void (*fade)(float *out, struct fade fade, int frames);

    /* offset + amount * signal. `offset` may be NULL, for none. */
    void (*modulate)(float *out, const float *offset, const struct param_buffer *amount,
                     const float *signal, int frames);

    /* `target`, moved by `offset` along the parameter's curve and held in its range. */
    void (*value)(float *out, const float *offset, float target, const struct param_info *param,
                  int frames);

    void (*add)(float *out, const float *a, const float *b, int frames);
    void (*multiply)(float *out, const float *a, const float *b, int frames);
    void (*crossfade)(float *out, const float *from, const float *to, const float *gain,
                      int frames);

    /* `mix` and `level`, from an effect's blend parameters. */
    void (*blend)(float *out, const float *dry, const float *wet, const struct param_buffer *blend,
                  int channel, int frames);

    /* The largest magnitude; NaN if there is one. */
    float (*peak)(const float *in, int frames);

    /* Copies exactly `frames`, aligned or not, held to +-limit. Returns the peak before that. */
    float (*limit)(float *out, const float *in, float limit, int frames);
};

extern const struct passes passes_baseline, passes_avx2, passes_avx512;

/* Those of the code path in use. */
const struct passes *registry_passes(void);

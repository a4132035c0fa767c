#include "dsp/loudness/pink.h"

#include <math.h>

/* Beyond this, the eighth power of a frequency could overflow. */
#define LARGEST_W 3000.0f

static float inverse_sinh(float x) {
    return copysignf(logf(fabsf(x) + sqrtf(x * x + 1)), x);
}

struct pink_warp pink_warp(float g, float width, float rate, float signal_rate, float margin) {
    const vf edges = vf_prewarp((vf){PINK_LOWEST, pink_highest(signal_rate)}, rate) / g;
    const float low = fminf(logf(edges[0]), -margin), high = fmaxf(logf(edges[1]), margin);
    const float first = inverse_sinh(low / width), last = inverse_sinh(high / width);
    return (struct pink_warp){g, width, first, (last - first) / PINK_NODES, low};
}

/* The harder pink noise is clipped, the whiter its distortion is, and the more of it comes back as
 * white aliases. The constants are fitted to renders of the ladders with one saturator, in every
 * mode, from 50 Hz to 15 kHz and at up to 36 dB of drive. */
static void add_distortion(struct pink_grid *grid, const vf *position, float driven, float rate,
                           float g) {
    const float middle_hz = 632,
                to_the_top = 3.45f; /* of the band, in octaves; nepers from there */
    const float hardness = driven / (driven + 0.061f), tilt = 0.1f + 0.454f * hardness;
    const float aliases = 0.051f * hardness * (48000 / rate) * (48000 / rate);
    const float middle = logf(PI_F * middle_hz / (rate * g));
    for (int i = 0; i < PINK_VECTORS; i++) {
        const vf height = vf_min(position[i] - middle, vf_all(to_the_top));
        grid->distortion[i] =
            grid->noise[i] * (0.52f * vf_exp(tilt * height) + aliases * vf_exp(height));
    }
}

void pink_grid(struct pink_grid *grid, float g, float width, float rate, float signal_rate,
               float driven) {
    /* A peak that crossed the band's edge would make the level jump. */
    const struct pink_warp warp = pink_warp(g, width, rate, signal_rate, 0.2f);
    const vf middles = vf_lane_indices() + 0.5f;
    vf position[PINK_VECTORS + 1];
    for (int i = 0; i < PINK_VECTORS; i++)
        position[i] = pink_position(&warp, middles + (float)(i * LANES), &grid->noise[i]);
    position[PINK_VECTORS] = warp.lowest - middles * (PINK_RUMBLE / LANES);
    grid->noise[PINK_VECTORS] = vf_all(PINK_RUMBLE / LANES);
    for (int i = 0; i <= PINK_VECTORS; i++) {
        const vf w = vf_exp(position[i]);
        grid->noise[i] *= pink_density(&warp, w);
        grid->w[i] = vf_min(w, vf_all(LARGEST_W));
    }
    if (driven > 0)
        add_distortion(grid, position, driven, rate, g);
}

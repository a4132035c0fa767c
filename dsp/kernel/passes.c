#include "dsp/kernel/passes.h"

#include <math.h>

#include "dsp/kernel/fade.h"
#include "dsp/kernel/lanes.h"

/* For a loop that every chunk runs, and whose body is no longer than its counting. */
#define IN_FOURS _Pragma("GCC unroll 4")

static void pass_ramp(float *out, const struct ramp *ramp, int frames) {
    const struct ramp r = *ramp;
    for (int i = 0; i < frames; i += LANES) {
        const vf u = share_left(r.left, r.length, i);
        vf_store(out + i, u * (r.a + u * (r.b + u * r.c)));
    }
}

INLINE vf hinge(vf t, float rounding) {
    const vf bent = vf_clamp(t, 0, rounding);
    return bent * bent * (0.5f / rounding) + vf_max(t - rounding, vf_all(0));
}

static void pass_leg(float *out, const float *sum, const struct leg *leg, int left, int frames) {
    const struct leg l = *leg;
    for (int i = 0; i < frames; i += LANES) {
        const vf t = vf_from_int(left - 1 - i - (vi){LANE_INDICES});
        const vf share = (hinge(t, l.rounding) - hinge(t - l.length, l.rounding)) / l.length;
        vf_store(out + i, (sum ? vf_load(sum + i) : vf_all(0)) - l.height * share);
    }
}

static void pass_fade(float *out, struct fade fade, int frames) {
    for (int i = 0; i < frames; i += LANES)
        vf_store(out + i, fade_gain(fade.left, fade.length, i));
}

static void pass_modulate(float *out, const float *offset, const struct param_buffer *amount,
                          const float *signal, int frames) {
    const struct param_buffer by = *amount;
    for (int i = 0; i < frames; i += LANES) {
        const vf before = offset ? vf_load(offset + i) : vf_all(0);
        vf_store(out + i, before + buffer_load(&by, 0, i) * vf_load(signal + i));
    }
}

static void pass_value(float *out, const float *offset, float target,
                       const struct param_info *param, int frames) {
    const float min = param->min, max = param->max;
    if (param->curve == CURVE_LOG) {
        for (int i = 0; i < frames; i += LANES) {
            const vf factor = vf_exp2(vf_clamp(vf_load(offset + i), -64, 64));
            vf_store(out + i, vf_clamp(target * factor, min, max));
        }
    } else {
        for (int i = 0; i < frames; i += LANES)
            vf_store(out + i, vf_clamp(target + vf_load(offset + i), min, max));
    }
}

static void pass_add(float *out, const float *a, const float *b, int frames) {
    for (int i = 0; i < frames; i += LANES)
        vf_store(out + i, vf_load(a + i) + vf_load(b + i));
}

static void pass_multiply(float *out, const float *a, const float *b, int frames) {
    for (int i = 0; i < frames; i += LANES)
        vf_store(out + i, vf_load(a + i) * vf_load(b + i));
}

static void pass_crossfade(float *out, const float *from, const float *to, const float *gain,
                           int frames) {
    for (int i = 0; i < frames; i += LANES)
        vf_store(out + i, vf_mix(vf_load(from + i), vf_load(to + i), vf_load(gain + i)));
}

static void pass_blend(float *out, const float *dry, const float *wet,
                       const struct param_buffer *blend, int channel, int frames) {
    const struct param_buffer mix = blend[BLEND_MIX], level = blend[BLEND_LEVEL];
    vf gain = vf_all(0);
    for (int i = 0; i < frames; i += LANES) {
        if (i == 0 || level.mask)
            gain = vf_from_db(buffer_load(&level, channel, i));
        const vf share = buffer_load(&mix, channel, i);
        vf_store(out + i, gain * vf_mix(vf_load(dry + i), vf_load(wet + i), share));
    }
}

/* Magnitudes order as their bit patterns do, with NaN above infinity. */
INLINE vi larger(vi peak, vf x) {
    return vi_max(peak, (vi)vf_abs(x));
}

INLINE float largest(vi peak) {
#if LANES == 8
    peak = vi_max(peak, __builtin_shufflevector(peak, peak, 4, 5, 6, 7, 0, 1, 2, 3));
    peak = vi_max(peak, __builtin_shufflevector(peak, peak, 2, 3, 0, 1, 6, 7, 4, 5));
    peak = vi_max(peak, __builtin_shufflevector(peak, peak, 1, 0, 3, 2, 5, 4, 7, 6));
#else
    peak = vi_max(peak, __builtin_shufflevector(peak, peak, 2, 3, 0, 1));
    peak = vi_max(peak, __builtin_shufflevector(peak, peak, 1, 0, 3, 2));
#endif
    return ((vf)peak)[0];
}

static float pass_peak(const float *in, int frames) {
    vi peak = {0};
    int i = 0;
    IN_FOURS for (; i + LANES <= frames; i += LANES) {
        peak = larger(peak, vf_load(in + i));
    }
    for (; i < frames; i++)
        peak = larger(peak, vf_all(in[i]));
    return largest(peak);
}

static float pass_limit(float *out, const float *in, float limit, int frames) {
    vi peak = {0};
    int i = 0;
    IN_FOURS for (; i + LANES <= frames; i += LANES) {
        const vf x = vf_load(in + i);
        peak = larger(peak, x);
        vf_store(out + i, vf_clamp(x, -limit, limit));
    }
    for (; i < frames; i++) {
        const vf x = vf_all(in[i]);
        peak = larger(peak, x);
        out[i] = vf_clamp(x, -limit, limit)[0];
    }
    return largest(peak);
}

const struct passes ISA_NAME(passes) = {
    .ramp = pass_ramp,
    .leg = pass_leg,
    .fade = pass_fade,
    .modulate = pass_modulate,
    .value = pass_value,
    .add = pass_add,
    .multiply = pass_multiply,
    .crossfade = pass_crossfade,
    .blend = pass_blend,
    .peak = pass_peak,
    .limit = pass_limit,
};

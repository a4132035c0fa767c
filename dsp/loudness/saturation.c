#include "dsp/loudness/saturation.h"

#include <math.h>

/* With s the input's RMS, both forms end at those of a hard clipper:
 *
 *     N = 1 / sqrt(1 + knee s + (pi / 2) s^2)
 *     distortion = (pi / 2 - 1) s^2 / (s^2 + rise s + onset)
 *
 * The constants are fitted to the Gaussian integrals for s from 0.03 to 100, within 0.3 dB. */
static const struct {
    float knee, rise, onset;
} curves[] = {
    [SATURATOR_TANH] = {0.126f, 1.96f, 4.23f},
    [SATURATOR_HYPERBOLIC] = {3.31f, 7.9f, 0.1f},
    [SATURATOR_PARABOLIC] = {0.229f, 1.67f, 5.02f},
};

struct linearized saturation_linearize(enum saturator curve, float power) {
    const float rms = sqrtf(power);
    return (struct linearized){
        1 / sqrtf(1 + curves[curve].knee * rms + PI_F / 2 * power),
        (PI_F / 2 - 1) * power / (power + curves[curve].rise * rms + curves[curve].onset),
    };
}

/* Bisection on the power's logarithm, and then false position. What comes back goes as one over
 * the damping, so the miss is nearly straight, also through the threshold. */
float saturation_balance(struct returned (*implied)(void *context, float power), void *context,
                         int halvings) {
    float low = -20, high = 20, low_miss = -1, high_miss = 1, ratio = 1;
    for (int step = 0; step < halvings + 3; step++) {
        const float share = step < halvings ? 0.5f : low_miss / (low_miss - high_miss);
        const float at = low + (high - low) * share, power = exp2f(at);
        const struct returned back = implied(context, power);
        ratio = power / (back.power + 1e-20f);
        const float miss = ratio * (1 - back.beyond) - 1;
        if (miss < 0)
            low = at, low_miss = miss;
        else
            high = at, high_miss = miss;
    }
    return ratio;
}

/* Statistical linearization. For Gaussian noise u, a saturator is a gain and a noise of its own:
 *
 *     f(u) = N u + d,   N = E[u f(u)] / E[u^2]
 *
 * where d is uncorrelated with u. N is the curve's describing function. */
#pragma once

#include "dsp/math/saturate.h"

#define NOISE_POWER 0.015849f /* -18 dBFS RMS */

struct linearized {
    float gain;       /* N */
    float distortion; /* the power of d, over that of N u */
};

struct linearized saturation_linearize(enum saturator curve, float power);

/* What comes back to a saturator. A loop that would oscillate is held at a least damping, and
 * `beyond` is by how many times that it was held. */
struct returned {
    float power, beyond;
};

/* In a loop, the power at a saturator sets its gain, and that sets the power. implied() goes once
 * round. This finds the power p that comes back as itself, and calls implied() for it last. It
 * returns p over what came back, for scaling what that call found: near oscillation, p is known far
 * better than what it implies. The steps are fixed in number, so the result is continuous.
 * Six `halvings` leave the power within 2 dB, which does unless what comes back is steep. */
float saturation_balance(struct returned (*implied)(void *context, float power), void *context,
                         int halvings);

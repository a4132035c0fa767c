/* A row of N allpasses in a loop with no unit delay (Zavalishin, "The Art of VA Filter Design",
 * section 6.1). With k the feedback, b the blend, and sign = -1 under `invert`:
 *
 *     u = x + k w_N
 *     w_i = allpass(w_{i-1}),  from w_0 = u
 *     y = (1 - b) u + sign b w_N
 *
 * An allpass gives A times its input, plus a part that its state gives. So w_N = A^N u + S, where
 * S is the row's output for u = 0, and the loop is solved by u = (x + kS) / (1 - k A^N). */
#pragma once

#include "dsp/kernel/models.h"
#include "dsp/kernel/sweep.h"

enum { STAGES = SWEEP_PARAMS, ORDER, Q, AUTO_GAIN, PARAMS };
enum { MAX_STAGES = 24 };

struct phaser {
    float rate, sign;
    int stages;
};

/* With `rest` a multiple of S, u = INPUT * x + LOOP * rest, and y = DRY * u + WET * rest. ALLPASS
 * is left to each order. */
enum { ALLPASS, INPUT, LOOP, DRY, WET, LOOP_COEFS };

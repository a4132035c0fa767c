/* With the open loop N / D, and a highpass at h of which the share m is faded in, the poles are the
 * roots of
 *
 *     D (s + h) + K N (s + (1 - m) h)
 *
 * and Routh's test says whether one of them lies in the right half plane. */
#include "dsp/effects/ladder/threshold.h"

#include <math.h>

enum { ORDER = STAGES + 1 };

/* `a` is in rising powers, and is overwritten. Each round clears the highest power. */
static bool has_growing_root(double *a, int order) {
    for (int n = order; n > 0; n--) {
        if (a[n - 1] <= 0)
            return true;
        for (int i = n - 2; i > 0; i -= 2)
            a[i] -= a[n] / a[n - 1] * a[i - 1];
    }
    return false;
}

struct onset loop_onset(const struct open_loop *loop, float rate, float boosts, struct cursor at,
                        int lane) {
    const double K = loop->threshold * cursor_read(at, RESONANCE)[lane];
    const float hz = cursor_read(at, FEEDBACK_HIGHPASS)[lane];
    const double h = vf_prewarp(vf_all(fmaxf(hz, LOWEST_HIGHPASS)), rate)[0] / loop->unit;
    const double faded_in = fminf(hz / LOWEST_HIGHPASS, 1);

    double poles[ORDER + 1] = {0};
    for (int i = 0; i <= STAGES; i++) {
        poles[i] += h * (loop->denominator[i] + (1 - faded_in) * K * loop->numerator[i]);
        poles[i + 1] += loop->denominator[i] + K * loop->numerator[i];
    }
    vf coef[LOOP_COEFS];
    loop_design_no_highpass(at, vf_all((float)K), boosts * cursor_read(at, COMPENSATION), coef);
    return (struct onset){has_growing_root(poles, ORDER), cursor_read(at, CUTOFF)[lane],
                          coef[INPUT][lane]};
}

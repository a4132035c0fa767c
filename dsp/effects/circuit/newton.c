/* A lane that has converged waits for the others, so that no channel's result depends on
 * another's. The last step is taken along the tangent, which makes small signals exact. */
#include "dsp/effects/circuit/newton.h"

enum { BOLD_STEPS = 20, MAX_STEPS = 48, MOST = CIRCUIT_MAX_SATURATORS };

#define LAST_STEP 2e-3f /* what remains after it is about its square */

/* Where a loop is unstable, Newton's step leads to the balance that no circuit would stay in. With
 * the slope held at this, it leads far the way that the loop is already falling. */
#define LEAST_SLOPE 1e-6f

INLINE vi is_far(vf step) {
    return vf_abs(step) > LAST_STEP;
}

/* Positive feedback, with up to three solutions. The residual is concave below zero and convex
 * above, so these steps end at the first solution that the last one falls towards. */
static struct saturation solve_regenerative(enum saturator curve, vf open, vf gain, vf in) {
    for (int steps = 1;; steps++) {
        in = vf_min(vf_max(in, open - gain), open + gain);
        const vf out = vf_saturate(curve, in), slope = vf_saturate_slope(curve, in, out);
        const vf step = (open - in + gain * out) / vf_max(1.0f - gain * slope, vf_all(LEAST_SLOPE));
        const vi far = is_far(step);
        if (!vi_any(far) || steps == MAX_STEPS) {
            const vf last = vf_select(far, vf_all(0), step);
            return (struct saturation){in + last, out + slope * last};
        }
        in = vf_select(far, in + step, in);
    }
}

static void solve_single(const struct saturator_loop *loop, vf *in, vf *out) {
    const enum saturator curve = curve_of(loop->saturators);
    const vf open = loop->open[0], gain = loop->gain[0], damping = vf_max(-gain, vf_all(0));
    struct saturation point = solve_saturator(curve, open, damping, 1.0f / (1.0f + damping));
    const vi regenerates = gain > 0;
    if (vi_any(regenerates)) {
        const struct saturation other = solve_regenerative(curve, open, vf_abs(gain), *in);
        point.in = vf_select(regenerates, other.in, point.in);
        point.out = vf_select(regenerates, other.out, point.out);
    }
    *in = point.in;
    *out = point.out;
}

/* The loop around one guess at its inputs. */
struct tangent {
    vf out[MOST], slope[MOST], step[MOST];
    vf error; /* the residual's square */
    vi far, unstable;
};

/* Solves (1 - gain * slope) step = residual. `step` starts as the residual. */
INLINE void solve_steps(const struct saturator_loop *loop, int count, struct tangent *t) {
    vf matrix[MOST][MOST];
    for (int i = 0; i < count; i++) {
        for (int k = 0; k < count; k++)
            matrix[i][k] = loop->gain[i * count + k] * t->slope[k];
    }
    for (int i = 0; i < count; i++) {
        const vf pivot = 1.0f - matrix[i][i], share = 1.0f / vf_max(pivot, vf_all(LEAST_SLOPE));
        t->unstable |= pivot < LEAST_SLOPE;
        t->step[i] *= share;
        for (int k = i + 1; k < count; k++)
            matrix[i][k] *= share;
        for (int row = i + 1; row < count; row++) {
            t->step[row] += matrix[row][i] * t->step[i];
            for (int k = i + 1; k < count; k++)
                matrix[row][k] += matrix[row][i] * matrix[i][k];
        }
    }
    for (int i = count - 1; i >= 0; i--) {
        for (int k = count - 1; k > i; k--)
            t->step[i] += matrix[i][k] * t->step[k];
        t->far |= is_far(t->step[i]);
    }
}

INLINE void linearize(const struct saturator_loop *loop, int count, const vf *in,
                      struct tangent *t) {
    for (int i = 0; i < count; i++) {
        const enum saturator curve = curve_of(&loop->saturators[i]);
        t->out[i] = vf_saturate(curve, in[i]);
        t->slope[i] = vf_saturate_slope(curve, in[i], t->out[i]);
    }
    t->error = vf_all(0);
    t->far = t->unstable = (vi){0};
    for (int i = 0; i < count; i++) {
        vf residual = loop->open[i] - in[i];
        for (int k = 0; k < count; k++)
            residual += loop->gain[i * count + k] * t->out[k];
        t->step[i] = residual;
        t->error += residual * residual;
    }
    solve_steps(loop, count, t);
}

/* No saturator passes 1, so each input stays within reach of its open value. After BOLD_STEPS, one
 * that makes the residual larger is halved, except into or out of an unstable region, which has to
 * be crossed. */
static void solve_coupled(const struct saturator_loop *loop, int count, vf *in, vf *out) {
    vf reach[MOST], from[MOST], least_error = vf_all(__builtin_inff());
    for (int i = 0; i < count; i++) {
        reach[i] = vf_all(0);
        for (int k = 0; k < count; k++)
            reach[i] += vf_abs(loop->gain[i * count + k]);
        from[i] = in[i] = vf_min(vf_max(in[i], loop->open[i] - reach[i]), loop->open[i] + reach[i]);
    }
    struct tangent t;
    for (int steps = 1;; steps++) {
        linearize(loop, count, in, &t);
        if (!vi_any(t.far) || steps == MAX_STEPS)
            break;
        const vi worse = (t.error >= least_error) & ~t.unstable & -(steps > BOLD_STEPS);
        least_error = vf_select(worse, least_error, t.error);
        least_error = vf_select(t.unstable, vf_all(__builtin_inff()), least_error);
        for (int i = 0; i < count; i++) {
            const vf ahead = vf_min(vf_max(in[i] + t.step[i], loop->open[i] - reach[i]),
                                    loop->open[i] + reach[i]);
            const vf back = 0.5f * (from[i] + in[i]);
            from[i] = vf_select(worse, from[i], in[i]);
            in[i] =
                vf_select(t.far, vf_select(worse, back, saturator_next_point(in[i], ahead)), in[i]);
        }
    }
    for (int i = 0; i < count; i++) {
        const vf last = vf_select(t.far, vf_all(0), t.step[i]);
        in[i] += last;
        out[i] = t.out[i] + t.slope[i] * last;
    }
}

void circuit_solve_loop(const struct saturator_loop *loop, vf *in, vf *out) {
    if (loop->saturators->loop == 1)
        solve_single(loop, in, out);
    else
        solve_coupled(loop, loop->saturators->loop, in, out);
}

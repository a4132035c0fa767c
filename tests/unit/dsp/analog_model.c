#include "tests/unit/dsp/analog_model.h"

#include <check.h>
#include <math.h>
#include <string.h>

double curve_hyperbolic(double x) {
    return x / (1 + fabs(x));
}

double curve_parabolic(double x) {
    return fabs(x) < 2 ? x * (4 - fabs(x)) / 4 : copysign(1, x);
}

/* Returns the feedback point. */
static double ladder_loop(const struct analog_model *model, double in, const double *y,
                          struct analog_signals *signals) {
    for (int i = 0; i < 5; i++)
        signals->sum[i] = signals->output[i] = y[i];
    signals->input[4] = y[3] - y[4];
    return model->curve(in - model->feedback * signals->input[4]);
}

void equations_ladder(const struct analog_model *model, double in, const double *y,
                      struct analog_signals *signals) {
    const double u = ladder_loop(model, in, y, signals);
    signals->result = model->mix[0] * u;
    for (int i = 0; i < 4; i++) {
        signals->input[i] = (i ? y[i - 1] : u) - y[i];
        signals->result += model->mix[i + 1] * y[i];
    }
}

void equations_transistor(const struct analog_model *model, double in, const double *y,
                          struct analog_signals *signals) {
    double before = ladder_loop(model, in, y, signals);
    const bool subtracts = model->mix[0] != 0;
    signals->result = model->mix[0] * before;
    for (int i = 0; i < 4; i++) {
        const double own = tanh(y[i]);
        signals->input[i] = before - own;
        signals->result += model->mix[i + 1] * (subtracts ? own : y[i]);
        before = own;
    }
}

void equations_diode(const struct analog_model *model, double in, const double *y,
                     struct analog_signals *signals) {
    signals->input[0] = ladder_loop(model, in, y, signals) + y[1] - y[0];
    signals->input[1] = (y[0] + y[2]) / 2 - y[1];
    signals->input[2] = (y[1] + y[3]) / 2 - y[2];
    signals->input[3] = y[2] / 2 - y[3];
    signals->result = y[3];
}

void equations_full_diode(const struct analog_model *model, double in, const double *y,
                          struct analog_signals *signals) {
    const double a = tanh(y[0] - y[1]), b = tanh(y[1] - y[2]), c = tanh(y[2] - y[3]);
    signals->input[0] = ladder_loop(model, in, y, signals) - a;
    signals->input[1] = (a - b) / 2;
    signals->input[2] = (b - c) / 2;
    signals->input[3] = (c - tanh(y[3])) / 2;
    signals->result = y[3];
}

/* The first unknown is the inverse shaper's output, so that every guess lies in its domain. */
void equations_shaped_svf(const struct analog_model *model, double in, const double *y,
                          struct analog_signals *signals) {
    const double band = model->curve(y[0]), low = y[1];
    const double high = in - 2 * (y[0] + (model->feedback - 1) * band) - low;
    *signals = (struct analog_signals){
        .input = {high, band},
        .sum = {band, low},
        .output = {band, low},
        .result = model->mix[0] * high + model->mix[1] * y[0] + model->mix[2] * low,
    };
}

void equations_saturating_svf(const struct analog_model *model, double in, const double *y,
                              struct analog_signals *signals) {
    const double band = tanh(y[0]), low = tanh(y[1]);
    const double high = in - 2 * model->feedback * band - low;
    *signals = (struct analog_signals){
        .input = {high, band},
        .sum = {y[0], y[1]},
        .output = {band, low},
        .result = model->mix[0] * high + model->mix[1] * band + model->mix[2] * low,
    };
}

struct problem {
    const struct analog_model *model;
    const double *states;
    double in, g[ANALOG_MAX_ORDER];
};

/* Returns their length. */
static double residuals(const struct problem *p, const double *unknowns, double *out) {
    struct analog_signals signals;
    p->model->equations(p->model, p->in, unknowns, &signals);
    double squares = 0;
    for (int i = 0; i < p->model->order; i++) {
        out[i] = signals.sum[i] - p->states[i] - p->g[i] * signals.input[i];
        squares += out[i] * out[i];
    }
    return sqrt(squares);
}

typedef double matrix_row[ANALOG_MAX_ORDER + 1];

/* Gauss-Jordan with pivoting. Column `n` holds the right side, and then the solution. */
static void eliminate(matrix_row *m, int n) {
    for (int column = 0; column < n; column++) {
        int best = column;
        for (int row = column + 1; row < n; row++)
            best = fabs(m[row][column]) > fabs(m[best][column]) ? row : best;
        matrix_row pivot;
        memcpy(pivot, m[best], sizeof pivot);
        memmove(m[best], m[column], sizeof pivot);
        for (int row = 0; row < n; row++) {
            const double factor = m[row][column] / pivot[column];
            for (int i = 0; i <= n; i++)
                m[row][i] =
                    row == column ? pivot[i] / pivot[column] : m[row][i] - factor * pivot[i];
        }
    }
}

/* One Newton step on a Jacobian of finite differences, halved until the residual shrinks. */
static void improve(const struct problem *p, double *unknowns) {
    const int n = p->model->order;
    double here[ANALOG_MAX_ORDER] = {0}, there[ANALOG_MAX_ORDER] = {0}, trial[ANALOG_MAX_ORDER];
    matrix_row m[ANALOG_MAX_ORDER] = {0};
    const double length = residuals(p, unknowns, here), nudge = 1e-7;
    for (int column = 0; column < n; column++) {
        memcpy(trial, unknowns, sizeof trial);
        trial[column] += nudge;
        residuals(p, trial, there);
        for (int row = 0; row < n; row++)
            m[row][column] = (there[row] - here[row]) / nudge;
        m[column][n] = here[column];
    }
    eliminate(m, n);
    for (int halvings = 0; halvings < 40; halvings++) {
        for (int i = 0; i < n; i++)
            trial[i] = unknowns[i] - ldexp(m[i][n], -halvings);
        if (residuals(p, trial, there) < (1 - ldexp(0.25, -halvings)) * length)
            break;
    }
    memcpy(unknowns, trial, sizeof trial);
}

double analog_step(const struct analog_model *model, struct analog_state *state, double rate,
                   double in) {
    struct problem p = {model, state->states, model->input_gain * in};
    for (int i = 0; i < model->order; i++)
        p.g[i] = tan(M_PI * model->cutoffs[i] / rate) * (i < 4 ? model->stage_tuning : 1);

    double left[ANALOG_MAX_ORDER];
    for (int round = 0; !(residuals(&p, state->unknowns, left) < 1e-10); round++) {
        if (round == 1000)
            ck_abort_msg("the reference model did not converge");
        improve(&p, state->unknowns);
    }
    struct analog_signals signals;
    model->equations(model, p.in, state->unknowns, &signals);
    for (int i = 0; i < model->order; i++)
        state->states[i] = signals.output[i] + p.g[i] * signals.input[i];
    return signals.result;
}

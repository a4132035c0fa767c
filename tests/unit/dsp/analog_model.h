/* The nonlinear filters as their differential equations, solved slowly in double precision by a
 * method that knows nothing of their structure. The kernels are held to these. */
#pragma once

#include <stdbool.h>

enum { ANALOG_MAX_ORDER = 5 };

/* A model's integrators at one instant. Each must satisfy sum = state + g * input. */
struct analog_signals {
    double input[ANALOG_MAX_ORDER], sum[ANALOG_MAX_ORDER];
    double output[ANALOG_MAX_ORDER]; /* the sum, unless the integrator saturates */
    double result;
};

struct analog_model {
    /* Fills in the signals from a guess at the unknowns, one for each integrator. */
    void (*equations)(const struct analog_model *model, double in, const double *unknowns,
                      struct analog_signals *signals);
    int order;
    double cutoffs[ANALOG_MAX_ORDER]; /* Hz */
    double stage_tuning;              /* scales the first four integrators, after prewarping */
    double input_gain;
    double (*curve)(double);
    double feedback;              /* a ladder's k, or an SVF's R */
    double mix[ANALOG_MAX_ORDER]; /* of a ladder's five taps, or an SVF's high, band and low */
};

double curve_hyperbolic(double x);
double curve_parabolic(double x);

/* The ladders have order 5: the last integrator is the feedback highpass's. */
void equations_ladder(const struct analog_model *model, double in, const double *y,
                      struct analog_signals *signals);
void equations_transistor(const struct analog_model *model, double in, const double *y,
                          struct analog_signals *signals);
void equations_diode(const struct analog_model *model, double in, const double *y,
                     struct analog_signals *signals);
void equations_full_diode(const struct analog_model *model, double in, const double *y,
                          struct analog_signals *signals);
void equations_shaped_svf(const struct analog_model *model, double in, const double *y,
                          struct analog_signals *signals);
void equations_saturating_svf(const struct analog_model *model, double in, const double *y,
                              struct analog_signals *signals);

/* Starts zeroed. */
struct analog_state {
    double states[ANALOG_MAX_ORDER], unknowns[ANALOG_MAX_ORDER];
};

/* One sample by the trapezoidal rule. Fails the test if it cannot be solved to 1e-10. */
double analog_step(const struct analog_model *model, struct analog_state *state, double rate,
                   double in);

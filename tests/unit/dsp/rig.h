/* Runs config text through the real loader and engine, and measures what comes out. */
#pragma once

#include <complex.h>
#include <math.h>

#include "config/load.h"
#include "dsp/chain.h"
#include "dsp/unit.h"
#include "tests/unit/suite.h"

struct rig {
    struct plan *plan;
    struct chain *chain;
    struct graph *graph; /* the newest; the chain owns it */
    double rate;
    int channels;
    int block; /* frames a call; 256 unless a test changes it */
};

/* The text is the inside of one chain's group; a config error fails the test. */
struct rig rig_chain(double rate, const char *format, ...) PRINTF_LIKE(2, 3);

/* A mono chain with no ceiling to speak of. The text is the inside of its one effect, "fx". */
struct rig rig_effect(double rate, const char *format, ...) PRINTF_LIKE(2, 3);

/* The errors of a chain's text, joined by newlines; "" if it loads. Valid until the next call. */
const char *rig_errors(const char *format, ...) PRINTF_LIKE(1, 2);

void rig_close(struct rig *rig);

/* `path` is as in param_plan: "fx/cutoff". */
int rig_param(const struct rig *rig, const char *path);
void rig_set(struct rig *rig, const char *path, double value, double glide_ms);

/* Crossfades to another chain text, as a reload does. */
void rig_reload(struct rig *rig, const char *format, ...) PRINTF_LIKE(2, 3);

/* The steps of that. rig_build() returns NULL as graph_new() does; rig_swap() takes both. */
struct plan *rig_plan(const char *format, ...) PRINTF_LIKE(1, 2);
struct graph *rig_build(const struct plan *plan, double rate, const struct graph *previous,
                        char *error);
void rig_swap(struct rig *rig, struct plan *plan, struct graph *graph);

/* In every later plan, units of the type `name` get `type`, which has the same parameters. */
void rig_substitute(const char *name, const struct unit_type *type);

/* What a type needs besides `type = ...` in order to load. */
const char *rig_required_keys(const char *type);

/* Feeds `in` to every channel and keeps channel 0. `in` may be NULL, or the same as `out`. */
void rig_run(struct rig *rig, const float *in, float *out, int frames);
void rig_run_channels(struct rig *rig, const float *const *in, float *const *out, int frames);

/* The largest |measured - expected(hz)| from 10 Hz to near Nyquist, and around `focus_hz`, in dB
 * relative to the peak of `expected`. It measures a small impulse until that has died away, and
 * takes the latency that the chain reports out of the phase. */
typedef double complex response_fn(const void *context, double hz, double rate);
double rig_response_error(struct rig *rig, response_fn *expected, const void *context,
                          double focus_hz);

/* The click figure in dBFS: the peak of y[n] - 2 cos(w) y[n-1] + y[n-2], where a 200 Hz tone at
 * -6 dBFS plays through the rig and act() is called once it is steady. */
double rig_click(struct rig *rig, void (*act)(struct rig *rig, const void *context),
                 const void *context);
double rig_click_of_set(struct rig *rig, const char *path, double value); /* with a 20 ms glide */

/* Signals. The caller frees the first four. */
float *signal_silence(int frames);
float *signal_sine(int frames, double hz, double rate, double amplitude);
float *signal_noise(int frames, uint64_t seed, double amplitude);
float *signal_swelling_tone(int frames, double rate);              /* that of the click figure */
double signal_click(const float *signal, int frames, double rate); /* it reads two frames back */
double signal_peak(const float *signal, int frames);               /* infinite if any is NaN */
double signal_difference_db(const float *a, const float *b, int frames); /* peak, dBFS */
double complex signal_spectrum(const float *signal, int frames, double hz, double rate);

static inline double to_db(double gain) {
    return 20 * log10(gain);
}

/* The analog frequency variable under the prewarped bilinear transform. */
static inline double complex bilinear_s(double hz, double cutoff, double rate) {
    return I * tan(M_PI * hz / rate) / tan(M_PI * fmin(cutoff, 0.49 * rate) / rate);
}

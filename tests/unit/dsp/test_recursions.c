/* Holds each tuned kernel to the plain recursion at the top of its file, in double precision. A
 * response shows only that a filter is right while it stands still. Under a sweep at audio rate,
 * two forms agree only if their states mean the same too. */
#include <stdlib.h>

#include "dsp/kernel/cps.h"
#include "dsp/kernel/svf.h"
#include "tests/unit/dsp/analog_rig.h"

enum { RATE = 48000, FRAMES = 4000 };

/* A plain filter's settings and state. Each recursion uses what it needs. */
struct filter {
    int choice, stages;
    double R, k;  /* a damping or a radius, and a feedback */
    double angle; /* 2 pi * frequency / rate, at this sample */
    double g;     /* tan(angle / 2) */
    bool swept;
    bool iterated; /* Newton's method stops within 1e-5, and so has the solved models' bound */
    double s[24];
    double complex s1;
    struct analog_state analog;
};

typedef double recursion_fn(struct filter *f, double x);

/* Runs noise through both, while an LFO moves `parameter` an octave either way if f.swept. */
static void check_recursion(const char *effect, const char *parameter, recursion_fn *recursion,
                            struct filter f, uint64_t seed) {
    const int hz = 200 + random_below(&seed, 1800), lfo = 100 + random_below(&seed, 2000);
    struct rig rig = rig_chain(
        RATE,
        "channels = 1; ceiling = 120; modulators = { m = { type = \"lfo\"; rate = %d; }; };"
        "effects = { fx = { %s %s = %d; mod = { %s = { m = %d; }; }; }; };",
        lfo, effect, parameter, hz, parameter, f.swept);
    float *signal = signal_noise(FRAMES, seed, 0.25), wanted[FRAMES];
    for (int n = 0; n < FRAMES; n++) {
        f.angle = 2 * M_PI * hz / RATE * exp2(f.swept * sin(2 * M_PI * lfo * n / RATE));
        f.g = tan(f.angle / 2);
        wanted[n] = (float)recursion(&f, signal[n]);
    }
    rig_run(&rig, signal, signal, FRAMES);
    check_figure(f.swept ? "swept recursion" : "still recursion", effect,
                 signal_difference_db(signal, wanted, FRAMES) - to_db(signal_peak(wanted, FRAMES)),
                 f.iterated ? -75 : -100);
    free(signal);
    rig_close(&rig);
}

static void check_still_and_swept(const char *effect, const char *parameter,
                                  recursion_fn *recursion, struct filter f, uint64_t seed) {
    check_recursion(effect, parameter, recursion, f, seed);
    f.swept = true;
    check_recursion(effect, parameter, recursion, f, seed);
}

static double lowpass(double g, double *s, double x) {
    const double v = g / (1 + g) * (x - *s), y = v + *s;
    *s = y + v;
    return y;
}

static double onepole(struct filter *f, double x) {
    return f->choice ? (f->s[0] += (1 - exp(-f->angle)) * (x - f->s[0])) : lowpass(f->g, f->s, x);
}

START_TEST(onepole_is_its_recursion) {
    check_still_and_swept(effect_text("type = \"onepole\"; model = %d;", _i), "cutoff", onepole,
                          (struct filter){.choice = _i}, _i);
}

static double svf(struct filter *f, double x) {
    const struct svf_outputs y = svf_plain(f->g, f->R, f->s, f->s + 1, x);
    return (const double[]){y.lp, y.hp, 2 * f->R * y.bp, y.bp, y.lp + y.hp}[f->choice];
}

static double chamberlin(struct filter *filter, double x) {
    const double f = 2 * sin(filter->angle / 2), bp = filter->s[0], lp = filter->s[1] += f * bp;
    const double hp = x - 2 * filter->R * bp - lp;
    filter->s[0] += f * hp;
    return (const double[]){lp, hp, 2 * filter->R * bp, bp, lp + hp}[filter->choice];
}

START_TEST(svf_is_its_recursion) {
    const struct filter f = {.choice = _i, .R = 0.5 / (1 + _i)};
    const char *format = "type = \"svf\"; model = \"%s\"; mode = %d; q = %d;";
    check_still_and_swept(effect_text(format, "linear", _i, 1 + _i), "cutoff", svf, f, _i);
    check_still_and_swept(effect_text(format, "chamberlin", _i, 1 + _i), "cutoff", chamberlin, f,
                          _i);
}

/* The third-order Butterworth, (s + 1)(s^2 + s + 1). */
static double cascade(struct filter *f, double x) {
    const struct svf_outputs lone = svf_plain(f->g, 1, f->s, f->s + 1, x);
    const struct svf_outputs y =
        svf_plain(f->g, 0.5, f->s + 2, f->s + 3, (f->choice ? lone.hp : lone.lp) + lone.bp);
    return f->choice ? y.hp : y.lp;
}

START_TEST(cascade_is_its_recursion) {
    check_still_and_swept(effect_text("type = \"cascade\"; order = 3; mode = %d;", _i), "cutoff",
                          cascade, (struct filter){.choice = _i}, _i);
}

/* (0.3 s^2 + 0.5 s + 1) / (s^2 + 2Rs + 1). */
static double iir(struct filter *f, double x) {
    if (f->choice == 0) {
        const struct svf_outputs y = svf_plain(f->g, f->R, f->s, f->s + 1, x);
        return 0.3 * y.hp + 0.5 * y.bp + y.lp;
    }
    const struct cps_outputs y = cps_plain(f->g, f->R, &f->s1, f->s, x);
    return 0.3 * (x - 2 * f->R * y.bp - y.lp) + 0.5 * y.bp + y.lp;
}

START_TEST(iir_is_its_recursion_on_complex_and_real_poles) {
    const struct filter f = {.choice = _i % 2, .R = _i < 2 ? 0.1 : 1.5};
    check_still_and_swept(effect_text("type = \"iir\"; domain = \"s\"; structure = %d;"
                                      "b = [0.3, 0.5, 1.0]; a = [1.0, %f, 1.0];",
                                      f.choice, 2 * f.R),
                          "cutoff", iir, f, _i);
}

struct biquad {
    double b0, b1, b2, a1, a2;
};

enum structure { LEVELLED_SVF, COMPLEX_SECTIONS };

/* Still, it is the difference equation itself. Swept, it is the section that that converts to. */
static double biquad(struct filter *f, enum structure structure, struct biquad c, double x) {
    double *s = f->s;
    if (!f->swept) {
        const double y = c.b0 * x + c.b1 * s[0] + c.b2 * s[1] - c.a1 * s[2] - c.a2 * s[3];
        memcpy(s, (double[]){x, s[0], y, s[2]}, 4 * sizeof *s);
        return y;
    }
    const double tau = 1 - c.a1 + c.a2, g = sqrt((1 + c.a1 + c.a2) / tau);
    const double R = (1 - c.a2) / (g * tau), c0 = (c.b0 - c.b1 + c.b2) / tau;
    const double c1 = 2 * (c.b0 - c.b2) / (g * tau), c2 = (c.b0 + c.b1 + c.b2) / (g * g * tau);
    const double band = c1 - 2 * R * c0, low = c2 - c0;
    if (structure == COMPLEX_SECTIONS) {
        const struct cps_outputs y = cps_plain(g, R, &f->s1, s, x);
        return c0 * x + band * y.bp + low * y.lp;
    }
    const double L = hypot(hypot(2 * R * c0, band) / (1 + 2 * R), low);
    const struct svf_outputs y = svf_plain(g, R, s, s + 1, L * x);
    return c0 * x + (band * y.bp + low * y.lp) / L;
}

static double cps(struct filter *f, double x) {
    const double c = 100 * pow(f->R, 3) + 1, Rc = c / (c + sin(f->angle));
    const double a1 = -2 * Rc * cos(f->angle), a2 = Rc * Rc;
    const double low = (1 + a1 + a2) / 4, high = (1 - a1 + a2) / 4, band = (1 - a2) / 2;
    const struct biquad modes[] = {
        {low, 2 * low, low, a1, a2}, {high, -2 * high, high, a1, a2}, {band, 0, -band, a1, a2}};
    return biquad(f, COMPLEX_SECTIONS, modes[f->choice], x);
}

START_TEST(cps_is_its_recursion) {
    check_still_and_swept(effect_text("type = \"cps\"; resonance = 0.5; mode = %d;", _i), "cutoff",
                          cps, (struct filter){.choice = _i, .R = 0.5}, _i);
}

static double resonator(struct filter *f, double x) {
    const double R = f->R, a2 = R * R, a1 = -2 * R * cos(f->angle);
    const double retuned = -(1 + a2) * cos(f->angle), peak = (1 - a2) / 2;
    const struct biquad models[] = {
        {peak, 0, -peak, retuned, a2},
        {1 - R, 0, -R * (1 - R), a1, a2},
        {sqrt(peak), 0, -sqrt(peak), a1, a2},
        {1, 0, 0, a1, a2},
        {2 * (1 - R), -R * cos(f->angle) * 2 * (1 - R), 0, a1, a2},
        {a2, retuned, 1, retuned, a2},
    };
    return biquad(f, LEVELLED_SVF, models[f->choice], x);
}

START_TEST(resonator_is_its_recursion) {
    check_still_and_swept(effect_text("type = \"resonator\"; bandwidth = 300; model = %d;", _i),
                          "freq", resonator,
                          (struct filter){.choice = _i, .R = exp(-M_PI * 300 / RATE)}, _i);
}

/* A pair of poles, and a real zero at 0.5. */
static double polezero(struct filter *f, double x) {
    return biquad(f, LEVELLED_SVF,
                  (struct biquad){1, -0.5, 0, -2 * f->R * cos(f->angle), f->R * f->R}, x);
}

START_TEST(polezero_is_its_recursion) {
    check_still_and_swept(
        "type = \"polezero\"; pole_radius = 0.96875; zeros = 1; zero_radius = 0.5;", "pole_freq",
        polezero, (struct filter){.R = 0.96875}, 1);
}

static double dcblock(struct filter *f, double x) {
    if (f->swept)
        return x - lowpass(f->g, f->s, x);
    const double R = (1 - f->g) / (1 + f->g);
    f->s[1] = (1 + R) / 2 * (x - f->s[0]) + R * f->s[1];
    f->s[0] = x;
    return f->s[1];
}

START_TEST(dcblock_is_its_recursion) {
    check_still_and_swept("type = \"dcblock\";", "cutoff", dcblock, (struct filter){0}, 1);
}

/* `choice` is the order. */
static double allpass_row(struct filter *f, double w) {
    for (double *s = f->s; s < f->s + f->stages; s += f->choice)
        w = f->choice == 1 ? 2 * lowpass(f->g, s, w) - w
                           : w - 4 * f->R * svf_plain(f->g, f->R, s, s + 1, w).bp;
    return w;
}

static double phaser(struct filter *f, double x) {
    const double g = f->g, R = f->R, b = 0.75;
    const double A = f->choice == 1 ? 2 * g / (1 + g) - 1 : 1 - 4 * R * g / (1 + 2 * R * g + g * g);
    struct filter undriven = *f;
    const double S = allpass_row(&undriven, 0);
    const double u = (x + f->k * S) / (1 - f->k * pow(A, (double)f->stages / f->choice));
    return (1 - b) * u - b * allpass_row(f, u);
}

START_TEST(phaser_is_its_recursion) {
    for (int order = 1; order <= 2; order++) {
        const struct filter f = {order, 2 * _i, .R = 0.25, .k = _i % 2 ? 0.5 : -0.5};
        check_still_and_swept(
            effect_text("type = \"phaser\"; depth = 0; blend = 0.75; invert = true;"
                        "q = 2; order = %d; stages = %d; feedback = %f;",
                        order, f.stages, f.k),
            "freq", phaser, f, _i);
    }
}

/* A highpass at 150 Hz, full compensation, and the output y2. `choice` is 1 for `cheap`. */
static double ladder(struct filter *f, double in) {
    double *s = f->s, *sh = f->s + 4, y[5];
    const double gh = tan(M_PI * 150 / RATE), G = f->g / (1 + f->g);
    const double k = f->k * (1 - gh / (1 + gh)), x = (1 + f->k) * in + k * *sh;
    const double S = (1 - G) * (G * G * G * s[0] + G * G * s[1] + G * s[2] + s[3]);
    const double u = (x - k * S) / (1 + k * pow(G, 4));
    y[0] = f->choice ? tanh(u) : u;
    for (int n = 1; n <= 4; n++)
        y[n] = lowpass(f->g, &s[n - 1], y[n - 1]);
    lowpass(gh, sh, y[4]);
    return y[2];
}

START_TEST(ladder_is_its_recursion) {
    check_still_and_swept(effect_text("type = \"ladder\"; model = \"%s\"; mode = \"lp12\";"
                                      "resonance = 0.5; compensation = 1; feedback_highpass = 150;"
                                      "oversample = 1;",
                                      _i ? "cheap" : "linear"),
                          "cutoff", ladder, (struct filter){.choice = _i, .k = 2}, _i);
}

static double straight(double x) {
    return x;
}

/* Its equations are implicit, so the slow solver takes them. `choice` is 1 for `full`. */
static double diode(struct filter *f, double x) {
    const double hz = f->angle * RATE / (2 * M_PI);
    const struct analog_model model = {
        .equations = f->choice ? equations_full_diode : equations_diode,
        .order = 5,
        .cutoffs = {hz, hz, hz, hz, 0},
        .stage_tuning = M_SQRT2,
        .input_gain = 1,
        .curve = f->choice ? tanh : straight,
        .feedback = f->k,
    };
    return analog_step(&model, &f->analog, RATE, x);
}

START_TEST(diode_is_its_recursion) {
    check_still_and_swept(
        effect_text("type = \"diode\"; model = \"%s\"; resonance = 0.5; oversample = 1;",
                    _i ? "full" : "linear"),
        "cutoff", diode, (struct filter){.choice = _i, .k = 8.5, .iterated = _i}, _i);
}

/* At whole delays, where the interpolator is exact. An eighth of a millisecond is six frames. */
static const int whole_delays[] = {6, 12, 18, 150, 1800};

/* So long that the longest line, the delay's, goes round. */
enum { LONG_FRAMES = 5 * RATE / 2 };

static void check_long_take(const char *effect, float *signal, float *wanted) {
    struct rig rig = rig_effect(RATE, "%s", effect);
    rig_run(&rig, signal, signal, LONG_FRAMES);
    check_figure("still recursion", effect,
                 signal_difference_db(signal, wanted, LONG_FRAMES) -
                     to_db(signal_peak(wanted, LONG_FRAMES)),
                 -100);
    free(signal);
    free(wanted);
    rig_close(&rig);
}

START_TEST(delay_is_its_recursion) {
    static double w[LONG_FRAMES];
    const int D = whole_delays[_i];
    const double g = -0.75, p = exp(-2 * M_PI * 300 / RATE / (0.5 * 0.5));
    float *x = signal_noise(LONG_FRAMES, _i, 0.25), *wanted = signal_silence(LONG_FRAMES);
    double v = 0;
    for (int n = 0; n < LONG_FRAMES; n++) {
        const double y = n < D ? 0 : w[n - D];
        v = (1 - p) * y + p * v;
        w[n] = x[n] + g * v;
        wanted[n] = (float)y;
    }
    check_long_take(
        effect_text("type = \"delay\"; time = %f; feedback = %f; damping = 0.5;", D / 48.0, g), x,
        wanted);
}

START_TEST(flanger_is_its_recursion) {
    static double w[LONG_FRAMES];
    const int D = whole_delays[_i / 2], through_zero = _i % 2;
    const double k = 0.75, b = 0.25, s = -1;
    float *x = signal_noise(LONG_FRAMES, _i, 0.25), *wanted = signal_silence(LONG_FRAMES);
    for (int n = 0; n < LONG_FRAMES; n++) {
        const double wet = n < D ? 0 : w[n - D];
        w[n] = x[n] + k * wet;
        wanted[n] = (float)((1 - b) * (through_zero ? wet : w[n]) + b * s * wet);
    }
    check_long_take(effect_text("type = \"flanger\"; depth = 0; invert = true; delay = %f;"
                                "feedback = %f; blend = %f; through_zero = %d; voices = %d;",
                                D / 48.0, k, b, through_zero, 1 + _i % 3),
                    x, wanted);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("plain recursions");
    TCase *tests = tcase_create("recursions");
    tcase_add_loop_test(tests, onepole_is_its_recursion, 0, 2);
    tcase_add_loop_test(tests, svf_is_its_recursion, 0, 5);
    tcase_add_loop_test(tests, cascade_is_its_recursion, 0, 2);
    tcase_add_loop_test(tests, iir_is_its_recursion_on_complex_and_real_poles, 0, 4);
    tcase_add_loop_test(tests, cps_is_its_recursion, 0, 3);
    tcase_add_loop_test(tests, resonator_is_its_recursion, 0, 6);
    tcase_add_test(tests, polezero_is_its_recursion);
    tcase_add_test(tests, dcblock_is_its_recursion);
    tcase_add_loop_test(tests, phaser_is_its_recursion, 1, 13);
    tcase_add_loop_test(tests, ladder_is_its_recursion, 0, 2);
    tcase_add_loop_test(tests, diode_is_its_recursion, 0, 2);
    tcase_add_loop_test(tests, delay_is_its_recursion, 0, COUNT_OF(whole_delays));
    tcase_add_loop_test(tests, flanger_is_its_recursion, 0, 2 * COUNT_OF(whole_delays));
    suite_add_tcase(suite, tests);
    return suite;
}

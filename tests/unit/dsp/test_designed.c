/* The filters that are designed from poles and zeros, against their formulas. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/unit/dsp/analog_rig.h"

static const double rates[] = {44100, 48000, 96000};
static const double cutoffs[] = {20, 700, 20000};
enum { PLACES = COUNT_OF(rates) * COUNT_OF(cutoffs) };

static double complex unit_delay(double hz, double rate) {
    return cexp(-2 * M_PI * I * hz / rate);
}

static double complex pair(double radius, double cosine, double complex d) {
    return 1 - 2 * radius * cosine * d + radius * radius * d * d;
}

struct design {
    int kind, order;
    double hz, amount;
    bool highpass;
};

enum { BUTTERWORTH, LINKWITZ_RILEY, CHEBYSHEV, BESSEL };

/* The poles lie on an ellipse of these half-axes. */
static double complex all_pole(double complex s, int order, double across, double up) {
    double complex gain = 1;
    for (int k = 0; k < order; k++) {
        const double angle = M_PI * (2 * k + 1) / (2 * order);
        const double complex pole = -across * sin(angle) + I * up * cos(angle);
        gain *= pole / (pole - s);
    }
    return gain;
}

static double complex bessel(double complex s, int order) {
    double complex older = 1, last = 1 + s;
    for (int n = 2; n <= order; n++) { /* scaled to be 1 at DC */
        const double complex next = last + s * s * older / ((2 * n - 1) * (2 * n - 3));
        older = last;
        last = next;
    }
    return 1 / last;
}

static double complex cascade_response(const void *context, double hz, double rate) {
    const struct design *d = context;
    const double complex low = bilinear_s(hz, d->hz, rate), s = d->highpass ? 1 / low : low;
    if (d->kind == BUTTERWORTH)
        return all_pole(s, d->order, 1, 1);
    if (d->kind == LINKWITZ_RILEY)
        return cpow(all_pole(s, (d->order + 1) / 2, 1, 1), 2);
    if (d->kind == CHEBYSHEV) {
        const double spread = asinh(1 / sqrt(pow(10, d->amount / 10) - 1)) / d->order;
        return all_pole(s, d->order, sinh(spread), cosh(spread)) *
               (d->order % 2 ? 1 : pow(10, -d->amount / 20));
    }
    double below = 0, above = 8;
    for (int i = 0; i < 50; i++)
        *(cabs(bessel(I * (below + above) / 2, d->order)) > M_SQRT1_2 ? &below : &above) =
            (below + above) / 2;
    return bessel(s * below, d->order);
}

START_TEST(cascades_have_their_response) {
    static const char *const families[] = {"butterworth", "linkwitz-riley", "chebyshev", "bessel"};
    for (int i = 0; i < 16 * 2; i++) {
        const int place = (i * 5 + _i) % PLACES;
        const struct design d = {_i, 1 + i / 2, cutoffs[place / 3], 0.1 + i % 3, i % 2};
        check_response(effect_text("type = \"cascade\"; family = \"%s\"; order = %d; cutoff = %g; "
                                   "ripple = %g; mode = \"%s\";",
                                   families[_i], d.order, d.hz, d.amount,
                                   d.highpass ? "highpass" : "lowpass"),
                       rates[place % 3], cascade_response, &d, d.hz);
    }
}

static double complex cps_response(const void *context, double hz, double rate) {
    const struct design *f = context;
    const double w = 2 * M_PI * f->hz / rate, c = 100 * pow(f->amount, 3) + 1, r = c / (c + sin(w));
    const double complex d = unit_delay(hz, rate), poles = pair(r, cos(w), d);
    if (f->kind == 0)
        return (1 + d) * (1 + d) / poles * pair(r, cos(w), 1) / 4;
    if (f->kind == 1)
        return (1 - d) * (1 - d) / poles * pair(r, cos(w), -1) / 4;
    return (1 - d * d) / poles * (1 - r * r) / 2;
}

START_TEST(cps_has_its_response) {
    static const char *const modes[] = {"lowpass", "highpass", "bandpass"};
    for (int i = 0; i < 3 * PLACES; i++) {
        const struct design d = {_i, 2, cutoffs[i / 3 % 3],
                                 i < PLACES       ? 0
                                 : i < 2 * PLACES ? 0.5
                                                  : 1};
        check_response(effect_text("type = \"cps\"; mode = \"%s\"; cutoff = %g; resonance = %g;",
                                   modes[_i], d.hz, d.amount),
                       rates[i % 3], cps_response, &d, d.hz);
    }
}

static double complex resonator_response(const void *context, double hz, double rate) {
    const struct design *f = context;
    const double r = exp(-M_PI * f->amount / rate), angle = 2 * M_PI * f->hz / rate;
    const double retuned = cos(angle) * (1 + r * r) / (2 * r);
    const double complex d = unit_delay(hz, rate), poles = pair(r, cos(angle), d);
    const double complex responses[] = {
        (1 - r * r) / 2 * (1 - d * d) / pair(r, retuned, d),
        (1 - r) * (1 - r * d * d) / poles,
        sqrt((1 - r * r) / 2) * (1 - d * d) / poles,
        1 / poles,
        (1 - r) * (1 / (1 - r * cexp(I * angle) * d) + 1 / (1 - r * cexp(-I * angle) * d)),
        (r * r - 2 * r * retuned * d + d * d) / pair(r, retuned, d)};
    return responses[f->kind];
}

START_TEST(resonators_have_their_response) {
    static const char *const models[] = {"peak", "resonance", "power", "raw", "complex", "allpass"};
    for (int i = 0; i < 2 * PLACES; i++) {
        const struct design d = {_i, 2, cutoffs[i / 3 % 3], i < PLACES ? 5 : 900};
        check_response(
            effect_text("type = \"resonator\"; model = \"%s\"; freq = %g; bandwidth = %g;",
                        models[_i], d.hz, d.amount),
            rates[i % 3], resonator_response, &d, d.hz);
    }
}

static double complex roots(int count, double radius, double hz, double complex d, double rate) {
    return count == 2 ? pair(radius, cos(2 * M_PI * hz / rate), d) : 1 - count * radius * d;
}

static double complex polezero_response(const void *context, double hz, double rate) {
    const struct design *f = context;
    const double complex d = unit_delay(hz, rate);
    return roots(f->kind, -1.25 * f->amount, 3000, d, rate) /
           roots(f->order, f->amount, f->hz, d, rate);
}

START_TEST(polezero_has_its_response) {
    for (int i = 0; i < PLACES; i++) {
        const struct design d = {_i % 3, _i / 3, cutoffs[i / 3], i % 2 ? 0.99609375 : -0.75};
        check_response(
            effect_text(
                "type = \"polezero\"; zeros = %d; poles = %d; pole_freq = %g; pole_radius = %.9g;"
                "zero_freq = 3000; zero_radius = %.9g;",
                d.kind, d.order, d.hz, d.amount, -1.25 * d.amount),
            rates[i % 3], polezero_response, &d, d.hz);
    }
}

static double complex dcblock_response(const void *context, double hz, double rate) {
    const double w = 2 * M_PI * *(const double *)context / rate, r = (1 - sin(w)) / cos(w);
    return (1 + r) / 2 * (1 - unit_delay(hz, rate)) / (1 - r * unit_delay(hz, rate));
}

START_TEST(dcblock_has_its_response) {
    const double *cutoff = &cutoffs[_i / 3], rate = rates[_i % 3];
    ck_assert_double_eq_tol(cabs(dcblock_response(cutoff, *cutoff, rate)), M_SQRT1_2, 1e-9);
    check_response(effect_text("type = \"dcblock\"; cutoff = %g;", *cutoff), rate, dcblock_response,
                   cutoff, *cutoff);
}

static const char *const structures[] = {"tpt", "cps", "df1", "df2", "tdf2"};

enum { TERMS = 9 };

struct iir {
    double b[TERMS], a[TERMS], shift, cutoff; /* the cutoff is 0 in the z domain */
};

static double complex iir_response(const void *context, double hz, double rate) {
    const struct iir *f = context;
    const double complex s = I * tan(M_PI * hz / rate) / exp2(f->shift);
    double complex top = 0, bottom = 0;
    for (int i = 0; i < TERMS; i++) {
        const double complex power = f->cutoff
                                         ? cpow(s / tan(M_PI * f->cutoff / rate), TERMS - 1 - i)
                                         : cpow((1 - s) / (1 + s), i);
        top += f->b[i] * power;
        bottom += f->a[i] * power;
    }
    return top / bottom;
}

static void print_list(FILE *out, const char *name, const double *values) {
    fprintf(out, "%s = [", name);
    for (int i = 0; i < TERMS; i++)
        fprintf(out, "%.17e,", values[i]);
    fputs("];", out);
}

/* Products of stable second-order factors, over any numerator. */
START_TEST(random_transfer_functions_have_their_response) {
    uint64_t seed = (uint64_t)_i;
    for (int round = 0; round < 20; round++) {
        struct iir f = {
            .a = {1}, .shift = round % 3 - 1, .cutoff = round % 2 ? 0 : 100 + 400 * round};
        for (int order = 0; order < TERMS - 1; order += 2) {
            const double r = random_between(&seed, 0.2, 0.98),
                         c = random_between(&seed, -0.98, 0.98);
            const double first = f.cutoff ? 1.2 + c : -2 * r * c, second = f.cutoff ? 2 * r : r * r;
            for (int i = TERMS - 1; i > 0; i--)
                f.a[i] += first * f.a[i - 1] + (i > 1 ? second * f.a[i - 2] : 0);
        }
        for (int i = 0; i < TERMS; i++)
            f.b[i] = random_between(&seed, -1, 1);
        char text[1024];
        FILE *out = fmemopen(text, sizeof text, "w");
        fprintf(out,
                "type = \"iir\"; structure = \"%s\"; shift = %g; domain = \"%s\"; cutoff = %g;",
                structures[_i], f.shift, f.cutoff ? "s" : "z", fmax(f.cutoff, 5));
        print_list(out, "b", f.b);
        print_list(out, "a", f.a);
        fclose(out);
        check_response(text, rates[round % 3], iir_response, &f, 1000);
    }
}

START_TEST(sections_multiply) {
    const struct iir f = {{0.5, 0, -0.5}, {1, -1.5, 1, -0.25}};
    check_response("type = \"iir\"; sos = ([1, 1, 0, 2, -2, 1], [1, -1, 0, 1, -0.5, 0]);", 48000,
                   iir_response, &f, 1000);
}

START_TEST(an_unstable_or_degenerate_iir_is_refused_with_its_line) {
    static const char *const cases[][2] = {
        {"b = [1];\na = [1, -1.01];", "test.conf:2: fx: unstable"},
        {"b = [1];\na = [1, 0, 1];", "test.conf:2: fx: unstable"},
        {"domain = \"s\"; b = [1];\na = [1, -1, 1];", "test.conf:2: fx: unstable"},
        {"domain = \"s\"; b = [1, 0, 0]; a = [1, 1];", "degree"},
        {"b = [1]; a = [0, 1];", "must not be 0"},
        {"b = [0, 0];", "all zeros"},
        {"b = [];", "list of numbers"},
        {"sos = ([1, 0, 0, 1, 0, 0],\n[1, 0, 0, 1, 0]);", "test.conf:2: fx: each row"},
        {"b = [1e300]; a = [1e-300];", "test.conf:1: fx"},
        {"", "needs its coefficients"}};
    for (int i = 0; i < COUNT_OF(cases); i++) {
        const char *errors = rig_errors("effects = { fx = { type = \"iir\"; %s }; };", cases[i][0]);
        ck_assert_msg(strstr(errors, cases[i][1]), "%s gave \"%s\"", cases[i][0], errors);
    }
}

/* The experiment of Muqaddas, "Fast Modulation of Filter Parameters": a resonant lowpass at 2 kHz,
 * swept three octaves either way 3,000 times a second. */
enum { SWEEP_FRAMES = 24000 };

static double plain_direct_form_peak(const float *in) {
    double x1 = 0, x2 = 0, y1 = 0, y2 = 0, peak = 0;
    for (int i = 0; i < SWEEP_FRAMES && peak < 1e30; i++) {
        const double g = tan(M_PI * 2000 * exp2(3 * sin(2 * M_PI * 3000 * i / 48000)) / 48000);
        const double y =
            (g * g * (in[i] + 2 * x1 + x2) - 2 * (g * g - 1) * y1 - (1 - 0.05 * g + g * g) * y2) /
            (1 + 0.05 * g + g * g);
        x2 = x1, x1 = in[i], y2 = y1, y1 = y;
        peak = fmax(peak, fabs(y));
    }
    return peak;
}

START_TEST(a_fast_sweep_explodes_only_the_direct_forms_and_those_are_caught) {
    float *signal = signal_noise(SWEEP_FRAMES, 3, 0.01);
    ck_assert_double_gt(plain_direct_form_peak(signal), 1e20);
    struct rig rig =
        rig_chain(48000,
                  "modulators = { m = { type = \"lfo\"; rate = 3000; }; };"
                  "effects = { fx = { type = \"iir\"; domain = \"s\"; b = [1]; a = [1, 0.05, 1];"
                  "cutoff = 2000; structure = \"%s\"; mod = { cutoff = { m = 3; }; }; }; };",
                  structures[_i]);
    rig_run(&rig, signal, signal, SWEEP_FRAMES);
    const struct chain_report report = chain_report(rig.chain);
    ck_assert_double_lt(signal_peak(signal, SWEEP_FRAMES), _i < 2 ? 0.5 : 2);
    ck_assert_int_eq(report.resets > 0, _i >= 2);
    free(signal);
    rig_close(&rig);
}

START_TEST(choices_switch_without_a_click) {
    check_switches("type = \"cascade\"; order = 6;", "family", 4);
    check_switches("type = \"cascade\"; cutoff = 300;", "mode", 2);
    check_switches("type = \"cps\"; resonance = 0.2;", "mode", 3);
    check_switches("type = \"resonator\"; level = -60;", "model", 6);
    check_switches("type = \"polezero\"; pole_radius = 0.5;", "zeros", 3);
    check_switches("type = \"iir\"; b = [0.1, 0.1]; a = [1, -0.8];", "structure", 5);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("designed filters");
    TCase *tests = tcase_create("designed");
    tcase_add_loop_test(tests, cascades_have_their_response, 0, 4);
    tcase_add_loop_test(tests, cps_has_its_response, 0, 3);
    tcase_add_loop_test(tests, resonators_have_their_response, 0, 6);
    tcase_add_loop_test(tests, polezero_has_its_response, 0, 9);
    tcase_add_loop_test(tests, dcblock_has_its_response, 0, PLACES);
    tcase_add_loop_test(tests, random_transfer_functions_have_their_response, 0,
                        COUNT_OF(structures));
    tcase_add_test(tests, sections_multiply);
    tcase_add_test(tests, an_unstable_or_degenerate_iir_is_refused_with_its_line);
    tcase_add_loop_test(tests, a_fast_sweep_explodes_only_the_direct_forms_and_those_are_caught, 0,
                        COUNT_OF(structures));
    tcase_add_test(tests, choices_switch_without_a_click);
    suite_add_tcase(suite, tests);
    return suite;
}

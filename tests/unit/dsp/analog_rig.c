#include "tests/unit/dsp/analog_rig.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "dsp/registry.h"

const char *effect_text(const char *format, ...) {
    static char text[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    return text;
}

void check_figure(const char *name, const char *effect, double figure, double limit) {
    if (getenv("SWEEPD_FIGURES"))
        printf("%s\t%.2f\t%s\n", name, figure, effect);
    ck_assert_msg(figure <= limit, "%s is %.2f, over %.2f, for %s", name, figure, limit, effect);
}

static int latency_of(struct rig *rig) {
    return chain_report(rig->chain).latency;
}

void check_response(const char *effect, double rate, response_fn *expected, const void *context,
                    double cutoff) {
    struct rig rig = rig_effect(rate, "%s", effect);
    check_figure("response", effect, rig_response_error(&rig, expected, context, cutoff), -70);
    rig_close(&rig);
}

void check_oversampled_response(const char *effect, int factor, response_fn *expected,
                                const void *context, double cutoff) {
    enum { RATE = 48000, FRAMES = 2048, POINTS = 40 };
    const float height = 1e-7f;
    struct rig rig = rig_effect(RATE, "%s oversample = %d;", effect, factor);
    float *signal = signal_silence(FRAMES);
    signal[0] = height;
    rig_run(&rig, signal, signal, FRAMES);

    const int latency = latency_of(&rig);
    double worst = 0, peak = 0;
    for (int i = 0; i <= POINTS; i++) {
        const double hz = i ? 20000.0 * i / POINTS : cutoff;
        const double complex wanted = expected(context, hz, (double)RATE * factor);
        const double complex got = signal_spectrum(signal, FRAMES, hz, RATE) / height;
        worst = fmax(worst, cabs(got * cexp(2 * M_PI * I * hz * latency / RATE) - wanted));
        peak = fmax(peak, cabs(wanted));
    }
    check_figure("oversampled response", effect, to_db(worst / peak), -70);
    free(signal);
    rig_close(&rig);
}

/* They swell from silence, so that they are band-limited and can be sampled at any rate. */
static double loud_tones(double seconds) {
    const double swell = pow(sin(M_PI / 2 * fmin(seconds / 0.004, 1)), 4);
    return swell * (0.5 * sin(2 * M_PI * 110 * seconds) + 0.3 * sin(2 * M_PI * 470 * seconds));
}

void check_against_model(const char *effect, int factor, const struct analog_model *model) {
    enum { RATE = 48000, FRAMES = 1500 };
    struct rig rig = rig_effect(RATE, "%s oversample = %d;", effect, factor);
    float *signal = signal_noise(FRAMES, 7, factor == 1 ? 0.2 : 0);
    float *wanted = signal_silence(FRAMES);
    struct analog_state state = {0};
    for (int i = 0; i < FRAMES; i++) {
        signal[i] += (float)loud_tones((double)i / RATE);
        wanted[i] = (float)analog_step(model, &state, (double)RATE * factor, signal[i]);
        for (int part = 1; part < factor; part++)
            analog_step(model, &state, (double)RATE * factor,
                        loud_tones((i + (double)part / factor) / RATE));
    }
    rig_run(&rig, signal, signal, FRAMES);

    const int latency = latency_of(&rig);
    ck_assert_double_gt(signal_peak(wanted, FRAMES), 0.03);
    check_figure(factor == 1 ? "solver" : "oversampled solver", effect,
                 signal_difference_db(signal + latency, wanted, FRAMES - latency), -75);
    free(signal);
    free(wanted);
    rig_close(&rig);
}

enum { RING_RATE = 48000 };

/* What follows a few cycles of the cutoff. The caller frees it. */
static float *ring(const char *effect, const char *parameter, double value, double cutoff,
                   double kick, int frames) {
    struct rig rig =
        rig_effect(RING_RATE, "%s cutoff = %f; %s = %f;", effect, cutoff, parameter, value);
    const int burst = (int)(4 * RING_RATE / cutoff);
    float *signal = signal_sine(frames, cutoff, RING_RATE, kick);
    memset(signal + burst, 0, (size_t)(frames - burst) * sizeof *signal);
    rig_run(&rig, signal, signal, frames);
    rig_close(&rig);
    return signal;
}

static double ring_growth(const char *effect, const char *parameter, double value, double cutoff) {
    const int third = (int)(20 * RING_RATE / cutoff) + 64;
    float *signal = ring(effect, parameter, value, cutoff, 1e-6, 3 * third);
    const float *middle = signal + third;
    const double growth = signal_peak(middle + third, third) / signal_peak(middle, third);
    free(signal);
    return growth;
}

/* From the first and the last of its rising zero crossings. */
static double pitch_of(const float *signal, int frames) {
    double first = 0, last = 0;
    int crossings = 0;
    for (int i = 1; i < frames; i++) {
        if (signal[i - 1] >= 0 || signal[i] < 0)
            continue;
        last = i - (double)signal[i] / (signal[i] - signal[i - 1]);
        first = crossings++ ? first : last;
    }
    ck_assert_int_gt(crossings, 10);
    return RING_RATE * (crossings - 1) / (last - first);
}

void check_oscillation(const char *effect, const char *parameter, double threshold, double cutoff,
                       double cents) {
    ck_assert_msg(ring_growth(effect, parameter, 0.99 * threshold, cutoff) < 0.95,
                  "%s rings on at %g Hz below its threshold", effect, cutoff);
    ck_assert_msg(ring_growth(effect, parameter, 1.01 * threshold, cutoff) > 1.05,
                  "%s does not sing at %g Hz above its threshold", effect, cutoff);

    /* The kick is about as loud as the ring ends up, so that there is not long to wait. */
    const int frames = (int)fmax(150 * RING_RATE / cutoff, 8000), tail = frames / 8;
    float *signal = ring(effect, parameter, 1.005 * threshold, cutoff, 0.05, frames);
    const double pitch = pitch_of(signal + frames - tail, tail);
    check_figure("cents", effect, fabs(1200 * log2(pitch / cutoff)), cents);
    free(signal);
}

static double click_of_switch(const char *effect, const char *path, int from, int to) {
    struct rig rig = rig_effect(48000, "%s", effect);
    rig_set(&rig, path, from, 0);
    const double click = rig_click_of_set(&rig, path, to);
    rig_close(&rig);
    return click;
}

void check_switches(const char *effect, const char *parameter, int count) {
    char path[32];
    double limits[16];
    snprintf(path, sizeof path, "fx/%s", parameter);
    ck_assert_int_le(count, COUNT_OF(limits));
    for (int choice = 0; choice < count; choice++)
        limits[choice] = fmax(-66, click_of_switch(effect, path, choice, choice) + 0.5);
    for (int from = 0; from < count; from++) {
        for (int to = 0; to < count; to++) {
            if (to != from)
                check_figure(path, effect, click_of_switch(effect, path, from, to),
                             fmax(limits[from], limits[to]));
        }
    }
}

void check_fast_sweep(const char *effect) {
    enum { FRAMES = 48000 };
    struct rig rig = rig_chain(48000,
                               "modulators = { fast = { type = \"lfo\"; rate = 2000; }; };"
                               "effects = { fx = { %s mod = { cutoff = { fast = 4; }; }; }; };",
                               effect);
    float *signal = signal_noise(FRAMES, 3, 0.01);
    rig_run(&rig, signal, signal, FRAMES);
    const struct chain_report report = chain_report(rig.chain);
    ck_assert_uint_eq(report.clipped + report.resets, 0);
    ck_assert_double_gt(signal_peak(signal, FRAMES), 0.001);
    check_figure("swept peak", effect, to_db(signal_peak(signal, FRAMES)), -15);
    free(signal);
    rig_close(&rig);
}

/* Every number gets a random value and a modulator of its own, which often spans the range. */
static struct rig abused_rig(const struct unit_type *type, uint64_t *seed) {
    static const double rates[] = {8000, 22050, 48000, 384000};
    static const char *const shapes[] = {"square", "random", "saw", "sine"};
    struct arena arena = {0};
    const char *modulators = "", *values = "", *modulations = "";
    FOR_EACH (p, type->params, type->param_count) {
        if (p->kind != PARAM_NUMBER)
            continue;
        const double span = p->curve == CURVE_LOG ? log2((double)p->max / p->min) : p->max - p->min;
        modulators = arena_printf(&arena, "%s %s = { type = \"lfo\"; shape = \"%s\"; rate = %f; };",
                                  modulators, arena_printf(&arena, "to_%s", p->name),
                                  shapes[random_below(seed, COUNT_OF(shapes))],
                                  exp(random_between(seed, log(20), log(8000))));
        values =
            arena_printf(&arena, "%s %s = %f;", values, p->name,
                         param_from_position(p, p->min, p->max, random_between(seed, 0.01, 0.99)));
        modulations = arena_printf(&arena, "%s %s = { to_%s = %f; };", modulations, p->name,
                                   p->name, span * random_below(seed, 3) / 2.01);
    }
    const char *phase = *seed >> 40 & 1 ? "minimum" : "linear";
    if (type->key_count)
        values = arena_printf(&arena, "%s oversample = %d; oversample_phase = \"%s\";", values,
                              1 << random_below(seed, 4), phase);
    struct rig rig = rig_chain(rates[random_below(seed, COUNT_OF(rates))],
                               "modulators = { %s }; effects = { fx = { type = \"%s\"; %s"
                               "mod = { %s }; }; };",
                               modulators, type->name, values, modulations);
    arena_free(&arena);
    return rig;
}

void check_abuse(const char *type_name, uint64_t seed) {
    enum { FRAMES = 2000, ROUNDS = 4 };
    const struct unit_type *type = registry_find(type_name);
    struct rig rig = abused_rig(type, &seed);
    for (int round = 0; round < ROUNDS; round++) {
        FOR_EACH (p, type->params, type->param_count) {
            if (param_is_discrete(p))
                rig_set(&rig, effect_text("fx/%s", p->name), random_below(&seed, (int)p->max + 1),
                        0);
        }
        float *signal = round % 2
                            ? signal_noise(FRAMES, seed, 2)
                            : signal_sine(FRAMES, random_between(&seed, 20, 400), rig.rate, 2);
        rig_run(&rig, signal, signal, FRAMES);
        ck_assert_double_finite(signal_peak(signal, FRAMES));
        free(signal);
    }
    ck_assert_uint_eq(chain_report(rig.chain).resets, 0);
    rig_close(&rig);
}

void check_decay(const char *effect, double rate) {
    enum { LOUD = 1000, TAIL = 200 };
    const int frames = (int)rate;
    struct rig rig = rig_effect(rate, "%s", effect);
    float *signal = signal_noise(frames, 5, 1);
    memset(signal + LOUD, 0, (size_t)(frames - LOUD) * sizeof *signal);
    rig_run(&rig, signal, signal, frames);
    ck_assert_double_gt(signal_peak(signal, LOUD), 0.01);
    check_figure("tail", effect, to_db(signal_peak(signal + frames - TAIL, TAIL)), -120);
    free(signal);
    rig_close(&rig);
}

enum { MANY = 11, SWEPT_FRAMES = 600 };

/* A glide that ends in mid-chunk, and then stillness; or a sweep that differs between channels. */
static void run_swept(const char *effect, int channels, int block, bool wide, float **signals) {
    struct rig rig = rig_chain(
        48000,
        "channels = %d; modulators = { m = { type = \"lfo\"; rate = 90; stereo = 25; }; };"
        "effects = { fx = { %s %s }; };",
        channels, effect, wide ? "mod = { cutoff = { m = 2; }; };" : "");
    rig.block = block;
    rig_set(&rig, "fx/cutoff", 5000, 7);
    for (int c = 0; c < channels; c++)
        signals[c] = signal_noise(SWEPT_FRAMES, (uint64_t)c, 0.1);
    rig_run_channels(&rig, (const float *const *)signals, signals, SWEPT_FRAMES);
    rig_close(&rig);
}

static void compare_swept(const char *effect, int channels, int block, bool wide, float **wanted) {
    float *signals[MANY];
    run_swept(effect, channels, block, wide, signals);
    for (int c = 0; c < channels; c++) {
        check_figure("blocks", effect, signal_difference_db(signals[c], wanted[c], SWEPT_FRAMES),
                     -100);
        free(signals[c]);
    }
}

void check_blocks_and_channels(const char *effect) {
    for (int wide = 0; wide <= 1; wide++) {
        float *wanted[MANY];
        run_swept(effect, MANY, 8192, wide, wanted);
        compare_swept(effect, MANY, 1, wide, wanted);
        compare_swept(effect, MANY, 37, wide, wanted);
        compare_swept(effect, 1, 256, wide, wanted);
        for (int c = 0; c < MANY; c++)
            free(wanted[c]);
    }
}

/* The phaser and the flanger. */
#include <stdio.h>
#include <stdlib.h>

#include "tests/unit/dsp/analog_rig.h"

static const double rates[] = {44100, 48000, 96000};

struct loop {
    double feedback, blend;
    bool invert;
};

static const struct loop loops[] = {{0, 0.5}, {0.7, 0.5, true}, {-0.95, 1}, {0.95, 0.2}};

static const char *loop_text(struct loop loop) {
    static char text[96];
    snprintf(text, sizeof text, "depth = 0; feedback = %g; blend = %g; invert = %s;", loop.feedback,
             loop.blend, loop.invert ? "true" : "false");
    return text;
}

static double complex around(struct loop loop, double complex allpass, double complex dry) {
    return ((1 - loop.blend) * dry + loop.blend * (loop.invert ? -1 : 1) * allpass) /
           (1 - loop.feedback * allpass);
}

struct phaser {
    struct loop loop;
    double freq, q;
    int stages, order;
};

static double complex phaser_response(const void *context, double hz, double rate) {
    const struct phaser *p = context;
    const double complex s = bilinear_s(hz, p->freq, rate);
    const double complex stage =
        p->order == 1 ? (1 - s) / (1 + s) : (s * s - s / p->q + 1) / (s * s + s / p->q + 1);
    return around(p->loop, cpow(stage, (double)p->stages / p->order), 1);
}

START_TEST(a_phaser_has_its_response) {
    static const double freqs[] = {20, 200, 2000, 20000};
    for (int i = 0; i < COUNT_OF(rates) * COUNT_OF(freqs) * 2; i++) {
        const struct phaser p = {loops[(i / 2 + _i) % COUNT_OF(loops)], freqs[i / 6], 0.5 + _i % 3,
                                 2 * _i, 1 + i % 2};
        check_response(
            effect_text("type = \"phaser\"; freq = %g; q = %g; stages = %d; order = %d; %s", p.freq,
                        p.q, p.stages, p.order, loop_text(p.loop)),
            rates[i % 3], phaser_response, &p, p.freq);
    }
}

struct flanger {
    struct loop loop;
    double ms;
    bool through_zero;
};

static double complex flanger_response(const void *context, double hz, double rate) {
    (void)rate;
    const struct flanger *f = context;
    const double complex delay = cexp(-2 * M_PI * I * hz * f->ms / 1000);
    return around(f->loop, delay, f->through_zero ? delay : 1);
}

START_TEST(a_flanger_has_its_response_at_whole_delays) {
    static const int samples[] = {10, 11, 12, 50, 441, 1750};
    for (int i = 0; i < COUNT_OF(samples) * COUNT_OF(rates); i++) {
        const int delay = samples[i / 3];
        const struct flanger f = {loops[_i], delay * 1000.0 / rates[i % 3],
                                  !loops[_i].invert && i % 4 == 1};
        if (fabs(f.loop.feedback) > 0.9 && delay > 100)
            continue; /* a float cannot hold the delay to the part in 10^8 that these would need */
        check_response(
            effect_text("type = \"flanger\"; delay = %.9g; through_zero = %d; voices = %d; %s",
                        f.ms, f.through_zero, 1 + i % 4, loop_text(f.loop)),
            rates[i % 3], flanger_response, &f, 1000);
    }
}

START_TEST(the_interpolator_is_flat_and_on_time_at_any_fraction) {
    enum { FRAMES = 64 };
    for (int step = 0; step <= 32; step++) {
        const double samples = (_i ? 30 : 5) + step / 32.0;
        struct rig rig = rig_effect(
            48000, "type = \"flanger\"; depth = 0; blend = 1; delay = %.9g;", samples / 48);
        float signal[FRAMES] = {1};
        rig_run(&rig, signal, signal, FRAMES);
        for (int hz = 0; hz <= 15000; hz += 250) {
            const double complex gain = signal_spectrum(signal, FRAMES, hz, 48000) *
                                        cexp(2 * M_PI * I * hz * samples / 48000);
            check_figure("flatness", "flanger", fabs(to_db(cabs(gain))), 0.25);
            ck_assert_double_lt(fabs(carg(gain)), 0.02);
        }
        rig_close(&rig);
    }
}

/* A slow tone through the wet path alone shows the delay that each sample met. */
START_TEST(the_sweep_is_exponential_and_each_voice_and_channel_has_its_phase) {
    enum { FRAMES = 12000, SETTLE = 1000 };
    const int voices = _i;
    struct rig rig = rig_chain(48000,
                               "effects = { fx = { type = \"flanger\"; delay = 1; depth = 2; "
                               "rate = 5; blend = 1; stereo = 60; voices = %d; }; };",
                               voices);
    float *got[] = {signal_sine(FRAMES, 300, 48000, 0.5), signal_sine(FRAMES, 300, 48000, 0.5)};
    rig_run_channels(&rig, (const float *const *)got, got, FRAMES);
    for (int c = 0; c < 2; c++) {
        float *wanted = signal_silence(FRAMES);
        for (int i = 0; i < FRAMES * voices; i++) {
            const int frame = i / voices;
            const double t = frame / 48000.0,
                         turn = 5 * t + c / 6.0 + (double)(i % voices) / voices;
            wanted[frame] +=
                (float)(0.5 / voices *
                        sin(2 * M_PI * 300 * (t - exp2(2 * sin(2 * M_PI * turn)) / 1000)));
        }
        check_figure("sweep", "flanger",
                     signal_difference_db(got[c] + SETTLE, wanted + SETTLE, FRAMES - SETTLE), -80);
        free(wanted);
        free(got[c]);
    }
    rig_close(&rig);
}

START_TEST(a_phasers_own_lfo_is_an_lfo) {
    enum { FRAMES = 9000 };
    struct rig own =
        rig_chain(48000, "effects = { fx = { type = \"phaser\"; feedback = 0.5; sync = 0.25;"
                         "depth = 2; shape = \"triangle\"; }; };");
    struct rig modulated = rig_chain(
        48000, "modulators = { m = { type = \"lfo\"; rate = 8; shape = \"triangle\"; }; };"
               "effects = { fx = { type = \"phaser\"; feedback = 0.5; depth = 0;"
               "mod = { freq = { m = 2; }; }; }; };");
    float *a = signal_noise(FRAMES, 1, 0.3), *b = signal_noise(FRAMES, 1, 0.3);
    rig_run(&own, a, a, FRAMES);
    rig_run(&modulated, b, b, FRAMES);
    ck_assert_double_lt(signal_difference_db(a, b, FRAMES), -110);
    free(a);
    free(b);
    rig_close(&own);
    rig_close(&modulated);
}

START_TEST(choices_switch_without_a_click) {
    static const struct {
        const char *effect, *path;
        double from, to;
    } switches[] = {{"phaser", "fx/stages", 4, 24}, {"phaser", "fx/stages", 12, 2},
                    {"phaser", "fx/order", 1, 2},   {"phaser", "fx/order", 2, 1},
                    {"phaser", "fx/invert", 0, 1},  {"phaser", "fx/shape", 0, 3},
                    {"flanger", "fx/voices", 1, 4}, {"flanger", "fx/through_zero", 0, 1},
                    {"flanger", "fx/invert", 1, 0}, {"flanger", "fx/sync", 0, 4}};
    struct rig rig = rig_effect(48000, "type = \"%s\"; feedback = 0.3;", switches[_i].effect);
    rig_set(&rig, switches[_i].path, switches[_i].from, 0);
    check_figure(switches[_i].path, switches[_i].effect,
                 rig_click_of_set(&rig, switches[_i].path, switches[_i].to), -66);
    rig_close(&rig);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("allpass effects");
    TCase *tests = tcase_create("allpass");
    tcase_add_loop_test(tests, a_phaser_has_its_response, 1, 13);
    tcase_add_loop_test(tests, a_flanger_has_its_response_at_whole_delays, 0, COUNT_OF(loops));
    tcase_add_loop_test(tests, the_interpolator_is_flat_and_on_time_at_any_fraction, 0, 2);
    tcase_add_loop_test(tests, the_sweep_is_exponential_and_each_voice_and_channel_has_its_phase, 1,
                        5);
    tcase_add_test(tests, a_phasers_own_lfo_is_an_lfo);
    tcase_add_loop_test(tests, choices_switch_without_a_click, 0, 10);
    suite_add_tcase(suite, tests);
    return suite;
}

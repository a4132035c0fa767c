/* Reloads that change the wiring around effects that survive. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/unit/dsp/analog_rig.h"
#include "tests/unit/dsp/probe.h"

#define LOWPASS "lp = { type = \"svf\"; cutoff = 300; };"
#define LADDER "la = { type = \"ladder\"; cutoff = 2000; resonance = 0.3; mix = 0.5; };"
#define FLANGER "fl = { type = \"flanger\"; delay = 9; depth = 0; feedback = 0.5; };"
#define ECHO(name, keys) #name " = { type = \"delay\"; time = 51.3; mix = 0.5; " keys " };"
#define SUM(from) "sum = { type = \"gain\"; level = -6; from = [" from "]; };"
#define SWEPT(mod) "sw = { type = \"svf\"; cutoff = 400; mod = { cutoff = { " mod " }; }; };"
#define LFO(name, keys) #name " = { type = \"lfo\"; phase = 90; " keys " };"
#define ENVELOPE(from) "en = { type = \"envelope\"; release = 2000; from = \"" from "\"; };"
#define CHAIN(modulators, effects) "modulators = { " modulators " }; effects = { " effects " };"

enum { RATE = 48000 };

static const char *const chains[] = {
    CHAIN("", ECHO(e1, "feedback = 0.4;") ECHO(e2, "") FLANGER),
    CHAIN("", FLANGER ECHO(e2, "") ECHO(e1, "feedback = 0.4;")),
    CHAIN("", LADDER LOWPASS SUM("\"lp\", \"input\"")),
    CHAIN("", LOWPASS LADDER SUM("\"lp\", \"la\"")),
    CHAIN("", LOWPASS ECHO(e2, "from = \"input\";") SUM("\"lp\", \"e2\"")),
    "mix = 0.5; ceiling = -1;" CHAIN("", LADDER ECHO(e2, "bypass = true;") LOWPASS),
    "bypass = true;" CHAIN("", ECHO(e2, "") LADDER),
    CHAIN(LFO(m, ""), SWEPT("m = 2;") ECHO(e2, "mod = { time = { m = 0.002; }; };")),
    CHAIN(LFO(m, "") LFO(n, "stereo = 90;"), SWEPT("n = -2;") ECHO(e2, "")),
    CHAIN("m = { type = \"control\"; value = 1; };", ECHO(e2, "") SWEPT("m = 2;")),
    CHAIN(ENVELOPE("lp"), LOWPASS SWEPT("en = 2;")),
    CHAIN(ENVELOPE("sw"), SWEPT("") "lp = { type = \"svf\"; mod = { cutoff = { en = 2; }; }; };"),
};

static void reload(struct rig *rig, const void *text) {
    rig_reload(rig, "%s", (const char *)text);
}

START_TEST(no_change_of_order_sources_or_modulations_clicks) {
    for (int to = 0; to < COUNT_OF(chains); to++) {
        struct rig rig = rig_chain(RATE, "%s", chains[_i]);
        check_figure(chains[_i], chains[to], rig_click(&rig, reload, chains[to]), -66);
        rig_close(&rig);
    }
}

/* The new graph holds the values that were set, as it does in the daemon. */
static void reload_with_live_values(struct rig *rig, const char *text) {
    struct plan *plan = rig_plan("%s", text);
    const struct chain_plan *old = &rig->plan->chains[0].plan, *chain = &plan->chains[0].plan;
    FOR_EACH (param, chain->params, chain->param_count) {
        for (int i = 0; i < old->param_count; i++) {
            if (strcmp(old->params[i].path, param->path) == 0)
                param->value = chain_target(rig->chain, i);
        }
    }
    rig_swap(rig, plan, rig_build(plan, rig->rate, rig->graph, NULL));
}

static const struct fade_under_way {
    const char *path;
    double value;
} fades[] = {{"fl/voices", 3}, {"la/model", 1}, {"la/bypass", 1},
             {"e1/bypass", 1}, {"bypass", 1},   {"sw/cutoff", 3000}};

#define BUSY(first, second)                                                                        \
    "mix = 0.8;" CHAIN(LFO(m, ""), first second SWEPT("m = 1;") SUM("\"sw\", \"input\""))

START_TEST(a_reload_that_changes_nothing_changes_no_sample) {
    enum { FRAMES = 12000, SET = 5000, RELOAD = 5300 };
    static const char text[] = BUSY(LADDER FLANGER, ECHO(e1, "feedback = 0.4;"));
    float *signals[2];
    for (int reloads = 0; reloads < 2; reloads++) {
        struct rig rig = rig_chain(RATE, "%s", text);
        float *y = signals[reloads] = signal_noise(FRAMES, 1, 0.2);
        rig_run(&rig, y, y, SET);
        rig_set(&rig, fades[_i].path, fades[_i].value, 20);
        rig_run(&rig, y + SET, y + SET, RELOAD - SET);
        if (reloads)
            reload_with_live_values(&rig, text);
        rig_run(&rig, y + RELOAD, y + RELOAD, FRAMES - RELOAD);
        rig_close(&rig);
    }
    check_figure(fades[_i].path, "same", signal_difference_db(signals[0], signals[1], FRAMES),
                 -120);
    free(signals[0]);
    free(signals[1]);
}

/* The value is set `lead` frames before a reload that reverses the order, or after it. */
START_TEST(a_fade_that_overlaps_a_reorder_does_not_click) {
    enum { FRAMES = 30000, RELOAD = 20000 };
    const double w = 2 * M_PI * 200 / RATE;
    for (int lead = -1500; lead <= 900; lead += 400) {
        struct rig rig = rig_chain(RATE, BUSY(LADDER FLANGER, ECHO(e1, "") ECHO(e2, "")));
        float *y = signal_sine(FRAMES, 200, RATE, 0.5);
        for (int i = 0; i < 2000; i++)
            y[i] *= (float)(0.5 - 0.5 * cos(M_PI * i / 2000));
        for (int at = 0; at < FRAMES; at += 100) {
            if (at == RELOAD - lead)
                rig_set(&rig, fades[_i].path, fades[_i].value, 20);
            if (at == RELOAD)
                reload_with_live_values(&rig, BUSY(ECHO(e2, "") ECHO(e1, ""), FLANGER LADDER));
            rig_run(&rig, y + at, y + at, 100);
        }
        double worst = 0;
        for (int i = RELOAD - 1000; i < FRAMES; i++)
            worst = fmax(worst, fabs(y[i] - 2 * cos(w) * y[i - 1] + y[i - 2]));
        check_figure(fades[_i].path, "reorder", to_db(worst), -66);
        free(y);
        rig_close(&rig);
    }
}

/* Two lowpasses 40 dB down on the tone change places. Neither may be missing for a moment. */
START_TEST(a_filter_that_moves_keeps_filtering) {
#define STEEP(name) #name " = { type = \"svf\"; cutoff = 500; };"
    enum { FRAMES = 8000, RELOAD = 4000 };
    struct rig rig = rig_chain(RATE, CHAIN("", STEEP(a) STEEP(b)));
    float *y = signal_sine(FRAMES, 5000, RATE, 1);
    rig_run(&rig, y, y, RELOAD);
    rig_reload(&rig, CHAIN("", STEEP(b) STEEP(a)));
    rig_run(&rig, y + RELOAD, y + RELOAD, FRAMES - RELOAD);
    /* Midway, a quarter of the signal has passed only the one that stays. */
    const double one =
        cabs(1 / (1 + (M_SQRT2 + bilinear_s(5000, 500, RATE)) * bilinear_s(5000, 500, RATE)));
    ck_assert_double_lt(signal_peak(y + RELOAD, FRAMES - RELOAD), 0.3 * one);
    free(y);
    rig_close(&rig);
}

enum { NAMES = 7, RELOADS = 12, LATENCY = 40 };

/* Some of the names, in any order and with any sources. They are probes, and delays that are left
 * dry. Each is a pure delay, so the chain's impulse response follows from the wiring. */
struct random_chain {
    char text[2048];
    double response[NAMES + 1]; /* the gain after each count of probes */
};

static struct random_chain random_chain(uint64_t *seed, bool aligned) {
    struct random_chain chain = {.response = {1}};
    double responses[NAMES + 1][NAMES + 1] = {{1}};
    int names[NAMES] = {0}, depths[NAMES + 1] = {0}, used = 0;
    for (int i = 0; i < NAMES; i++) {
        const int other = random_below(seed, i + 1);
        names[i] = names[other];
        names[other] = i;
    }
    for (int i = 0, count = random_below(seed, NAMES + 1); i < count; i++) {
        const bool probe = names[i] % 3;
        used += sprintf(chain.text + used, "e%d = { type = \"%s; level = -6; from = [", names[i],
                        probe      ? "gain\""
                        : names[i] ? "delay\"; mix = 0"
                                   : "svf\"; mix = 0");
        double sum[NAMES + 1] = {0}, total = 0;
        for (int from = 0, depth = 0; from <= i; from++) {
            if (from < i && random_below(seed, 3))
                continue;
            used += from ? sprintf(chain.text + used, "\"e%d\"", names[from - 1])
                         : sprintf(chain.text + used, "\"input\"");
            used += sprintf(chain.text + used, from < i ? "," : "]; };");
            depths[i + 1] = (depth = depths[from] > depth ? depths[from] : depth) + probe;
            for (int k = 0; k <= NAMES; k++) {
                sum[k] += pow(10, -0.3) * responses[from][k];
                total += pow(10, -0.3) * responses[from][k];
            }
        }
        for (int k = 0; k + probe <= NAMES; k++)
            responses[i + 1][k + probe] = !aligned                     ? sum[k]
                                          : k + probe == depths[i + 1] ? total
                                                                       : 0;
        memcpy(chain.response, responses[i + 1], sizeof chain.response);
    }
    return chain;
}

static void interfere(struct rig *rig, uint64_t *seed) {
    const struct chain_plan *plan = &rig->plan->chains[0].plan;
    const int param = random_below(seed, plan->param_count), act = random_below(seed, 8);
    if (act == 0)
        chain_panic(rig->chain);
    else if (act == 1)
        chain_settle(rig->chain);
    else if (param_is_discrete(plan->params[param].info))
        chain_set(rig->chain, param, 1, 20);
}

static void restore_values(struct rig *rig) {
    const struct chain_plan *plan = &rig->plan->chains[0].plan;
    for (int i = 0; i < plan->param_count; i++)
        chain_set(rig->chain, i, plan->params[i].value, 20);
}

enum { PIECE = 250, PIECES = 10, TAIL = 6000, ROUND = PIECE * PIECES + TAIL };

static void check_response_of(const struct random_chain *chain, const float *in, const float *out,
                              int step) {
    double worst = 0;
    for (int i = ROUND - 500; i < ROUND; i++) {
        double wanted = 0;
        for (int k = 0; k <= NAMES; k++)
            wanted += chain->response[k] * in[i - k * step];
        worst = fmax(worst, fabs(out[i] - wanted));
    }
    ck_assert_msg(worst < 1e-5, "off by %g: %s", worst, chain->text);
}

static float *perform(uint64_t seed, int block) {
    const bool aligned = seed % 2;
    probes_begin(aligned ? LATENCY : 0);
    struct rig rig = rig_chain(RATE, "ceiling = 60;");
    float *in = signal_noise(RELOADS * ROUND, seed, 0.1), *out = signal_silence(RELOADS * ROUND);
    rig.block = block;
    for (int at = 0; at < RELOADS * ROUND; at += ROUND) {
        const struct random_chain chain = random_chain(&seed, aligned);
        struct plan *plan = rig_plan("ceiling = 60; effects = { %s };", chain.text);
        rig_swap(&rig, plan,
                 rig_build(plan, RATE, random_below(&seed, 3) ? rig.graph : NULL, NULL));
        for (int done = at; done < at + PIECE * PIECES; done += PIECE) {
            static long before[PROBE_RECORDS];
            for (int i = 0; i < probes.created; i++)
                before[i] = probes.records[i].frames;
            rig_run(&rig, in + done, out + done, PIECE);
            bool once = true;
            for (int i = 0; i < probes.created; i++)
                once &= probes.records[i].frames - before[i] <= PIECE;
            ck_assert(once);
            interfere(&rig, &seed);
        }
        restore_values(&rig);
        rig_run(&rig, in + at + ROUND - TAIL, out + at + ROUND - TAIL, TAIL);
        check_response_of(&chain, in + at, out + at, aligned ? LATENCY : PROBE_DELAY);
    }
    rig_close(&rig);
    probes_end();
    free(in);
    return out;
}

START_TEST(any_reload_ends_in_the_new_wiring_whatever_the_block_size) {
    float *usual = perform((uint64_t)_i, 256), *other = perform((uint64_t)_i, _i % 3 ? 37 : 1);
    check_figure("blocks", "swap", signal_difference_db(usual, other, RELOADS * ROUND), -100);
    free(usual);
    free(other);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("swap");
    TCase *tests = tcase_create("swap");
    tcase_add_loop_test(tests, no_change_of_order_sources_or_modulations_clicks, 0,
                        COUNT_OF(chains));
    tcase_add_loop_test(tests, a_reload_that_changes_nothing_changes_no_sample, 0, COUNT_OF(fades));
    tcase_add_loop_test(tests, a_fade_that_overlaps_a_reorder_does_not_click, 0, COUNT_OF(fades));
    tcase_add_test(tests, a_filter_that_moves_keeps_filtering);
    tcase_add_loop_test(tests, any_reload_ends_in_the_new_wiring_whatever_the_block_size, 0, 40);
    suite_add_tcase(suite, tests);
    return suite;
}

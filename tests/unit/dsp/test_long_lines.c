/* Nothing on the audio thread clears or copies a delay line, and the sound is as if it did. */
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "dsp/registry.h"
#include "tests/unit/dsp/analog_rig.h"
#include "tests/unit/dsp/probe.h"

/* At this rate the shortest of the long lines, the flanger's, has 30 pages of 4 KiB a channel. */
enum { RATE = DSP_MAX_RATE, CHANNELS = DSP_MAX_CHANNELS, CYCLE = 1024, CYCLES = 17 };

/* A second line and the zeros behind two, and the buffers of a second graph. */
enum { SPARE_PAGES = 8 * CHANNELS };

static long faults(void) {
    struct rusage usage;
    ck_assert_int_eq(getrusage(RUSAGE_THREAD, &usage), 0);
    return usage.ru_minflt;
}

/* After a fork, the first write to each page is a fault. Returns the count so far. */
static long watch_pages(void) {
    const pid_t child = fork();
    if (child == 0)
        _exit(0);
    ck_assert_int_eq(waitpid(child, NULL, 0), child);
    return faults();
}

/* An emulator may refuse; a huge page is split by such a fault anyway. */
static void use_small_pages(void) {
    prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0);
}

START_TEST(the_count_sees_every_page_that_is_written) {
    enum { PAGES = 1000 };
    const size_t page = (size_t)sysconf(_SC_PAGESIZE);
    volatile char *bytes = malloc(PAGES * page);
    ck_assert(bytes);
    for (int round = 0; round < 2; round++) {
        const long before = watch_pages();
        for (size_t i = 0; i < PAGES; i++)
            bytes[i * page] = 1;
        ck_assert_int_ge(faults() - before, PAGES - 1);
    }
    free((void *)bytes);
}

/* The most pages that a cycle writes, over 45 ms. The first has all those since `before`. */
static long most_pages(struct rig *rig, long before) {
    float *noise = signal_noise(CYCLE, 1, 0.1);
    long most = 0;
    for (int cycle = 0; cycle < CYCLES; cycle++) {
        rig_run(rig, noise, NULL, CYCLE);
        const long pages = faults() - before;
        most = pages > most ? pages : most;
        before = watch_pages();
    }
    free(noise);
    return most;
}

static long pages_of_set(struct rig *rig, const char *path, double value) {
    const long before = watch_pages();
    rig_set(rig, path, value, 10);
    return most_pages(rig, before);
}

static long pages_of_reload(struct rig *rig, const char *effects) {
    struct plan *plan = rig_plan("channels = %d; mix = 0.5; effects = { %s };", CHANNELS, effects);
    struct graph *graph = rig_build(plan, RATE, rig->graph, NULL);
    graph_follow(graph, rig->graph);
    graph_free(chain_collect(rig->chain));
    plan_free(rig->plan);
    rig->plan = plan;
    rig->graph = graph;
    const long before = watch_pages();
    ck_assert(chain_swap(rig->chain, graph));
    return most_pages(rig, before);
}

/* `fx` is a unit of `type`. A delay follows it, so that it is the one to move when they swap. */
static void check_pages(const struct unit_type *type, const char *keys) {
#define ECHO "echo = { type = \"delay\"; };"
#define SUM "sum = { type = \"onepole\"; from = [\"fx\", \"echo\", \"input\"]; };"
    struct arena arena = {0};
    const char *fx =
        arena_printf(&arena, "fx = { type = \"%s\"; mix = 0.5; %s };", type->name, keys);
    const char *effects = arena_printf(&arena, "%s" ECHO SUM, fx);
    struct rig rig =
        rig_chain(RATE, "channels = %d; mix = 0.5; effects = { %s };", CHANNELS, effects);
    rig.block = CYCLE;
    const double limit = (double)most_pages(&rig, watch_pages()) + SPARE_PAGES;

    check_figure("reload", fx, (double)pages_of_reload(&rig, effects), limit);
    FOR_EACH (param, type->params, type->param_count) {
        const char *path = arena_printf(&arena, "fx/%s", param->name);
        const float other = param->initial == param->max ? param->min : param->max;
        if (param->kind != PARAM_NUMBER)
            check_figure(path, fx, (double)pages_of_set(&rig, path, other), limit);
    }
    for (int i = 0; i < 4; i++)
        check_figure("bypass", fx,
                     (double)pages_of_set(&rig, i < 2 ? "fx/bypass" : "bypass", !(i % 2)), limit);
    const long before = watch_pages();
    chain_panic(rig.chain);
    check_figure("panic", fx, (double)most_pages(&rig, before), limit);
    check_figure("reorder", fx,
                 (double)pages_of_reload(&rig, arena_printf(&arena, ECHO "%s" SUM, fx)), limit);
    rig_close(&rig);
    arena_free(&arena);
}

START_TEST(no_change_to_an_effect_writes_more_than_a_few_pages_a_channel) {
    check_pages(registry_at(_i), rig_required_keys(registry_at(_i)->name));
}

START_TEST(nor_to_a_circuit_with_a_long_delay) {
    check_pages(registry_find("circuit"), "signals = { out = \"in + 0.5*delay(out, 500)\"; };");
}

START_TEST(nor_to_the_paths_that_wait_for_a_long_latency) {
    probes_begin(RATE / 8);
    check_pages(registry_find("gain"), "");
    probes_end();
}

START_TEST(nor_does_a_runaway) {
    struct rig rig = rig_chain(RATE,
                               "channels = %d; effects = { fx = { type = \"circuit\";"
                               "params = { k = { value = 0; max = 4; }; }; signals = {"
                               "out = \"in + k*delay(out, 0.1) + 0.1*delay(out, 500)\"; }; }; };",
                               CHANNELS);
    const long limit = most_pages(&rig, watch_pages()) + SPARE_PAGES;
    ck_assert_int_le(pages_of_set(&rig, "fx/k", 4), limit);
    ck_assert_uint_gt(chain_report(rig.chain).resets, 0);
    rig_close(&rig);
}

/* So the default reset and copy, which no page count can tell from none, are bounded too. */
START_TEST(every_type_has_a_small_state_or_a_reset_of_its_own) {
    const struct unit_type *type = registry_at(_i);
    struct plan *plan = rig_plan("channels = %d; %s = { fx = { type = \"%s\"; %s }; };", CHANNELS,
                                 type->role == UNIT_EFFECT ? "effects" : "modulators", type->name,
                                 rig_required_keys(type->name));
    ck_assert_ptr_nonnull(plan);
    const size_t bytes = graph_state_bytes(&plan->chains[0].plan, RATE); /* with a twin's */
    ck_assert_msg(type->reset || (!type->create && bytes <= UNIT_SMALL_STATE), "%s", type->name);
    plan_free(plan);
}

/* While it moves to another place in the order, a copy stands in for it in the old one. */
START_TEST(a_flangers_copy_hears_the_past_of_its_origin) {
    enum { FRAMES = 12000, LETTING_GO = 960 };
#define DRY_ECHO "echo = { type = \"delay\"; mix = 0; };"
    uint64_t seed = (uint64_t)_i;
    const double delay = exp(random_between(&seed, log(0.1), log(40)));
    const int at = 1 + random_below(&seed, _i % 3 ? FRAMES - LETTING_GO : 300);
    const int voices = 1 + random_below(&seed, 4), through_zero = random_below(&seed, 2);
    struct arena arena = {0};
    const char *fx = arena_printf(&arena,
                                  "fx = { type = \"flanger\"; delay = %f; depth = 2; rate = 9;"
                                  "stereo = 70; feedback = 0.8; voices = %d; through_zero = %s; };",
                                  _i < 4 ? 40 : delay, voices, through_zero ? "true" : "false");
    float *y[2];
    for (int moves = 0; moves < 2; moves++) {
        struct rig rig = rig_chain(48000, "ceiling = 60; effects = { %s" DRY_ECHO " };", fx);
        y[moves] = signal_noise(FRAMES + LETTING_GO, seed, 0.3);
        float *second[] = {NULL, y[moves]}, *rest[] = {NULL, y[moves] + at};
        rig_run_channels(&rig, (const float *const *)second, second, at);
        if (moves)
            rig_reload(&rig, "ceiling = 60; effects = { " DRY_ECHO "%s };", fx);
        rig_run_channels(&rig, (const float *const *)rest, rest, 2 * LETTING_GO);
        rig_close(&rig);
    }
    check_figure("stand-in", fx, signal_difference_db(y[0], y[1], at + LETTING_GO), -110);
    ck_assert_double_gt(signal_difference_db(y[0], y[1], at + 2 * LETTING_GO), -60);
    free(y[0]);
    free(y[1]);
    arena_free(&arena);
}

/* Where the loop is the same on both sides, a switch is the crossfade of two flangers with one
 * past: one that jumps, and one that stays. */
START_TEST(a_flangers_switch_is_a_crossfade) {
    enum { FRAMES = 12000, GLIDE = 2400 };
    static const char *const paths[] = {"fx/voices", "fx/shape", "fx/through_zero", "fx/invert"};
    uint64_t seed = (uint64_t)_i;
    const double delay = exp(random_between(&seed, log(0.1), log(40)));
    const int at = 1 + random_below(&seed, _i % 3 ? FRAMES - GLIDE : 300);
    const int voices = 2 + random_below(&seed, 3), through_zero = random_below(&seed, 2);
    float *y[3];
    for (int take = 0; take < 3; take++) {
        struct rig rig = rig_chain(48000,
                                   "ceiling = 60; effects = { fx = { type = \"flanger\"; delay = "
                                   "%f; depth = 2; rate = 9; stereo = 70; feedback = %g; voices = "
                                   "%d; through_zero = %s; }; };",
                                   _i < 4 ? 40 : delay, _i % 4 < 2 ? 0 : 0.8, voices,
                                   through_zero ? "true" : "false");
        y[take] = signal_noise(FRAMES, seed, 0.3);
        float *second[] = {NULL, y[take]}, *rest[] = {NULL, y[take] + at};
        rig_run_channels(&rig, (const float *const *)second, second, at);
        if (take)
            rig_set(&rig, paths[_i % 4], _i % 4 == 2 ? !through_zero : 1, take == 1 ? 0 : 50);
        rig_run_channels(&rig, (const float *const *)rest, rest, FRAMES - at);
        rig_close(&rig);
    }
    ck_assert_double_gt(signal_difference_db(y[0], y[1], FRAMES), -40);
    for (int i = 0; i < GLIDE; i++) {
        const double t = (i + 1.0) / GLIDE, rise = t * t * t * (10 - 15 * t + 6 * t * t);
        y[1][at + i] = (float)(y[0][at + i] + rise * (y[1][at + i] - y[0][at + i]));
    }
    check_figure(paths[_i % 4], "flanger", signal_difference_db(y[1], y[2], FRAMES), -110);
    for (int take = 0; take < 3; take++)
        free(y[take]);
}

Suite *test_suite(void) {
    int effects = 0;
    while (registry_at(effects)->role == UNIT_EFFECT)
        effects++;
    Suite *suite = suite_create("long lines");
    TCase *tests = tcase_create("long lines");
    tcase_add_checked_fixture(tests, use_small_pages, NULL);
    tcase_add_test(tests, the_count_sees_every_page_that_is_written);
    tcase_add_loop_test(tests, no_change_to_an_effect_writes_more_than_a_few_pages_a_channel, 0,
                        effects);
    tcase_add_test(tests, nor_to_a_circuit_with_a_long_delay);
    tcase_add_test(tests, nor_to_the_paths_that_wait_for_a_long_latency);
    tcase_add_test(tests, nor_does_a_runaway);
    tcase_add_loop_test(tests, every_type_has_a_small_state_or_a_reset_of_its_own, 0,
                        registry_count());
    tcase_add_loop_test(tests, a_flangers_copy_hears_the_past_of_its_origin, 0, 24);
    tcase_add_loop_test(tests, a_flangers_switch_is_a_crossfade, 0, 24);
    suite_add_tcase(suite, tests);
    return suite;
}

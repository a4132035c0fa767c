/* The life of a unit that owns memory and cannot be copied. */
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "tests/unit/dsp/analog_rig.h"
#include "tests/unit/dsp/probe.h"

#define PROBE(name, keys) #name " = { type = \"gain\"; " keys " };"
#define WIRE "wire = { type = \"svf\"; mix = 0; };"
#define EFFECTS(effects) "effects = { " effects " };"

enum { RATE = 48000, FRAMES = 6000, SETTLED = 3000 };

static void begin(void) {
    probes_begin(0);
}

/* Plays noise. From the frame `from` on, the output is `gain` times the input `late` frames ago. */
static void check_delays(struct rig *rig, int from, int late, float gain) {
    float *in = signal_noise(FRAMES, 7, 0.4), *out = signal_silence(FRAMES);
    rig_run(rig, in, out, FRAMES);
    for (int i = 0; i < FRAMES; i++)
        in[i] *= gain;
    ck_assert_double_lt(signal_difference_db(out + from, in + from - late, FRAMES - from), -120);
    free(in);
    free(out);
}

static void check_is_silent(struct rig *rig) {
    float out[FRAMES];
    rig_run(rig, NULL, out, FRAMES);
    ck_assert_double_eq(signal_peak(out, FRAMES), 0);
}

static void play(struct rig *rig, int frames) {
    float *noise = signal_noise(frames, 3, 0.4);
    rig_run(rig, noise, NULL, frames);
    free(noise);
}

/* With `previous`, and without. */
START_TEST(a_survivor_is_handed_over_and_runs_once) {
    struct rig rig = rig_chain(RATE, EFFECTS(PROBE(a, "")));
    float *in = signal_noise(FRAMES, 1, 0.4), *out = signal_silence(FRAMES);
    rig_run(&rig, in, out, 1000);
    struct plan *plan = rig_plan(EFFECTS(WIRE PROBE(a, "")));
    rig_swap(&rig, plan, rig_build(plan, RATE, _i ? rig.graph : NULL, NULL));
    rig_run(&rig, in + 1000, out + 1000, FRAMES - 1000);
    graph_free(chain_collect(rig.chain));

    ck_assert_double_lt(signal_difference_db(out + PROBE_DELAY, in, FRAMES - PROBE_DELAY), -120);
    ck_assert_int_eq(probes.created, _i ? 1 : 2);
    ck_assert_int_eq(probes.records[0].frames, FRAMES);
    ck_assert_int_eq(probes.records[0].resets + probes.records[0].destroyed, 0);
    ck_assert_int_eq(probes.records[1].destroyed, !_i); /* the spare is not kept */
    free(in);
    free(out);
    rig_close(&rig);
}

static void reload(struct rig *rig, const void *text) {
    rig_reload(rig, "%s", (const char *)text);
}

START_TEST(two_that_change_places_each_run_once_and_do_not_click) {
    probes_begin(_i * 100);
    struct rig rig = rig_chain(RATE, EFFECTS(PROBE(a, "invert = true;") PROBE(b, "")));
    check_figure("reorder", "probes",
                 rig_click(&rig, reload, EFFECTS(PROBE(b, "") PROBE(a, "invert = true;"))), -66);
    ck_assert_int_eq(probes.created, 2);
    for (int i = 0; i < 2; i++) {
        ck_assert_int_eq(probes.records[i].frames, (int)(0.6 * RATE));
        ck_assert_int_eq(probes.records[i].resets, 0);
    }
    check_delays(&rig, SETTLED, _i ? 200 : 2 * PROBE_DELAY, -1);
    rig_close(&rig);
}

START_TEST(a_switch_needs_no_copy) {
    struct rig rig = rig_chain(RATE, EFFECTS(PROBE(a, "")));
    check_figure("invert", "probe", rig_click_of_set(&rig, "a/invert", 1), -66);
    ck_assert_int_eq(probes.records[0].frames, (int)(0.6 * RATE));
    check_delays(&rig, PROBE_DELAY, PROBE_DELAY, -1);

    rig_set(&rig, "a/invert", 0, 20);
    play(&rig, 700);
    rig_set(&rig, "a/invert", 1, 20); /* it waits for the first switch */
    check_delays(&rig, SETTLED, PROBE_DELAY, -1);
    rig_set(&rig, "a/invert", 0, 0);
    check_delays(&rig, PROBE_DELAY, PROBE_DELAY, 1);
    ck_assert_int_eq(probes.created, 1);
    ck_assert_int_eq(probes.records[0].resets, 0);
    rig_close(&rig);
}

START_TEST(bypass_stops_it_and_resets_it) {
    const char *bypass = _i ? "bypass" : "a/bypass";
    struct rig rig = rig_chain(RATE, EFFECTS(PROBE(a, "")));
    rig_set(&rig, bypass, 1, 20);
    check_delays(&rig, 960, 0, 1);
    ck_assert_int_eq(probes.records[0].frames, 960);
    rig_set(&rig, bypass, 0, 20);
    check_is_silent(&rig);
    ck_assert_int_eq(probes.records[0].resets, 1);
    check_delays(&rig, PROBE_DELAY, PROBE_DELAY, 1);
    rig_close(&rig);
}

/* Alone, in each step of a swap, and as the swap ends. */
START_TEST(a_panic_resets_it) {
    static const int waits[] = {0, 1, 700, 1200, 1536};
    struct rig rig = rig_chain(RATE, EFFECTS(PROBE(a, "") PROBE(b, "")));
    play(&rig, 1000);
    if (_i) {
        rig_reload(&rig, EFFECTS(PROBE(b, "") PROBE(a, "")));
        play(&rig, waits[_i]);
    }
    chain_panic(rig.chain);
    play(&rig, 384);
    check_is_silent(&rig);
    ck_assert_int_eq(probes.records[0].resets, 1);
    ck_assert_int_eq(probes.records[1].resets, 1);
    check_delays(&rig, 2 * PROBE_DELAY, 2 * PROBE_DELAY, 1);
    rig_close(&rig);
}

START_TEST(a_failed_create_gives_its_cause_and_leaves_the_chain_alone) {
    struct rig rig = rig_chain(RATE, EFFECTS(PROBE(a, "")));
    struct plan *plan = rig_plan(EFFECTS(PROBE(a, "") PROBE(b, "") PROBE(c, "")));
    char error[GRAPH_ERROR_SIZE];
    probes.refuse_from = 2;
    ck_assert_ptr_null(rig_build(plan, RATE, rig.graph, error));
    ck_assert_str_eq(error, "c: no more probes");
    ck_assert_ptr_null(rig_build(plan, RATE, rig.graph, NULL));
    ck_assert_int_eq(probes.records[0].destroyed, 0);
    ck_assert_int_eq(probes.records[1].destroyed, 1);
    check_delays(&rig, PROBE_DELAY, PROBE_DELAY, 1);
    plan_free(plan);
    rig_close(&rig);
}

START_TEST(too_much_delay_memory_is_a_cause_too) {
#define ECHOES(n) "a" #n " = { type = \"delay\"; }; b" #n " = { type = \"delay\"; };"
    struct plan *plan = rig_plan(
        "channels = 32;" EFFECTS(ECHOES(1) ECHOES(2) ECHOES(3) ECHOES(4) ECHOES(5) ECHOES(6)));
    char error[GRAPH_ERROR_SIZE];
    ck_assert_ptr_null(rig_build(plan, DSP_MAX_RATE, NULL, error));
    ck_assert_str_eq(error, "its delays need more than 1 GiB at 384000 Hz");
    plan_free(plan);
}

/* It comes back by a swap, or in a new chain. */
START_TEST(a_shared_instance_that_was_not_running_starts_cold) {
    struct rig rig = rig_chain(RATE, EFFECTS(PROBE(a, "")));
    struct plan *plan = rig_plan(EFFECTS(PROBE(a, "") WIRE));
    struct graph *later = rig_build(plan, RATE, rig.graph, NULL);
    rig_reload(&rig, EFFECTS(WIRE));
    play(&rig, 2000);
    if (_i) {
        rig_swap(&rig, plan, later);
    } else {
        rig_close(&rig);
        rig.plan = plan;
        rig.chain = chain_new(later);
    }
    check_is_silent(&rig);
    check_delays(&rig, PROBE_DELAY, PROBE_DELAY, 1);
    ck_assert_int_eq(probes.created, 1);
    rig_close(&rig);
}

START_TEST(a_graph_that_never_runs_passes_instances_on) {
    struct rig rig = rig_chain(RATE, EFFECTS(PROBE(a, "")));
    struct plan *plan = rig_plan(EFFECTS(PROBE(a, "") PROBE(b, "")));
    struct graph *waiting = rig_build(plan, RATE, rig.graph, NULL);
    graph_follow(waiting, rig.graph);
    graph_free(graph_hold(waiting));
    struct graph *newest = rig_build(plan, RATE, waiting, NULL);
    graph_free(waiting);
    rig_swap(&rig, plan, newest);
    check_delays(&rig, SETTLED, 2 * PROBE_DELAY, 1);
    ck_assert_int_eq(probes.created, 2);
    ck_assert_int_eq(probes.records[0].resets, 0);
    rig_close(&rig);
}

static void change_rate(struct rig *rig, const void *context) {
    (void)context;
    struct plan *plan = rig_plan(EFFECTS(PROBE(a, "")));
    rig_swap(rig, plan, rig_build(plan, 44100, rig->graph, NULL));
}

START_TEST(nothing_survives_a_change_of_rate) {
    struct rig rig = rig_chain(RATE, EFFECTS(PROBE(a, "")));
    check_figure("rate", "probe", rig_click(&rig, change_rate, NULL), -66);
    graph_free(chain_collect(rig.chain));
    ck_assert_int_eq(probes.created, 2);
    ck_assert_int_eq(probes.records[0].destroyed, 1);
    check_delays(&rig, PROBE_DELAY, PROBE_DELAY, 1);
    rig_close(&rig);
}

#define SYNCED(lfo, probe, lp, echo, chain)                                                        \
    chain "modulators = { m = { type = \"lfo\"; " lfo " }; };" EFFECTS(                            \
        PROBE(a, probe) "lp = { type = \"svf\"; " lp " }; echo = { type = \"delay\"; " echo " };")
#define AS_PLANNED SYNCED("sync = 4;", "", "mod = { cutoff = { m = 0.1; }; };", "", "")
#define AS_MOVED                                                                                   \
    SYNCED("sync = 0.25;", "invert = true;",                                                       \
           "cutoff = 300; mode = \"highpass\"; mod = { cutoff = { m = 0.3; }; };",                 \
           "time = 10; mix = 0.7;", "level = -3;")

/* Renders noise through AS_MOVED at a tempo of 200: in a new chain, or swapped in for AS_PLANNED.
 */
static float *render_moved(bool set_late, bool swapped) {
    struct rig rig = rig_chain(RATE, AS_PLANNED);
    struct plan *moved = rig_plan(AS_MOVED);
    const struct chain_plan *wanted = &moved->chains[0].plan;
    float values[128];
    ck_assert_int_le(wanted->param_count, COUNT_OF(values));
    ck_assert(graph_same_shape(wanted, &rig.plan->chains[0].plan));
    for (int i = 0; i < wanted->param_count; i++)
        values[i] = wanted->params[i].value;
    const struct graph_options options = {.rate = RATE,
                                          .tempo = set_late ? 0 : 200,
                                          .values = set_late ? NULL : values,
                                          .previous = swapped ? rig.graph : NULL};
    struct graph *graph = graph_new(&rig.plan->chains[0].plan, &options);
    ck_assert_ptr_nonnull(graph);

    float *signal = signal_noise(FRAMES, 5, 0.2);
    rig_run(&rig, signal, signal, 1000);
    if (set_late)
        graph_set_values(graph, values, 200);
    rig_run(&rig, signal + 1000, signal + 1000, 1000);
    if (swapped) {
        rig_swap(&rig, moved, graph);
    } else {
        rig_close(&rig);
        rig.plan = moved;
        rig.chain = chain_new(graph);
    }
    rig_run(&rig, signal + 2000, signal + 2000, FRAMES - 2000);
    rig_close(&rig);
    return signal;
}

/* The running graph does not hear of them either. */
START_TEST(values_set_after_the_build_are_as_values_built_in) {
    float *built_in = render_moved(false, _i), *set_late = render_moved(true, _i);
    ck_assert_double_gt(signal_peak(built_in + SETTLED, FRAMES - SETTLED), 0.01);
    ck_assert_mem_eq(set_late, built_in, sizeof(float) * FRAMES);
    free(built_in);
    free(set_late);
}

struct errand {
    const struct plan *plan;
    struct graph *previous, *built;
};

static void *build_on_worker(void *context) {
    struct errand *errand = context;
    const struct graph_options options = {.rate = RATE, .tempo = 120, .previous = errand->previous};
    errand->built = graph_new(&errand->plan->chains[0].plan, &options);
    graph_free(errand->previous);
    return NULL;
}

/* Each graph is followed, swapped in and run while a worker builds the next from it. */
START_TEST(a_worker_builds_from_a_graph_that_is_in_use) {
    static const char *const texts[] = {EFFECTS(PROBE(a, "") WIRE PROBE(b, "")),
                                        EFFECTS(PROBE(b, "") PROBE(a, "") WIRE)};
    enum { ROUNDS = 60 };
    struct rig rig = rig_chain(RATE, "%s", texts[1]);
    struct plan *plan = rig_plan("%s", texts[0]);
    struct graph *graph = rig_build(plan, RATE, NULL, NULL);
    for (int round = 1; round <= ROUNDS; round++) {
        struct plan *next = rig_plan("%s", texts[round % 2]);
        struct errand errand = {next, graph_hold(graph)};
        pthread_t worker;
        ck_assert_int_eq(pthread_create(&worker, NULL, build_on_worker, &errand), 0);
        rig_swap(&rig, plan, graph);
        play(&rig, 2000);
        ck_assert_int_eq(pthread_join(worker, NULL), 0);
        plan = next;
        graph = errand.built;
    }
    ck_assert_int_eq(probes.created, 4);
    ck_assert_int_eq(probes.records[0].frames, ROUNDS * 2000L);
    ck_assert_int_eq(probes.records[1].frames, ROUNDS * 2000L);
    graph_free(graph);
    plan_free(plan);
    rig_close(&rig);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("instances");
    TCase *tests = tcase_create("instances");
    tcase_add_checked_fixture(tests, begin, probes_end);
    tcase_add_loop_test(tests, a_survivor_is_handed_over_and_runs_once, 0, 2);
    tcase_add_loop_test(tests, two_that_change_places_each_run_once_and_do_not_click, 0, 2);
    tcase_add_test(tests, a_switch_needs_no_copy);
    tcase_add_loop_test(tests, bypass_stops_it_and_resets_it, 0, 2);
    tcase_add_loop_test(tests, a_panic_resets_it, 0, 5);
    tcase_add_test(tests, a_failed_create_gives_its_cause_and_leaves_the_chain_alone);
    tcase_add_test(tests, too_much_delay_memory_is_a_cause_too);
    tcase_add_loop_test(tests, a_shared_instance_that_was_not_running_starts_cold, 0, 2);
    tcase_add_test(tests, a_graph_that_never_runs_passes_instances_on);
    tcase_add_test(tests, nothing_survives_a_change_of_rate);
    tcase_add_loop_test(tests, values_set_after_the_build_are_as_values_built_in, 0, 2);
    tcase_add_test(tests, a_worker_builds_from_a_graph_that_is_in_use);
    suite_add_tcase(suite, tests);
    return suite;
}

/* The hand-over between a real core, its workers and an audio thread. `make test-threads` runs it
 * under ThreadSanitizer. The linker sends this program's allocations and locks through the
 * wrappers. */
#include <math.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "daemon/base/clock.h"
#include "daemon/base/log.h"
#include "daemon/control/core.h"
#include "dsp/registry.h"
#include "tests/unit/suite.h"

enum { FRAMES = 64 };

static _Thread_local bool in_callback;
static atomic_int offences, calls_elsewhere;

#define WRAP(type, name, parameters, arguments)                                                    \
    type __real_##name parameters;                                                                 \
    type __wrap_##name parameters;                                                                 \
    type __wrap_##name parameters {                                                                \
        atomic_fetch_add_explicit(in_callback ? &offences : &calls_elsewhere, 1,                   \
                                  memory_order_relaxed);                                           \
        return __real_##name arguments;                                                            \
    }
/* NOLINTBEGIN(bugprone-macro-parentheses) */
WRAP(void *, malloc, (size_t size), (size))
WRAP(void *, calloc, (size_t count, size_t size), (count, size))
WRAP(void *, realloc, (void *old, size_t size), (old, size))
WRAP(void *, reallocarray, (void *old, size_t count, size_t size), (old, count, size))
WRAP(void *, aligned_alloc, (size_t alignment, size_t size), (alignment, size))
WRAP(void, free, (void *old), (old))
WRAP(int, pthread_mutex_lock, (pthread_mutex_t * lock), (lock))
/* NOLINTEND(bugprone-macro-parentheses) */

static struct {
    char config[32];
    sd_event *loop;
    struct core *core;
    struct chain_handle *handle;
    bool reloading;
    atomic_bool stop;
    atomic_uint rate, blocks;
} stage;

static void write_config(const char *effects) {
    FILE *file = fopen(stage.config, "w");
    ck_assert_ptr_nonnull(file);
    fprintf(file,
            "watch = false; chains = { main = { modulators = { l = { type = \"lfo\"; };"
            "e = { type = \"envelope\"; }; s = { type = \"steps\"; values = [1, 2]; };"
            "c = { type = \"control\"; }; n = { type = \"note\"; }; };"
            "effects = { %s }; }; };",
            effects);
    fclose(file);
}

static void set_up(void) {
    enum load_result result;
    snprintf(stage.config, sizeof stage.config, "/tmp/sweepd-test-XXXXXX");
    close(mkstemp(stage.config));
    write_config("");
    ck_assert_int_ge(sd_event_new(&stage.loop), 0);
    stage.core = core_new(stage.loop, &(struct core_options){.config = stage.config}, &result);
    ck_assert_ptr_nonnull(stage.core);
    stage.handle = core_handle(stage.core, 0);
    stage.rate = 48000;
    handle_set_running(stage.handle, true);
}

static void tear_down(void) {
    core_free(stage.core);
    sd_event_unref(stage.loop);
    unlink(stage.config);
}

/* A block of a constant 0.125. Returns its last output. */
static float callback(void) {
    float samples[2][FRAMES];
    for (int i = 0; i < FRAMES; i++)
        samples[0][i] = samples[1][i] = 0.125f;
    in_callback = true;
    handle_process(stage.handle, (const float *[]){samples[0], samples[1]},
                   (float *[]){samples[0], samples[1]}, FRAMES, stage.rate, clock_now());
    in_callback = false;
    return samples[0][FRAMES - 1];
}

static void *audio_thread(void *unused) {
    while (!stage.stop) {
        if (!isfinite(callback()))
            offences++;
        atomic_fetch_add_explicit(&stage.blocks, 1, memory_order_relaxed);
    }
    return unused;
}

static void on_reloaded(void *user, const char *errors) {
    (void)user;
    ck_assert_pstr_eq(errors, NULL);
    stage.reloading = false;
}

static void wait_for_reload(void) {
    while (stage.reloading)
        sd_event_run(stage.loop, UINT64_MAX);
}

/* It goes on in the background. */
static void reload(const char *effects) {
    wait_for_reload();
    write_config(effects);
    stage.reloading = true;
    reloader_ask(core_reloader(stage.core), (struct completion){on_reloaded});
}

static void reload_at_random(uint64_t *seed) {
    char effects[2048] = "";
    for (int i = 0, used = 0; registry_at(i)->role == UNIT_EFFECT; i++) {
        const char *name = registry_at(i)->name;
        const char *keys = registry_at(i) == registry_find("iir") ? "b = [1];"
                           : registry_at(i) == registry_find("circuit")
                               ? "signals = { out = \"integrate(tanh(in - out))\"; };"
                           : registry_at(i)->band_params ? "bands = { b = {}; };"
                                                         : "";
        if (random_below(seed, 3) == 0)
            used += snprintf(effects + used, sizeof effects - (size_t)used,
                             "%s = { type = \"%s\"; %s mod = { mix = { l = 1; }; }; };", name, name,
                             keys);
    }
    reload(effects);
}

static void play_at_random(struct tree *tree, uint64_t *seed) {
    const struct key_move move = {random_below(seed, KEYS_BEND + 1), 1,
                                  (uint8_t)random_below(seed, 128), 1};
    tree_begin(tree);
    tree_post(tree, NULL, (struct event){EVENT_KEY, .key = move});
    tree_commit(tree);
}

static void act_at_random(uint64_t *seed) {
    struct tree *tree = core_tree(stage.core);
    const struct parameter *parameter = tree_at(tree, random_below(seed, tree_count(tree)));
    const double value = random_between(seed, parameter->info->min, parameter->info->max);
    const int act = random_below(seed, 100);
    if (act == 0)
        tree_panic(tree);
    else if (act == 1)
        stage.rate = 44100 + 3900 * (unsigned)random_below(seed, 2);
    else if (act == 2)
        handle_set_running(stage.handle,
                           random_below(seed, 4)); /* a late callback may still come */
    else if (act < 6)
        ck_assert(scheduler_reset_beat(core_scheduler(stage.core),
                                       clock_now() + (act - 3) * MILLISECOND));
    else if (act < 20)
        ck_assert(scheduler_add_changes(core_scheduler(stage.core),
                                        &(struct change){parameter, value, 1}, 1,
                                        (struct origin){.time = clock_now() + MILLISECOND}));
    else if (act < 30)
        play_at_random(tree, seed);
    else
        tree_set(tree, (struct change){parameter, value, GLIDE_DEFAULT},
                 (struct origin){.time = clock_now()});
    ck_assert(isfinite(handle_status(stage.handle).meter_out));
    sd_event_run(stage.loop, 0);
}

START_TEST(processing_changes_and_swaps_neither_allocate_nor_lock) {
    uint64_t seed = 1;
    pthread_t thread;
    ck_assert_int_eq(pthread_create(&thread, NULL, audio_thread, NULL), 0);
    for (int round = 0; round < 100; round++) {
        reload_at_random(&seed);
        const unsigned start = atomic_load_explicit(&stage.blocks, memory_order_relaxed);
        for (int i = 0; i < 50 || atomic_load_explicit(&stage.blocks, memory_order_relaxed) <
                                      start + (unsigned)round % 40;
             i++) {
            if (i < 200)
                act_at_random(&seed);
        }
    }
    wait_for_reload();
    stage.stop = true;
    pthread_join(thread, NULL);
    ck_assert_int_eq(offences, 0);
    ck_assert_int_gt(calls_elsewhere, 1000);
}

START_TEST(the_last_value_survives_a_full_queue_and_reloads_that_get_no_callback) {
    struct tree *tree = core_tree(stage.core);
    for (int i = 0; i <= 50000; i++) {
        if (_i && i % 10000 == 5000) {
            reload(i % 20000 == 5000 ? "g = { type = \"gain\"; invert = true; };" : "");
            wait_for_reload();
        }
        tree_set(tree,
                 (struct change){tree_find(tree, "/main/level"), 5 - i / 2000.0, GLIDE_DEFAULT},
                 (struct origin){.time = clock_now()});
    }
    float last = 0;
    for (int i = 0; i < 100; i++) {
        last = callback();
        sd_event_run(stage.loop, 0);
    }
    ck_assert_float_eq_tol(last, _i ? -0.0125f : 0.0125f, 1e-7f);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("hand-over");
    TCase *tests = tcase_create("hand-over");
    log_set_level(LOG_WARNING);
    tcase_add_checked_fixture(tests, set_up, tear_down);
    tcase_add_test(tests, processing_changes_and_swaps_neither_allocate_nor_lock);
    tcase_add_loop_test(
        tests, the_last_value_survives_a_full_queue_and_reloads_that_get_no_callback, 0, 2);
    suite_add_tcase(suite, tests);
    return suite;
}

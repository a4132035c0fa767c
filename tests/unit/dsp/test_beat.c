/* What is synced takes its phase from the chain's beat. */
#include <stdlib.h>

#include "tests/unit/dsp/analog_rig.h"

enum { RATE = 48000, SWITCH = RATE / 50 };

static const char *const synced[] = {
    "modulators = { fx = { type = \"lfo\"; sync = 0.5; }; };",
    "modulators = { fx = { type = \"lfo\"; shape = \"random\"; sync = 0.25; stereo = 90; }; };",
    "modulators = { fx = { type = \"steps\"; sync = 0.25; values = [0, 1, -1, 0.5, 0.2]; }; };",
    "effects = { fx = { type = \"phaser\"; sync = 2; feedback = 0.8; }; };",
    "effects = { fx = { type = \"flanger\"; sync = 2; feedback = 0.8; voices = 2; }; };",
};
enum { MODULATORS = 3 };

static struct rig open_synced(int index) {
    return rig_chain(RATE, "channels = 1; ceiling = 60; %s %s", synced[index],
                     index < MODULATORS ? "effects = { lp = { type = \"svf\"; q = 3;"
                                          "mod = { cutoff = { fx = 1; }; }; }; };"
                                        : "");
}

/* Ways for a unit to lose the beat, and find it again. */
enum detour { JUMP, JUMP_IN_A_SWITCH, FREE_RUN, BYPASS, RELOAD, DETOURS };

static void take_detour(struct rig *rig, enum detour detour, int index, int frames) {
    const float sync = chain_target(rig->chain, rig_param(rig, "fx/sync"));
    const int half = frames / 2;
    if (detour == JUMP || detour == JUMP_IN_A_SWITCH)
        chain_set_beat(rig->chain, -7.3);
    else if (detour == RELOAD)
        rig_reload(rig, "channels = 1; ceiling = 60;");
    else
        rig_set(rig, detour == BYPASS ? "bypass" : "fx/sync", detour == BYPASS, 20);
    rig_run(rig, NULL, NULL, half);

    if (detour == JUMP_IN_A_SWITCH)
        chain_set_beat(rig->chain, 100.1);
    rig_run(rig, NULL, NULL, 100);
    if (detour == JUMP || detour == JUMP_IN_A_SWITCH) {
        chain_set_beat(rig->chain, (half + 100) * 2.0 / RATE);
    } else if (detour == RELOAD) {
        struct rig fresh = open_synced(index);
        rig_swap(rig, fresh.plan, rig_build(fresh.plan, RATE, rig->graph, NULL));
        chain_free(fresh.chain);
    } else {
        rig_set(rig, detour == BYPASS ? "bypass" : "fx/sync", detour == BYPASS ? 0 : sync, 20);
    }
    rig_run(rig, NULL, NULL, frames - half - 100);
}

START_TEST(after_a_detour_it_is_where_it_would_have_been) {
    enum { AWAY = 3 * RATE + 1234, FRAMES = RATE };
    const int index = _i / DETOURS;
    float *y[2];
    for (int strays = 0; strays < 2; strays++) {
        struct rig rig = open_synced(index);
        if (strays)
            take_detour(&rig, _i % DETOURS, index, AWAY);
        else
            rig_run(&rig, NULL, NULL, AWAY);
        ck_assert_double_eq_tol(chain_beat(rig.chain), AWAY * 2.0 / RATE, 1e-9);
        y[strays] = signal_sine(FRAMES, 700, RATE, 0.1);
        rig_run(&rig, y[strays], y[strays], FRAMES);
        rig_close(&rig);
    }
    ck_assert_double_gt(signal_peak(y[0], FRAMES), 0.05);
    check_figure("detour", synced[index], signal_difference_db(y[0], y[1], FRAMES), -90);
    free(y[0]);
    free(y[1]);
}

static void jump_to(struct rig *rig, const void *position) {
    chain_set_beat(rig->chain, *(const double *)position);
}

START_TEST(a_jump_of_the_beat_does_not_click) {
    uint64_t seed = (uint64_t)_i;
    for (int round = 0; round < 12; round++) {
        const double position = round ? random_between(&seed, -8, 8) : 0;
        struct rig rig = open_synced(_i);
        check_figure("beat", synced[_i], rig_click(&rig, jump_to, &position), -66);
        rig_close(&rig);
    }
}

/* A square from the beat, at a tempo that no float holds, and with the beat trimmed. */
START_TEST(the_edge_stays_on_the_beat_for_ten_minutes) {
    enum { SLOW_RATE = 8000, FRAMES = SLOW_RATE };
    const double tempo = 60 / 0.4567, trim = _i ? 1.0001 : 1;
    struct rig rig =
        rig_chain(SLOW_RATE, "channels = 1; ceiling = 60; modulators = { m = { type = \"lfo\";"
                             "shape = \"square\"; sync = 1; edge = 0; }; }; effects = { fx = {"
                             "type = \"gain\"; mod = { level = { m = 6; }; }; }; };");
    rig_run(&rig, NULL, NULL, 1111);
    chain_set_tempo(rig.chain, (float)tempo);
    chain_trim_beat(rig.chain, (float)trim);
    chain_set_beat(rig.chain, 3);
    rig_run(&rig, NULL, NULL, 600 * SLOW_RATE);
    float y[FRAMES];
    for (int i = 0; i < FRAMES; i++)
        y[i] = 1;
    rig_run(&rig, y, y, FRAMES);
    int edge = 1;
    while (edge < FRAMES && !(y[edge - 1] < 1 && y[edge] >= 1))
        edge++;
    const double beats = (600.0 + (double)edge / SLOW_RATE) * tempo * trim / 60;
    check_figure("ms off the beat", "lfo", fabs(beats - round(beats)) * 60000 / tempo, 0.25);
    rig_close(&rig);
}

START_TEST(the_block_size_does_not_matter) {
    enum { ACTS = 12, FRAMES = ACTS * 2 * SWITCH };
    float *y[2];
    for (int take = 0; take < 2; take++) {
        uint64_t seed = (uint64_t)_i;
        struct rig rig = open_synced(_i);
        rig.block = take ? 37 : 4096;
        y[take] = signal_noise(FRAMES, seed, 0.2);
        for (int act = 0, done = 0; act <= ACTS; act++) {
            const int frames = act < ACTS ? random_below(&seed, 2 * SWITCH) : FRAMES - done;
            rig_run(&rig, y[take] + done, y[take] + done, frames);
            done += frames;
            if (act % 3 == 0)
                chain_set_beat(rig.chain, random_between(&seed, -4, 4));
            else if (act % 3 == 1)
                chain_set_tempo(rig.chain, (float)random_between(&seed, 60, 200));
            else
                rig_set(&rig, "fx/sync", random_below(&seed, 3) / 2.0, 20);
        }
        rig_close(&rig);
    }
    check_figure("blocks", synced[_i], signal_difference_db(y[0], y[1], FRAMES), -100);
    free(y[0]);
    free(y[1]);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("beat");
    TCase *tests = tcase_create("beat");
    tcase_add_loop_test(tests, after_a_detour_it_is_where_it_would_have_been, 0,
                        COUNT_OF(synced) * DETOURS);
    tcase_add_loop_test(tests, a_jump_of_the_beat_does_not_click, 0, COUNT_OF(synced));
    tcase_add_loop_test(tests, the_edge_stays_on_the_beat_for_ten_minutes, 0, 2);
    tcase_add_loop_test(tests, the_block_size_does_not_matter, 0, COUNT_OF(synced));
    suite_add_tcase(suite, tests);
    return suite;
}

/* From a keyboard's messages to a chain's sound, through a real core. Each of the chain's three
 * channels has its level moved by one modulator: the pitch, the velocity and the gate. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "daemon/base/clock.h"
#include "daemon/base/log.h"
#include "daemon/control/core.h"
#include "daemon/midi/keys.h"
#include "daemon/realtime/ring.h"
#include "tests/unit/suite.h"

enum { RATE = 8000, FRAMES = 800, SUSTAIN = 64 };

#define PROBE(name, keys)                                                                          \
    name " = { channels = [\"FL\", \"FR\", \"FC\"]; modulators = {"                                \
         "p = { type = \"note\"; " keys " };"                                                      \
         "v = { type = \"note\"; follow = \"velocity\"; " keys " };"                               \
         "g = { type = \"note\"; follow = \"gate\"; release = 20; " keys " }; }; effects = {"      \
         "a = { type = \"gain\"; channels = [\"FL\"]; mod = { level = { p = 1; }; }; };"           \
         "b = { type = \"gain\"; channels = [\"FR\"]; mod = { level = { v = 1; }; }; };"           \
         "c = { type = \"gain\"; channels = [\"FC\"]; mod = { level = { g = 1; }; }; }; }; };"
#define PLAIN(name)                                                                                \
    name " = { channels = [\"FL\", \"FR\", \"FC\"]; effects = { a = { type = \"gain\"; }; }; };"
#define CHAINS(chains) "chains = { " chains " };"

static struct {
    char config[32];
    sd_event *loop;
    struct core *core;
    struct tree *tree;
    struct keys *keys;
    uint32_t rate;
    bool reloading;
} stage;

static void write_config(const char *text) {
    FILE *file = fopen(stage.config, "w");
    ck_assert_ptr_nonnull(file);
    fprintf(file, "watch = false; %s", text);
    fclose(file);
}

static void start(const char *config) {
    enum load_result result;
    snprintf(stage.config, sizeof stage.config, "/tmp/sweepd-test-XXXXXX");
    close(mkstemp(stage.config));
    write_config(config);
    ck_assert_int_ge(sd_event_new(&stage.loop), 0);
    stage.core = core_new(stage.loop, &(struct core_options){.config = stage.config}, &result);
    ck_assert_ptr_nonnull(stage.core);
    stage.tree = core_tree(stage.core);
    stage.keys = keys_new(stage.tree);
    stage.rate = RATE;
}

static void tear_down(void) {
    keys_free(stage.keys);
    core_free(stage.core);
    sd_event_unref(stage.loop);
    unlink(stage.config);
}

static void on_reloaded(void *user, const char *errors) {
    (void)user;
    ck_assert_pstr_eq(errors, NULL);
    stage.reloading = false;
}

static void reload(const char *config) {
    write_config(config);
    stage.reloading = true;
    reloader_ask(core_reloader(stage.core), (struct completion){on_reloaded});
    while (stage.reloading)
        sd_event_run(stage.loop, UINT64_MAX);
}

static bool send(int kind, int channel, int number, int value) {
    return keys_take(stage.keys, (struct midi_event){(uint8_t)(kind + channel - 1), (uint8_t)number,
                                                     (uint8_t)value});
}

static bool press(int note, int velocity) {
    return send(MIDI_NOTE_ON, 1, note, velocity);
}

static void lift(int note) {
    send(MIDI_NOTE_OFF, 1, note, 64);
}

static void control(int number, int value) {
    send(MIDI_CONTROL_CHANGE, 1, number, value);
}

struct sound {
    double note, velocity, gate;
};

/* At the end of one block. */
static struct sound hear_block(int chain, int frames) {
    struct chain_handle *handle = core_handle(stage.core, chain);
    float in[FRAMES], out[3][FRAMES];
    for (int i = 0; i < frames; i++)
        in[i] = 0.125f;
    handle_expect_rate(handle, stage.rate);
    handle_set_running(handle, true);
    handle_process(handle, (const float *[]){in, in, in}, (float *[]){out[0], out[1], out[2]},
                   frames, stage.rate, clock_now());
    while (sd_event_run(stage.loop, 0) > 0) {
    }
    double db[3];
    for (int c = 0; c < 3; c++)
        db[c] = 20 * log10(out[c][frames - 1] / 0.125);
    return (struct sound){60 + 12 * db[0], 127 * db[1], db[2]};
}

static bool agree(struct sound a, struct sound b) {
    return fabs(a.note - b.note) < 1e-3 && fabs(a.velocity - b.velocity) < 1e-2 &&
           fabs(a.gate - b.gate) < 1e-4;
}

#define EXPECT(chain, ...)                                                                         \
    do {                                                                                           \
        const struct sound got = hear_block(chain, FRAMES), wanted = {__VA_ARGS__};                \
        ck_assert_msg(agree(got, wanted), "heard %g, %g, %g for %g, %g, %g", got.note,             \
                      got.velocity, got.gate, wanted.note, wanted.velocity, wanted.gate);          \
    } while (0)

START_TEST(the_newest_held_key_counts) {
    start(CHAINS(PROBE("main", "")));
    EXPECT(0, 60, 0, 0);
    press(48, 10);
    press(72, 20);
    press(55, 30);
    EXPECT(0, 55, 30, 1);
    lift(55);
    EXPECT(0, 72, 20, 1);
    lift(48);
    EXPECT(0, 72, 20, 1);
    lift(72);
    EXPECT(0, 72, 20, 0);
}

START_TEST(the_pedal_holds_the_gate_and_opens_none) {
    start(CHAINS(PROBE("main", "")));
    control(SUSTAIN, 64);
    lift(50);
    EXPECT(0, 60, 0, 0);
    press(50, 100);
    lift(50);
    EXPECT(0, 50, 100, 1);
    control(SUSTAIN, 63);
    EXPECT(0, 50, 100, 0);
}

START_TEST(a_note_within_one_batch_opens_the_gate) {
    start(CHAINS(PROBE("main", "")));
    EXPECT(0, 60, 0, 0);
    tree_begin(stage.tree);
    press(36, 127);
    lift(36);
    tree_commit(stage.tree);
    ck_assert_double_eq_tol(hear_block(0, RATE / 50).gate, 0.99, 0.002);
    EXPECT(0, 36, 127, 0);
}

/* The next note shows that no key or pedal is remembered. */
START_TEST(no_gate_sticks) {
    enum { ALL_SOUND_OFF, ALL_NOTES_OFF, RELEASE, PANIC, FREE };
    start(CHAINS(PROBE("main", "")));
    control(SUSTAIN, 127);
    press(40, 90);
    press(41, 90);
    lift(40);
    send(MIDI_PITCH_BEND, 1, 127, 127);
    EXPECT(0, 43, 90, 1);
    if (_i == RELEASE) {
        keys_release(stage.keys);
    } else if (_i == PANIC) {
        tree_panic(stage.tree);
    } else if (_i == FREE) {
        keys_free(stage.keys);
        stage.keys = keys_new(stage.tree);
    } else {
        control(_i == ALL_SOUND_OFF ? 120 : 123, 0);
    }
    const int bend = _i < RELEASE ? 2 : 0;
    EXPECT(0, 41 + bend, 90, 0);
    press(70, 5);
    lift(70);
    EXPECT(0, 70 + bend, 5, 0);
}

/* A model that keeps, for each key, when it went down. */
static struct {
    int pressed_at[17][4], velocity[17][4], wheel[17];
    bool pedal[17], ringing[17];
    struct sound last[17];
    int bent_by[17]; /* a channel */
    bool any_note;
} model;

static struct sound model_sound(int listens) {
    struct sound *sound = &model.last[listens];
    sound->gate = 0;
    for (int c = 1, newest = 0; c <= 16; c++) {
        for (int k = 0; k < 4 && (!listens || c == listens); k++) {
            if (model.pressed_at[c][k] > newest) {
                newest = model.pressed_at[c][k];
                *sound = (struct sound){40 * k + 7 - 60, model.velocity[c][k]};
                model.bent_by[listens] = c;
            }
        }
    }
    for (int c = 1; c <= 16; c++) {
        for (int k = 0; k < 4 && (!listens || c == listens); k++)
            sound->gate = sound->gate || model.pressed_at[c][k] || model.ringing[c];
    }
    const int wheel = model.wheel[listens ? listens : model.bent_by[0]];
    return (struct sound){60 + sound->note + 2.0 * wheel / (wheel > 0 ? 8191 : 8192),
                          sound->velocity, sound->gate};
}

static void play_at_random(uint64_t *seed, int time) {
    const int c = (int[]){1, 2, 16}[random_below(seed, 3)], k = random_below(seed, 4);
    const int act = random_below(seed, 20), value = 1 + random_below(seed, 127);
    if (act < 4) {
        send(MIDI_NOTE_ON, c, 40 * k + 7, value);
        model.pressed_at[c][k] = time;
        model.velocity[c][k] = value;
        model.any_note = true;
    } else if (act < 14) {
        send(MIDI_NOTE_OFF, c, 40 * k + 7, value);
        model.ringing[c] |= model.pedal[c] && model.pressed_at[c][k];
        model.pressed_at[c][k] = 0;
    } else if (act < 16) {
        send(MIDI_CONTROL_CHANGE, c, SUSTAIN, value);
        model.pedal[c] = value >= 64;
    } else if (act < 18) {
        send(MIDI_PITCH_BEND, c, k, value);
        model.wheel[c] = 128 * value + k - 8192;
        model.bent_by[0] = model.any_note ? model.bent_by[0] : c;
    } else if (act == 18) {
        send(MIDI_CONTROL_CHANGE, c, 121, 0);
        model.pedal[c] = false;
        model.wheel[c] = 0;
    } else {
        send(MIDI_CONTROL_CHANGE, c, 123 + k, 0);
        model.pedal[c] = false;
        for (int each = 0; each < 4; each++)
            model.pressed_at[c][each] = 0;
    }
    model.ringing[c] &= model.pedal[c];
}

START_TEST(random_playing_agrees_with_a_model) {
    start(CHAINS(PROBE("any", "") PROBE("last", "channel = 16;")));
    memset(&model, 0, sizeof model);
    uint64_t seed = (uint64_t)_i;
    int open = 0;
    for (int time = 1; time <= 300; time++) {
        play_at_random(&seed, time);
        const struct sound any = model_sound(0), last = model_sound(16);
        EXPECT(0, any.note, any.velocity, any.gate);
        EXPECT(1, last.note, last.velocity, last.gate);
        open += last.gate > 0;
    }
    ck_assert_msg(open > 30 && open < 270, "the gate was open %d times", open);
}

/* With so long a glide, only a modulator that starts at the right value passes. */
START_TEST(a_new_modulator_or_chain_knows_what_is_held) {
    start(CHAINS(PLAIN("main")));
    EXPECT(0, 60, 0, 0);
    ck_assert(!keys_are_followed(stage.keys));
    ck_assert(!press(50, 80));
    reload(CHAINS(PROBE("main", "glide = 9000;") PROBE("new", "glide = 9000; channel = 1;")));
    ck_assert(keys_are_followed(stage.keys));
    EXPECT(0, 50, 80, 1);
    EXPECT(1, 50, 80, 1);

    reload(CHAINS(PLAIN("main")));
    EXPECT(0, 60, 0, 0);
    press(77, 7);
    lift(50);
    lift(77);
    reload(CHAINS(PROBE("main", "glide = 9000;")));
    EXPECT(0, 77, 7, 0);
}

START_TEST(a_change_of_rate_and_an_idle_spell_lose_nothing) {
    start(CHAINS(PROBE("main", "glide = 9000; attack = 9000;")));
    EXPECT(0, 60, 0, 0);
    handle_set_running(core_handle(stage.core, 0), false);
    press(84, 99);
    ck_assert(agree(hear_block(0, 1), (struct sound){84, 99, 1}));
    stage.rate = 11025;
    EXPECT(0, 84, 99, 1);

    handle_set_running(core_handle(stage.core, 0), false);
    press(24, 3);
    lift(84);
    lift(24);
    ck_assert(agree(hear_block(0, 1), (struct sound){24, 3, 0}));
}

/* No callback comes during the flood, and every key of every channel is down at its height. */
START_TEST(the_end_of_a_flood_survives_a_full_ring) {
    start(CHAINS(PROBE("main", "") PROBE("third", "channel = 3;")));
    EXPECT(0, 60, 0, 0);
    EXPECT(1, 60, 0, 0);
    for (int i = 0; i < 2 * RING_SIZE; i++)
        send(MIDI_NOTE_ON, 1 + i / 128 % 16, i % 128, 1 + i % 127);
    for (int channel = 1; channel <= 16; channel++)
        send(MIDI_CONTROL_CHANGE, channel, 123, 0);
    send(MIDI_NOTE_ON, 3, 33, 44);
    send(MIDI_NOTE_OFF, 3, 33, 0);
    press(90, 91);
    for (int i = 0; i < RING_SIZE; i++) /* so that those are coalesced too */
        send(MIDI_PITCH_BEND, 5, i % 128, 0);
    if (_i) { /* a new graph, which has to wait */
        stage.rate = 11025;
        handle_expect_rate(core_handle(stage.core, 0), stage.rate);
    }
    for (int block = 0; block < 8; block++)
        hear_block(block % 2, FRAMES);
    EXPECT(0, 90, 91, 1);
    EXPECT(1, 33, 44, 0);
}

static void count_change(void *count, const struct parameter *parameter, uint64_t sender) {
    (void)parameter, (void)sender;
    ++*(int *)count;
}

START_TEST(it_says_what_is_followed_and_changes_no_parameter) {
    int changes = 0;
    struct tree_listener listener = {count_change, .user = &changes};
    start(CHAINS(PLAIN("first") PROBE("main", "channel = 2;")));
    tree_listen(stage.tree, &listener);
    ck_assert(!press(61, 1));
    ck_assert(send(MIDI_NOTE_ON, 2, 62, 2) && send(MIDI_CONTROL_CHANGE, 2, SUSTAIN, 0));
    ck_assert(!send(MIDI_CONTROL_CHANGE, 2, 74, 0) && !send(MIDI_PROGRAM_CHANGE, 2, 1, 0));
    ck_assert_int_eq(changes, 0);
    EXPECT(1, 62, 2, 1);

    tree_set(stage.tree, (struct change){tree_find(stage.tree, "/main/p/channel"), 1, 20},
             (struct origin){0});
    ck_assert_int_eq(changes, 1);
    EXPECT(1, 61, 2, 1);
    ck_assert(press(61, 1));
    tree_unlisten(stage.tree, &listener);
}

START_TEST(a_users_own_note_wins) {
    start("types = { note = { type = \"control\"; value = 1; }; };" CHAINS(
        "note = { channels = 3; modulators = { note = { type = \"note\"; }; }; effects = {"
        "a = { type = \"gain\"; mod = { level = { note = 1; }; }; }; }; };"));
    ck_assert(!keys_are_followed(stage.keys));
    press(30, 30);
    EXPECT(0, 72, 127, 1);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("keys");
    TCase *tests = tcase_create("keys");
    log_set_level(LOG_WARNING);
    tcase_add_checked_fixture(tests, NULL, tear_down);
    tcase_add_test(tests, the_newest_held_key_counts);
    tcase_add_test(tests, the_pedal_holds_the_gate_and_opens_none);
    tcase_add_test(tests, a_note_within_one_batch_opens_the_gate);
    tcase_add_loop_test(tests, no_gate_sticks, 0, 5);
    tcase_add_loop_test(tests, random_playing_agrees_with_a_model, 0, 3);
    tcase_add_test(tests, a_new_modulator_or_chain_knows_what_is_held);
    tcase_add_test(tests, a_change_of_rate_and_an_idle_spell_lose_nothing);
    tcase_add_loop_test(tests, the_end_of_a_flood_survives_a_full_ring, 0, 2);
    tcase_add_test(tests, it_says_what_is_followed_and_changes_no_parameter);
    tcase_add_test(tests, a_users_own_note_wins);
    suite_add_tcase(suite, tests);
    return suite;
}

/* A processor on a simulated sound card, whose clock is skewed and whose callbacks jitter. */
#include <stdlib.h>
#include <string.h>

#include "daemon/realtime/outbox.h"
#include "daemon/realtime/processor.h"
#include "tests/unit/dsp/rig.h"

#define EPOCH (1000000 * SECOND)
#define TEMPO 133.7f
#define CHAIN                                                                                      \
    "channels = 1; modulators = { l = { type = \"lfo\"; shape = \"square\"; sync = 1; }; };"       \
    "effects = { g = { type = \"gain\"; mod = { level = { l = 6; }; }; }; };"
enum { RATE = 8000, MOST_FRAMES = 2048 };

struct card {
    double ppm, jitter; /* how fast it runs; the most seconds that a block's start is off by */
    int frames;
};

static struct {
    struct rig rig;
    struct processor *processor;
    struct card card;
    uint64_t seed;
    double now; /* seconds since EPOCH, of the next frame */
    float out[MOST_FRAMES];

    /* The true beat. */
    double time, position, tempo;
} sim;

static uint64_t at(double seconds) {
    return EPOCH + (uint64_t)llround(seconds * SECOND);
}

static void post(struct event event) {
    ring_write(&sim.processor->ring, &event, 1);
}

static double true_beat(double seconds) {
    return sim.position + (seconds - sim.time) * sim.tempo / 60;
}

static void move_beat(double seconds, double position, float tempo) {
    sim.time = seconds;
    sim.position = position;
    sim.tempo = tempo;
}

static void post_beat(enum event_kind kind) {
    post((struct event){kind, .value = (float)sim.tempo, .position = sim.position,
                        .when = at(sim.time)});
}

static void post_tempo(double seconds, float tempo) {
    move_beat(seconds, true_beat(seconds), tempo);
    post((struct event){EVENT_SET, .param = TEMPO_INDEX, .value = tempo});
    post_beat(EVENT_BEAT);
}

/* In seconds. */
static double lead(void) {
    return (chain_beat(sim.rig.chain) - true_beat(sim.now)) * 60 / sim.tempo;
}

static double frame_seconds(void) {
    return 1 / (RATE * (1 + 1e-6 * sim.card.ppm));
}

/* Returns how fast the chain's beat went, as a share of the tempo. A jump shows in that. */
static double block_at(double start) {
    const double before = chain_beat(sim.rig.chain);
    for (int i = 0; i < sim.card.frames; i++)
        sim.out[i] = 0.25f;
    processor_process(sim.processor, (const float *[]){sim.out}, (float *[]){sim.out},
                      sim.card.frames, RATE, at(start));
    const double seconds = sim.card.frames * frame_seconds();
    sim.now += seconds;
    return (chain_beat(sim.rig.chain) - before) * 60 / sim.tempo / seconds;
}

static double block(void) {
    return block_at(sim.now + random_between(&sim.seed, -sim.card.jitter, sim.card.jitter));
}

struct worst {
    double lead, wobble;
    int jumps; /* blocks whose pace was further off than any steering */
};

static struct worst play(double seconds) {
    struct worst worst = {0};
    for (const double end = sim.now + seconds; sim.now < end;) {
        const double wobble = fabs(block() - 1);
        worst.wobble = fmax(worst.wobble, wobble);
        worst.lead = fmax(worst.lead, fabs(lead()));
        worst.jumps += wobble > 0.11;
    }
    return worst;
}

/* Of the middle of the next rising edge, from its beat, in seconds. */
static double next_edge(void) {
    for (float last = 1;;) {
        const double start = sim.now;
        block();
        for (int i = 0; i < sim.card.frames; last = sim.out[i++]) {
            if (last < 0.25f && sim.out[i] >= 0.25f) {
                const double frame = i - (sim.out[i] - 0.25) / (sim.out[i] - last);
                return remainder(true_beat(start + frame * frame_seconds()), 1) * 60 / sim.tempo;
            }
        }
    }
}

static void start(struct card card) {
    sim.rig = rig_chain(RATE, CHAIN);
    sim.processor = calloc(1, sizeof *sim.processor);
    sim.processor->channels = 1;
    sim.processor->wake_fd = -1;
    sim.processor->audible = true;
    sim.processor->chain = sim.rig.chain;
    sim.card = card;
    sim.seed = 1;
    sim.now = 100;
    move_beat(0, 0.3, TEMPO);
    post_tempo(0, TEMPO);
    block();
}

static void stop(void) {
    free(sim.processor);
    rig_close(&sim.rig);
}

static const struct card cards[] = {
    {0, 0, 171},      {100, 0.0002, 43},   {-300, 0.001, 171},
    {150, 0.004, 85}, {-100, 0.001, 1365}, {1000, 0.0005, 6},
};
static const struct card usual = {100, 0.0002, 171};

/* Unsteered, 100 ppm would be 60 ms. A wobble of 0.1 % is under two cents. Of even jitter, a loop
 * with a noise bandwidth of 0.16 Hz lets through a deviation of `sigma`. */
START_TEST(the_beat_holds_for_ten_minutes_on_any_card) {
    start(cards[_i]);
    const double sigma = sim.card.jitter / sqrt(3) * sqrt(2 * 0.16 * sim.card.frames / RATE);
    const struct worst first = play(30), rest = play(600);
    ck_assert_double_lt(first.lead, 0.002 + sim.card.jitter);
    ck_assert_double_lt(rest.lead, 0.00001 + 5 * sigma);
    ck_assert_double_lt(rest.wobble, 0.001);
    ck_assert_double_eq_tol(next_edge(), -0.0025, 0.0001 + 5 * sigma);
}

/* As a float, this tempo's frequency is off by 0.2 ms an hour. A perfect card does not dither it.
 */
START_TEST(the_oscillator_is_still_on_the_beat_after_hours) {
    start(_i ? (struct card){-70, 0.0002, 2048} : (struct card){0, 0, 2048});
    post_tempo(sim.now, 120.05f);
    play(30);
    ck_assert_double_lt(play(2.5 * 3600).wobble, 0.001);
    ck_assert_double_eq_tol(next_edge(), -0.0025, 0.00025);
}

START_TEST(a_jump_is_made_at_once_however_small) {
    start((struct card){0, 0, 171});
    play(1);
    move_beat(sim.now - 0.01, true_beat(sim.now - 0.01) + (_i ? 0.4 : 0.004), TEMPO);
    post_beat(EVENT_BEAT_JUMP);
    block();
    ck_assert_double_eq_tol(lead(), 0, 1e-6);
}

START_TEST(a_tempo_that_lands_a_block_late_is_steered_out) {
    start(usual);
    for (int i = 0; i < 50; i++) {
        play(2);
        ck_assert_double_eq_tol(lead(), 0, 0.0005);
        post_tempo(sim.now - random_between(&sim.seed, 0, 0.021),
                   (float)random_between(&sim.seed, 60, 240));
        ck_assert_int_eq(play(1).jumps, 0);
    }
}

START_TEST(the_beat_comes_back_after_a_dropout) {
    static const double lost[] = {0.0007, 0.0053, 0.0213, 0.3, 4000};
    start(usual);
    play(30);
    sim.now += lost[_i];
    ck_assert_int_eq(play(lost[_i] > 0.1 ? 0.001 : 0.6).jumps, lost[_i] > 0.01);
    const struct worst after = play(30);
    ck_assert_double_lt(after.lead, 0.0015);
    ck_assert_int_eq(after.jumps, 0);
}

START_TEST(a_chain_that_wakes_is_on_the_beat_in_its_first_block) {
    start(usual);
    play(1);
    post_tempo(sim.now, 90);
    ck_assert(processor_settle(sim.processor));
    sim.now += 0.03;
    block();
    ck_assert_double_eq_tol(lead(), 0, 0.0003);
}

START_TEST(another_card_takes_over) {
    start(usual);
    play(60);
    sim.card = (struct card){-200, 0.001, 43};
    sim.now -= 0.015;
    ck_assert_int_eq(play(0.5).jumps, 1);
    const struct worst after = play(60);
    ck_assert_double_lt(after.lead, 0.002);
    ck_assert_int_eq(after.jumps, 0);
}

START_TEST(a_callback_that_is_late_alone_changes_nothing) {
    start(usual);
    play(30);
    for (int i = 0; i < 50; i++) {
        ck_assert_double_eq_tol(block_at(sim.now + random_between(&sim.seed, 0.005, 0.02)), 1,
                                0.001);
        ck_assert_double_lt(play(0.5).wobble, 0.001);
    }
}

START_TEST(while_freewheeling_the_frames_are_the_clock) {
    const double speed = _i ? 100 : 1.5;
    start(usual);
    play(30);
    double wall = sim.now;
    for (int i = 0; i < 3000; i++, wall += usual.frames * frame_seconds() / speed)
        ck_assert_double_eq_tol(block_at(wall), 1, 0.001);
    sim.now = wall;
    ck_assert_int_eq(play(0.3).jumps, 1);
    ck_assert_double_lt(play(10).lead, 0.001);
}

/* The main thread is busy, so its anchors come late, and the first is out of date by then. */
START_TEST(timed_changes_land_before_their_anchors_come) {
    start((struct card){0, 0, 171});
    play(1);
    const double first = sim.now + 0.05, second = sim.now + 0.3;
    post((struct event){EVENT_TIMED, .param = TEMPO_INDEX, .value = 60, .when = at(first)});
    post((struct event){EVENT_TIMED, .param = BEAT_INDEX, .when = at(second)});
    move_beat(first, true_beat(first), 60);
    play(0.05);
    ck_assert_double_lt(play(0.2).lead, 0.0001);
    play(0.1);
    post_beat(EVENT_BEAT);
    move_beat(second, 0, 60);
    ck_assert_double_lt(play(0.2).lead, 1e-6);
    post_beat(EVENT_BEAT);
    ck_assert_double_lt(play(1).lead, 1e-6);
}

START_TEST(the_beat_survives_a_backlog_and_a_new_graph) {
    start(usual);
    struct outbox outbox = {0};
    outbox_add(&outbox, (struct event){EVENT_BEAT_JUMP, .value = TEMPO, .when = at(1)});
    move_beat(sim.now, true_beat(sim.now) + 0.02, TEMPO);
    for (int i = 3 * RING_SIZE; i >= 0; i--) {
        outbox_add(&outbox, (struct event){EVENT_BEAT, .value = TEMPO, .position = sim.position + i,
                                           .when = at(sim.time)});
        outbox_add(&outbox, (struct event){EVENT_DUE, .param = BEAT_INDEX});
    }
    if (_i)
        outbox_forget_params(&outbox);
    ck_assert(outbox_send(&outbox, &sim.processor->ring));
    block();
    ck_assert_double_eq_tol(lead(), 0, 0.0003);
    outbox_free(&outbox);
}

/* An even stream of even steps is a straight line in dB, though blocks take it unevenly. The
 * arrivals' stamps wrap meanwhile. */
START_TEST(the_quantum_is_no_jitter_to_a_stream) {
    const double every = 1.0 / 30, slope = -10;
    start((struct card){0, 0, 171});
    rig_set(&sim.rig, "g/mod/level/l", 0, 0);
    sim.now = (double)(((EPOCH / 1000 >> 32) + 1) << 32) / 1e6 - (double)EPOCH / SECOND - 2;
    int level = 0;
    while (strcmp(sim.rig.plan->chains[0].plan.params[level].path, "level") != 0)
        level++;
    const double began = sim.now;
    for (int sent = 0; sim.now < began + 3;) {
        for (; began + sent * every < sim.now; sent++)
            post((struct event){EVENT_SET, true, level, (float)(slope * sent * every),
                                .glide_ms = 20, .arrival = event_stamp(at(began + sent * every))});
        block();
        if (sim.now > began + 1)
            ck_assert_double_eq_tol(to_db(sim.out[170] / sim.out[0]) * RATE / 170, slope, 0.1);
    }
}

Suite *test_suite(void) {
    Suite *suite = suite_create("processor");
    TCase *tests = tcase_create("processor");
    tcase_add_checked_fixture(tests, NULL, stop);
    tcase_add_loop_test(tests, the_beat_holds_for_ten_minutes_on_any_card, 0, COUNT_OF(cards));
    tcase_add_loop_test(tests, the_oscillator_is_still_on_the_beat_after_hours, 0, 2);
    tcase_add_loop_test(tests, a_jump_is_made_at_once_however_small, 0, 2);
    tcase_add_test(tests, a_tempo_that_lands_a_block_late_is_steered_out);
    tcase_add_loop_test(tests, the_beat_comes_back_after_a_dropout, 0, 5);
    tcase_add_test(tests, a_chain_that_wakes_is_on_the_beat_in_its_first_block);
    tcase_add_test(tests, another_card_takes_over);
    tcase_add_test(tests, a_callback_that_is_late_alone_changes_nothing);
    tcase_add_loop_test(tests, while_freewheeling_the_frames_are_the_clock, 0, 2);
    tcase_add_test(tests, timed_changes_land_before_their_anchors_come);
    tcase_add_loop_test(tests, the_beat_survives_a_backlog_and_a_new_graph, 0, 2);
    tcase_add_test(tests, the_quantum_is_no_jitter_to_a_stream);
    suite_add_tcase(suite, tests);
    return suite;
}

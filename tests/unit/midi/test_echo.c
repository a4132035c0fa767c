/* A switch with an LED and an encoder with a ring, simulated in steps of a millisecond. */
#include <stdlib.h>

#include "daemon/midi/echo.h"
#include "tests/unit/suite.h"

enum { SWITCH = 80, ENCODER = 1, SPAN = 20000, LONGEST_LOOP = 200 };

struct bench {
    struct echoes echoes;
    int loop; /* in ms; 0 for none */
    int on, position;
    int coming[2][SPAN + LONGEST_LOOP + 1]; /* one more than the value that comes back then */
};

static void send(struct bench *bench, int now, int number, int value) {
    echoes_expect(&bench->echoes, (struct midi_event){0xb0, number, value}, false,
                  now * MILLISECOND);
    if (bench->loop)
        bench->coming[number == SWITCH][now + bench->loop] = value + 1;
}

/* The encoder's encoding is "offset", in which a ring's middle looks like one click. */
static void arrive(struct bench *bench, int now, int number, int value) {
    if (echoes_catch(&bench->echoes, (struct midi_event){0xb0, number, value}, now * MILLISECOND))
        return;
    if (number == ENCODER)
        send(bench, now, number, (bench->position += value - 64) & 127);
    else if (value > 0)
        send(bench, now, number, 127 * (bench->on = !bench->on));
    else if (bench->on)
        send(bench, now, number, 127);
}

static void return_echoes(struct bench *bench, int now) {
    for (int i = 0; i < 2; i++) {
        if (bench->coming[i][now])
            arrive(bench, now, i ? SWITCH : ENCODER, bench->coming[i][now] - 1);
    }
}

START_TEST(a_hand_has_the_same_effect_with_a_loop_and_without) {
    uint64_t seed = _i;
    struct bench *bench = calloc(1, sizeof *bench);
    bench->loop = _i % 2 ? 1 + random_below(&seed, LONGEST_LOOP) : 0;
    bench->position = 50;
    echoes_doubt(&bench->echoes);
    send(bench, 0, SWITCH, 0);
    send(bench, 0, ENCODER, 50);

    int presses = 0, clicks = 0, press = 300, release = 0, click = 300;
    for (int now = 1; now < SPAN; now++) {
        return_echoes(bench, now);
        if (now == press && now < SPAN - 1000) {
            arrive(bench, now, SWITCH, 127);
            presses++;
            release = now + 30 + random_below(&seed, 200);
            press = release + 30 + random_below(&seed, 400);
        }
        if (now == release)
            arrive(bench, now, SWITCH, 0);
        if (now == click && clicks < 30) {
            arrive(bench, now, ENCODER, 65);
            clicks++;
            click = now + 5 + random_below(&seed, 100);
        }
    }
    ck_assert_int_gt(presses, 25);
    ck_assert_int_eq(bench->on, presses % 2);
    ck_assert_int_eq(bench->position, 50 + clicks);
    free(bench);
}

START_TEST(a_loop_that_is_made_unnoticed_comes_to_rest) {
    struct bench *bench = calloc(1, sizeof *bench);
    bench->loop = 1 + 20 * _i;
    bench->position = 70;
    arrive(bench, 1, SWITCH, 127);
    arrive(bench, 1, ENCODER, 65);
    int last = 0;
    for (int now = 2; now < SPAN; now++) {
        return_echoes(bench, now);
        last = bench->coming[0][now] || bench->coming[1][now] ? now : last;
    }
    ck_assert_int_le(last, 1 + 2 * bench->loop);
    ck_assert_int_eq(bench->on, 1);
    free(bench);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("echo");
    TCase *tests = tcase_create("echo");
    tcase_add_loop_test(tests, a_hand_has_the_same_effect_with_a_loop_and_without, 0, 100);
    tcase_add_loop_test(tests, a_loop_that_is_made_unnoticed_comes_to_rest, 0, 10);
    suite_add_tcase(suite, tests);
    return suite;
}

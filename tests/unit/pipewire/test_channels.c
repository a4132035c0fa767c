/* Properties of the mix between any chain and any device. The integration tests compare its gains
 * with PipeWire's. */
#include <math.h>
#include <stdlib.h>

#include "daemon/pipewire/mixer.h"
#include "tests/unit/suite.h"

enum { TRIALS = 2000, FRAMES = 37, NAMED = 11 };

static const char *const known[] = {"FL", "FR",  "FC",   "LFE",  "RL",   "RR",   "SL", "SR",
                                    "RC", "TFL", "MONO", "AUX0", "AUX1", "AUX7", "UNK"};

static struct positions random_positions(uint64_t *seed) {
    const int kinds = random_below(seed, 2) ? NAMED - 1 : COUNT_OF(known);
    struct positions positions = {0};
    for (int tries = 1 + random_below(seed, 10); tries > 0; tries--) {
        const char *position = known[random_below(seed, kinds)];
        if (positions_find(&positions, position) < 0)
            positions_add(&positions, position);
    }
    return positions;
}

static struct channel_matrix match(const struct positions *chain, const struct positions *device,
                                   bool output, struct strings picks) {
    struct channel_matrix matrix;
    ck_assert_ptr_null(
        channels_match(&(struct channel_request){chain, device, output, picks}, &matrix));
    return matrix;
}

START_TEST(something_is_always_heard_and_no_channel_is_amplified) {
    uint64_t seed = 1;
    for (int trial = 0; trial < TRIALS; trial++) {
        const struct positions chain = random_positions(&seed), device = random_positions(&seed);
        const struct channel_matrix matrix = match(&chain, &device, trial % 2, (struct strings){0});
        float most = 0;
        for (int p = 0; p < device.count; p++) {
            for (int c = 0; c < chain.count; c++)
                most = fmaxf(most, matrix.gains[p][c]);
        }
        ck_assert(matrix.used_count > 0 && most > 0 && most <= 1);
    }
}

START_TEST(the_same_positions_in_any_order_are_linked_one_to_one) {
    uint64_t seed = 2;
    for (int trial = 0; trial < TRIALS; trial++) {
        const struct positions chain = random_positions(&seed);
        const int turn = random_below(&seed, chain.count);
        struct positions device = {0};
        for (int p = 0; p < chain.count; p++)
            positions_add(&device, chain.names[(p + turn) % chain.count]);
        const struct channel_matrix matrix = match(&chain, &device, trial % 2, (struct strings){0});
        bool right = matrix.plain;
        for (int p = 0; p < chain.count; p++) {
            for (int c = 0; c < chain.count; c++)
                right &= matrix.gains[p][c] == (c == (p + turn) % chain.count);
        }
        ck_assert(right);
    }
}

START_TEST(one_input_feeds_every_channel_and_one_output_gets_their_mean) {
    uint64_t seed = 3;
    for (int trial = 0; trial < TRIALS / 10; trial++) {
        const struct positions chain = random_positions(&seed), device = random_positions(&seed);
        const char *pick = device.names[random_below(&seed, device.count)];
        const struct channel_matrix in = match(&chain, &device, false, (struct strings){&pick, 1});
        const struct channel_matrix out = match(&chain, &device, true, (struct strings){&pick, 1});
        struct mixer *gather = mixer_new(chain.count, &device, &in);
        struct mixer *scatter = mixer_new(chain.count, &device, &out);
        ck_assert(gather->positions.count == 1 && scatter->positions.count == 1);
        ck_assert_str_eq(scatter->positions.names[0], pick);

        float port[FRAMES], own[FRAMES], heard[FRAMES];
        for (int i = 0; i < FRAMES; i++) {
            port[i] = (float)random_between(&seed, -1, 1);
            own[i] = (float)random_between(&seed, -1, 1);
        }
        const float *channels[DSP_MAX_CHANNELS] = {own};
        mixer_gather(gather, (float *[]){port}, channels, FRAMES);
        mixer_scatter(scatter, (float *const *)channels, (float *[]){heard}, FRAMES);
        for (int i = 0; i < FRAMES; i++)
            ck_assert_float_eq_tol(heard[i], port[i] + own[i] / chain.count, 1e-5);
        free(gather);
        free(scatter);
    }
}

START_TEST(a_pick_that_is_not_there_links_nothing) {
    struct positions stereo = {0};
    positions_add(&stereo, "FL");
    positions_add(&stereo, "FR");
    const struct channel_request request = {
        &stereo, &stereo, true, {(const char *[]){"FL", "AUX3"}, 2}};
    struct channel_matrix matrix;
    ck_assert_str_eq(channels_match(&request, &matrix), "AUX3");
    ck_assert_int_eq(matrix.used_count, 0);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("channels");
    TCase *tests = tcase_create("all");
    tcase_set_timeout(tests, 60);
    tcase_add_test(tests, something_is_always_heard_and_no_channel_is_amplified);
    tcase_add_test(tests, the_same_positions_in_any_order_are_linked_one_to_one);
    tcase_add_test(tests, one_input_feeds_every_channel_and_one_output_gets_their_mean);
    tcase_add_test(tests, a_pick_that_is_not_there_links_nothing);
    suite_add_tcase(suite, tests);
    return suite;
}

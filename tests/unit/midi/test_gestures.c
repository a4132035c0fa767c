/* Properties of the actions, over every parameter of every type and random ranges. */
#include <math.h>

#include "daemon/control/gesture.h"
#include "daemon/midi/controls.h"
#include "dsp/registry.h"
#include "dsp/unit.h"
#include "tests/unit/suite.h"

typedef void property_fn(const struct param_info *param, struct travel travel, uint64_t *seed);

static float any_value(const struct param_info *param, uint64_t *seed) {
    return param_from_position(param, param->min, param->max, random_between(seed, 0, 1));
}

static void for_all(enum map_action action, property_fn *property) {
    uint64_t seed = action;
    for (int i = 0; i < registry_count(); i++) {
        FOR_EACH (param, registry_at(i)->params, registry_at(i)->param_count) {
            property(param, (struct travel){action, param->min, param->max, 1 / 127.0f}, &seed);
            const struct travel part = {action, any_value(param, &seed), any_value(param, &seed),
                                        1 / 127.0f};
            if (fabsf(part.max - part.min) > 0.01f * fabsf(part.max))
                property(param, part, &seed);
        }
    }
}

static float after(const struct param_info *param, struct travel travel, double amount,
                   double previous, float value) {
    return gesture_apply(param, travel, amount, previous, &value) ? value : NAN;
}

static void toggles_come_round(const struct param_info *param, struct travel travel,
                               uint64_t *seed) {
    const int period = param->kind == PARAM_CHOICE ? (int)fabsf(travel.max - travel.min) + 1 : 2;
    const float first = after(param, travel, 1, NAN, any_value(param, seed));
    float value = first;
    int ends = 0;
    for (int press = 1; press <= period; press++) {
        value = after(param, travel, 1, NAN, value);
        ends += value == travel.min || value == travel.max;
        ck_assert((value == first) == (press == period));
    }
    ck_assert_int_eq(ends, 2);
}

static void clicks_cross_the_travel(const struct param_info *param, struct travel travel,
                                    uint64_t *seed) {
    const double values = fabsf(travel.max - travel.min) / (param->step > 0 ? param->step : 1);
    const int clicks =
        param_is_discrete(param) ? (int)ceil(values / fmax(round(values / 127), 1)) : 127;
    const double tolerance = 1e-4 * fmaxf(fabsf(travel.max), fabsf(travel.min));
    float value = travel.min;
    for (int click = 0; click < clicks; click++) {
        const float next = after(param, travel, 1, NAN, value);
        ck_assert_msg((next - value) * (travel.max - travel.min) > 0, "%s sticks", param->name);
        value = next;
    }
    ck_assert_double_eq_tol(value, travel.max, tolerance);
    ck_assert_double_eq_tol(after(param, travel, -127 - random_below(seed, 99), NAN, value),
                            travel.min, tolerance);
}

/* From either end: nothing until the knob is within a step of the value, and then no more waiting.
 */
static void a_sweep_picks_up_once(const struct param_info *param, struct travel travel,
                                  uint64_t *seed) {
    float value = any_value(param, seed);
    const double place = param_to_position(param, travel.min, travel.max, value);
    const bool down = random_below(seed, 2);
    bool has_it = false;
    double previous = NAN;
    for (int i = 0; i <= 127; i++) {
        const double position = (down ? 127 - i : i) / 127.0;
        const bool moves = gesture_apply(param, travel, position, previous, &value);
        if (has_it || (moves && !param_is_discrete(param)))
            ck_assert_msg(has_it ? moves : fabs(position - place) <= 1 / 127.0, "%s", param->name);
        has_it = moves;
        previous = position;
    }
    ck_assert(has_it);
}

START_TEST(actions) {
    for_all(MAP_TOGGLE, toggles_come_round);
    for_all(MAP_RELATIVE, clicks_cross_the_travel);
    for_all(MAP_PICKUP, a_sweep_picks_up_once);
}

START_TEST(encodings) {
    for (int clicks = -63; clicks <= 63; clicks++) {
        ck_assert(gesture_clicks(ENCODING_TWOS_COMPLEMENT, clicks & 127) == clicks);
        ck_assert(gesture_clicks(ENCODING_OFFSET, 64 + clicks) == clicks);
        ck_assert(gesture_clicks(ENCODING_SIGN, clicks < 0 ? 64 | -clicks : clicks) == clicks);
    }
}

START_TEST(what_is_sent_for_a_value_reads_as_that_value) {
    static struct midi_controls controls;
    uint64_t seed = 1;
    for (int i = 0; i < 5000; i++) {
        const enum midi_source_kind kind = random_below(&seed, SOURCE_KINDS);
        const bool program = kind == SOURCE_PROGRAM;
        const struct midi_source source = {
            kind, kind == SOURCE_PITCHBEND || kind == SOURCE_PRESSURE ? 0 : random_below(&seed, 32),
            1 + random_below(&seed, 16), program ? random_below(&seed, 16384) : ANY_BANK};
        const int value = midi_value_at(kind, program ? 1 : (float)random_between(&seed, 0, 1));
        struct midi_event events[MOST_EVENTS];
        struct midi_move moves[MOST_MOVES];
        const int count = midi_events_for(source, value, events);
        int found = 0;
        for (int e = 0; e < count; e++) {
            const int moved = midi_controls_take(&controls, events[e],
                                                 e + 1 < count ? &events[e + 1] : NULL, moves);
            FOR_EACH (move, moves, moved) {
                if (!midi_source_covers(source, move->source))
                    continue;
                found++;
                ck_assert(move->value == value && midi_value_at(kind, move->position) == value);
            }
        }
        ck_assert_int_eq(found, 1);
    }
}

Suite *test_suite(void) {
    Suite *suite = suite_create("gestures");
    TCase *tests = tcase_create("gestures");
    tcase_add_test(tests, actions);
    tcase_add_test(tests, encodings);
    tcase_add_test(tests, what_is_sent_for_a_value_reads_as_that_value);
    suite_add_tcase(suite, tests);
    return suite;
}

/* Every action on every type, at hard settings, generated from the parameter tables.
 *
 * A setting has resonance and feedback at 0.8, and one choice at any of its values. An action
 * switches a choice to another value, or makes a number jump within its range. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "dsp/registry.h"
#include "tests/unit/dsp/rig.h"

enum { RATE = 48000, MAX_VALUES = 16 };
#define SWITCH_LIMIT (-70.0)
#define JUMP_LIMIT (-66.0)
#define INAUDIBLE (-80.0)
#define OVER_STEADY 3.0 /* dB */

/* A steady sound above this is noise, as under audio-rate modulation, whose peaks come by chance. A
 * few actions on such a sound may pass it by twice as much. */
#define ROUGH (-50.0)
enum { MOST_EXCUSED = 12 };

/* Shared by the tests' processes. */
static struct tally { int actions, inaudible, too_loud, by_steady, excused, missed; } * tally;

struct action {
    const struct plan *plan;
    int choice; /* the parameter that the setting is about, or -1 */
    float chosen;
    int param;
    float from, to;
    double memory; /* seconds for which the type can hide a sound */
};

static const struct chain_plan *chain_of(const struct action *action) {
    return &action->plan->chains[0].plan;
}

static const struct param_info *info_of(const struct action *action, int param) {
    return chain_of(action)->params[param].info;
}

static float hard_value(const struct param_plan *param) {
    const char *name = param->info->name;
    if (strcmp(name, "resonance") == 0 || strcmp(name, "feedback") == 0)
        return 0.8f;
    return strcmp(name, "q") == 0 ? 5 : param->value;
}

/* In dBFS. */
struct take {
    double click, peak;
};

/* Measures from the moment at which the parameter goes from one value to the other, or if it is to
 * be `settled`, a second that comes well after that. */
static struct take take(const struct action *action, float from, float to, bool settled) {
    const struct chain_plan *plan = chain_of(action);
    float *values = calloc((size_t)plan->param_count, sizeof *values);
    for (int i = 0; i < plan->param_count; i++)
        values[i] = hard_value(&plan->params[i]);
    if (action->choice >= 0)
        values[action->choice] = action->chosen;
    values[action->param] = from;
    struct graph *graph = graph_new(plan, &(struct graph_options){RATE, 120, values});
    struct rig rig = {.chain = chain_new(graph), .rate = RATE, .channels = 2, .block = 256};
    free(values);
    chain_set_voice(rig.chain, OMNI, (struct voice){-12, 100, true, 1000}); /* for `note` */

    const int at = (int)((0.2 + action->memory) * RATE) + RATE / 1600;
    const int span = (int)((0.1 + 1.1 * action->memory) * RATE);
    const int start = settled ? at + 5 * span : at, frames = start + (settled ? RATE : span);
    float *y = signal_swelling_tone(frames, RATE);
    rig_run_channels(&rig, (const float *[]){y, y}, (float *[]){NULL, y}, at);
    chain_set(rig.chain, action->param, to, 20);
    rig_run_channels(&rig, (const float *[]){y + at, y + at}, (float *[]){NULL, y + at},
                     frames - at);
    const struct take figure = {signal_click(y + start, frames - start, RATE),
                                to_db(signal_peak(y + start, frames - start))};
    free(y);
    chain_free(rig.chain);
    return figure;
}

/* Whether the sound that stands before or after the action explains its figure. */
static bool is_explained(double figure, double limit, struct take steady) {
    const bool too_loud = figure - steady.peak <= limit;
    const bool by_steady = !too_loud && figure <= steady.click + OVER_STEADY;
    tally->too_loud += too_loud;
    tally->by_steady += by_steady;
    return too_loud || by_steady;
}

static void try_action(const struct action *action) {
    const double limit =
        param_is_discrete(info_of(action, action->param)) ? SWITCH_LIMIT : JUMP_LIMIT;
    const double figure = take(action, action->from, action->to, false).click;
    tally->actions++;
    tally->inaudible += figure <= INAUDIBLE;
    if (figure <= limit)
        return;
    double steady = -INFINITY;
    for (int i = 0; i < 3; i++) {
        const struct take other =
            take(action, i ? action->from : action->to, i == 1 ? action->from : action->to, i == 2);
        if (is_explained(figure, limit, (struct take){other.click, fmax(other.peak, 0)}))
            return;
        steady = fmax(steady, other.click);
    }
    const bool excused = steady > ROUGH && figure <= steady + 2 * OVER_STEADY;
    *(excused ? &tally->excused : &tally->missed) += 1;
    const struct chain_plan *plan = chain_of(action);
    printf("%s%s, %s = %g: %s from %g to %g clicks at %.1f dBFS; steady, %.1f\n",
           excused ? "Excused: " : "", plan->units[0].type->name,
           action->choice >= 0 ? plan->params[action->choice].path : "", action->chosen,
           plan->params[action->param].path, action->from, action->to, figure, steady);
    fflush(stdout);
}

/* All of a choice's values, or of a long range its ends and a few between. */
static int values_of(const struct param_info *param, float initial, float *values) {
    const bool few = param_is_discrete(param) && param->max - param->min < MAX_VALUES - 1;
    const int steps = few ? (int)(param->max - param->min) : 4;
    int count = 0;
    values[count++] = initial;
    for (int i = 0; i <= steps; i++) {
        const float value = param_from_position(param, param->min, param->max, (double)i / steps);
        if (value != initial)
            values[count++] = value;
    }
    return count;
}

static void try_param(struct action action) {
    const struct param_plan *param = &chain_of(&action)->params[action.param];
    float values[MAX_VALUES];
    const int count = values_of(param->info, hard_value(param), values);
    for (int i = 1; i < count; i++) {
        for (int back = 0; back < 2; back++) {
            action.from = values[back ? i : 0];
            action.to = values[back ? 0 : i];
            try_action(&action);
        }
    }
    /* Across the range, across its middle half, and for a frequency, just across the tone. */
    for (int i = 0; i < 6 && !param_is_discrete(param->info); i++) {
        static const double positions[] = {0, 1, 0.25, 0.75, 0.35, 0.5};
        const struct param_info *info = param->info;
        action.from = param_from_position(info, info->min, info->max, positions[i]);
        action.to = param_from_position(info, info->min, info->max, positions[i ^ 1]);
        try_action(&action);
    }
}

/* Whether the setting leaves the parameter anything to do. */
static bool is_in_use(const struct action *action) {
    const struct chain_plan *plan = chain_of(action);
    const struct param_plan *param = &plan->params[action->param];
    const size_t group = strlen(param->path) - strlen(param->info->name);
    for (int i = 0; i < plan->param_count; i++) {
        const struct param_plan *other = &plan->params[i];
        const int value = (int)(i == action->choice ? action->chosen : other->value);
        FOR_EACH (when, param->info->when, COUNT_OF(param->info->when)) {
            if (when->param && strncmp(other->path, param->path, group) == 0 &&
                strcmp(other->path + group, when->param) == 0 && !(when->values & BIT(value)))
                return false;
        }
    }
    return true;
}

/* Its own, and those of one band. */
static int distinct_params(const struct unit_plan *unit) {
    const int further_bands = unit->band_count > 1 ? unit->band_count - 1 : 0;
    return unit->kernel_param_count - further_bands * unit->type->band_param_count;
}

/* `mix` and `level` do the same in every setting, so they are tried in the first. */
static void try_setting(struct action action) {
    const struct unit_plan *unit = &chain_of(&action)->units[0];
    for (int i = 0; i < unit->param_count; i++) {
        const int blend = i - unit->kernel_param_count;
        action.param = unit->first_param + i;
        if (action.param != action.choice && is_in_use(&action) &&
            (i < distinct_params(unit) || blend == BLEND_BYPASS ||
             (blend >= 0 && action.choice < 0)))
            try_param(action);
    }
}

/* A modulator is heard on the cutoff of a resonant filter. */
static struct plan *plan_for(const struct unit_type *type) {
    return rig_plan(type->role == UNIT_EFFECT
                        ? "ceiling = 120; effects = { fx = { type = \"%s\"; %s }; };"
                        : "modulators = { fx = { type = \"%s\"; %s }; }; effects = {"
                          "lp = { type = \"svf\"; q = 3; mod = { cutoff = { fx = 1; }; }; }; };",
                    type->name, rig_required_keys(type->name));
}

START_TEST(no_action_clicks) {
    const struct unit_type *type = registry_at(_i);
    struct plan *plan = plan_for(type);
    ck_assert_ptr_nonnull(plan);
    const struct unit_plan *unit = &plan->chains[0].plan.units[0];
    const struct unit_setup setup = {
        RATE, 2, 3, unit->data, unit->kernel_param_count, unit->band_count, (uint32_t[]){3, 3, 3}};
    struct action action = {plan, -1, .memory = type->needs(&setup).silence};
    const int missed = tally->missed;

    try_setting(action);
    for (int i = 0; i < distinct_params(unit); i++) {
        const struct param_plan *param = &plan->chains[0].plan.params[unit->first_param + i];
        float values[MAX_VALUES];
        const int count =
            param_is_discrete(param->info) ? values_of(param->info, param->value, values) : 0;
        action.choice = unit->first_param + i;
        for (int v = 1; v < count; v++) {
            action.chosen = values[v];
            try_setting(action);
        }
    }
    plan_free(plan);
    ck_assert_int_eq(tally->missed, missed);
}

START_TEST(the_tally) {
    printf("Of %d actions, %d reach %g dBFS. Of those over their limit, %d are no worse than the "
           "steady sound, %d pass once that is turned down to full scale, and %d are excused.\n",
           tally->actions, tally->inaudible, INAUDIBLE, tally->by_steady, tally->too_loud,
           tally->excused);
    ck_assert_int_gt(tally->actions, 0);
    ck_assert_int_le(tally->excused, MOST_EXCUSED);
}

Suite *test_suite(void) {
    tally = mmap(NULL, sizeof *tally, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    Suite *suite = suite_create("clicks");
    TCase *tests = tcase_create("clicks");
    tcase_add_loop_test(tests, no_action_clicks, 0, registry_count());
    tcase_add_test(tests, the_tally);
    suite_add_tcase(suite, tests);
    return suite;
}

#include "dsp/circuit/params.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

#include "dsp/circuit/expression.h"
#include "dsp/circuit/program.h"

#define LARGEST 1e9

static const char *const keys[] = {"value", "min", "max", "curve", "unit", "help"};
static const char *const curves[] = {[CURVE_LINEAR] = "linear", [CURVE_LOG] = "log"};
static const char *const units[] = {"Hz", "ms", "dB", "octaves", "degrees", "beats"};

/* Without these a circuit cannot be read. Every other name is the user's to take, so that this list
 * never grows. */
static const char *const reserved[] = {"type", "params", "signals", "in", "out"};

/* One member of `params`, while it is read. */
struct declaration {
    const struct setting *group;
    struct arena *arena;
    struct errors *errors;
};

const char *circuit_param_name_fault(const char *name) {
    if (!expression_can_name(name))
        return "a name in a circuit is a letter, then letters, digits and '_'";
    if (name_index(name, reserved, COUNT_OF(reserved)) >= 0)
        return "that name is reserved, as a circuit cannot be read without it; choose another";
    return NULL;
}

static void complain(const struct declaration *d, const struct setting *at, const char *why) {
    errors_add(d->errors, at, "param '%s': %s", d->group->name, why);
}

static void check_keys(const struct declaration *d) {
    FOR_EACH (key, d->group->items, d->group->count) {
        if (name_index(key->name, keys, COUNT_OF(keys)) < 0)
            complain(d, key,
                     arena_printf(d->arena, "unknown key '%s'; expected %s", key->name,
                                  names_listed(d->arena, keys, COUNT_OF(keys))));
    }
}

static float read_number(const struct declaration *d, const char *name, float absent) {
    const struct setting *key = setting_find(d->group, name);
    if (!key)
        return absent;
    if (key->kind == SETTING_NUMBER && fabs(key->number) <= LARGEST)
        return (float)key->number;
    complain(d, key, arena_printf(d->arena, "%s must be a number from -1e9 to 1e9", name));
    return absent;
}

static bool same_letters(const char *a, const char *b) {
    for (; *a && tolower((unsigned char)*a) == tolower((unsigned char)*b); a++)
        b++;
    return !*a && !*b;
}

/* An index, or -1. */
static int read_choice(const struct declaration *d, const char *name, const char *const *choices,
                       int count) {
    const struct setting *key = setting_find(d->group, name);
    if (!key)
        return -1;
    for (int i = 0; key->kind == SETTING_TEXT && i < count; i++) {
        if (same_letters(key->text, choices[i]))
            return i;
    }
    complain(d, key,
             arena_printf(d->arena, "%s must be %s", name, names_listed(d->arena, choices, count)));
    return -1;
}

static void read_help(const struct declaration *d, struct param_info *param) {
    const struct setting *key = setting_find(d->group, "help");
    if (!key)
        return;
    bool one_line = key->kind == SETTING_TEXT && strlen(key->text) <= 200;
    for (const char *c = key->text; one_line && *c; c++)
        one_line = !iscntrl((unsigned char)*c);
    if (one_line)
        param->help = arena_printf(d->arena, "%s", key->text);
    else
        complain(d, key, "help must be one line of text, of at most 200 bytes");
}

static void read_range(const struct declaration *d, struct param_info *param) {
    const int errors_before = d->errors->count;
    const float min = read_number(d, "min", 0), max = read_number(d, "max", 1);
    const float value = read_number(d, "value", min);
    const bool logarithmic = read_choice(d, "curve", curves, COUNT_OF(curves)) == CURVE_LOG;
    const struct setting *value_key = setting_find(d->group, "value");
    if (d->errors->count > errors_before)
        return;

    if (!value_key) {
        complain(d, d->group, "it needs a value");
    } else if (!(max - min >= 1 / LARGEST)) {
        complain(d, d->group, arena_printf(d->arena, "min (%g) must be below max (%g)", min, max));
    } else if (logarithmic && min < 1 / LARGEST) {
        complain(d, d->group, "a log curve needs a min above zero");
    } else if (value < min || value > max) {
        complain(
            d, value_key,
            arena_printf(d->arena, "value %g is outside min to max, %g to %g", value, min, max));
    } else {
        param->min = min;
        param->max = max;
        param->initial = value;
        param->curve = logarithmic ? CURVE_LOG : CURVE_LINEAR;
    }
}

static struct param_info read_param(const struct declaration *d) {
    struct param_info param = {
        PARAM_LINEAR(arena_printf(d->arena, "%s", d->group->name), NULL, 1, 2, 1),
        .help = "A parameter of this circuit"};
    if (d->group->kind != SETTING_GROUP) {
        complain(d, d->group, "expected a group, such as { value = 0.3; min = 0; max = 1; }");
        return param;
    }
    check_keys(d);
    read_range(d, &param);
    read_help(d, &param);
    const int unit = read_choice(d, "unit", units, COUNT_OF(units));
    param.unit = unit < 0 ? NULL : units[unit];
    return param;
}

void circuit_read_params(struct unit_plan *unit, const struct setting *params, struct arena *arena,
                         struct errors *errors) {
    if (!params)
        return;
    if (params->kind != SETTING_GROUP) {
        errors_add(errors, params, "params must be a group: { r = { value = 0.3; }; }");
        return;
    }
    struct param_info *table = arena_alloc(arena, (size_t)params->count, sizeof *table);
    unit->extra_params = table;
    for (int i = 0; i < params->count; i++) {
        const struct declaration d = {&params->items[i], arena, errors};
        if (i == CIRCUIT_MAX_PARAMS) {
            complain(&d, d.group,
                     arena_printf(arena, "too many params; a circuit has at most %d", i));
            return;
        }
        const char *fault = circuit_param_name_fault(d.group->name);
        if (fault)
            complain(&d, d.group, fault);
        else
            table[unit->extra_count++] = read_param(&d);
    }
}

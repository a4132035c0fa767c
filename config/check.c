#include "config/check.h"

#include <math.h>
#include <strings.h>

bool check_gave_up(const struct checker *checker) {
    return checker->errors->count >= CONFIG_MAX_ERRORS;
}

void check_unknown(struct checker *checker, const struct setting *at, const char *what,
                   const char *word, struct strings known) {
    if (check_gave_up(checker))
        return;
    const char *nearest = nearest_name(word, known.items, known.count);
    if (nearest)
        errors_add(checker->errors, at, "unknown %s \"%.80s\"; did you mean \"%s\"?", what, word,
                   nearest);
    else if (known.count)
        errors_add(checker->errors, at, "unknown %s \"%.80s\"; expected %s", what, word,
                   names_listed(checker->scratch, known.items, known.count));
    else
        errors_add(checker->errors, at, "unknown %s \"%.80s\"; there is none here", what, word);
}

void check_keys(struct checker *checker, const struct setting *group, struct strings known) {
    FOR_MEMBERS(key, group) {
        if (name_index(key->name, known.items, known.count) < 0)
            check_unknown(checker, key, "key", key->name, known);
    }
}

/* This list never grows: a config that loads must load in every later release. */
bool check_name(struct checker *checker, const struct setting *group) {
    const struct strings reserved =
        STRINGS("sweepd", "norm", "input", "level", "mix", "bypass", "meter");
    if (name_index(group->name, reserved.items, reserved.count) < 0)
        return true;
    errors_add(checker->errors, group,
               "the name \"%s\" is reserved, as it would clash with an address; choose another",
               group->name);
    return false;
}

static const char *label(const struct setting *setting) {
    return setting->name ? setting->name : "each item";
}

const struct setting *check_group(struct checker *checker, const struct setting *setting) {
    if (!setting || setting->kind == SETTING_GROUP)
        return setting;
    errors_add(checker->errors, setting, "%s must be a group: { name = value; ... }",
               label(setting));
    return NULL;
}

struct setting check_list(const struct setting *setting) {
    if (setting && setting->kind == SETTING_LIST)
        return *setting;
    return (struct setting){
        .kind = SETTING_LIST, .items = (struct setting *)setting, .count = setting != NULL};
}

const char *check_text(struct checker *checker, const struct setting *setting, const char *absent) {
    if (setting && setting->kind == SETTING_TEXT)
        return arena_printf(checker->arena, "%s", setting->text);
    if (setting)
        errors_add(checker->errors, setting, "%s must be text in double quotes", label(setting));
    return absent;
}

struct strings check_texts(struct checker *checker, const struct setting *setting) {
    struct strings texts = {0};
    const struct setting list = check_list(setting);
    for (int i = 0; i < list.count; i++)
        strings_add(checker->arena, &texts, check_text(checker, &list.items[i], ""));
    return texts;
}

static float read_choice(struct checker *checker, const struct setting *setting,
                         const struct param_info *param) {
    const struct strings choices = {(const char **)param->choices, (int)param->max + 1};
    const int index = setting->kind == SETTING_TEXT ? param_find_choice(param, setting->text) : -1;
    if (setting->kind != SETTING_TEXT)
        errors_add(checker->errors, setting, "%s must be one of %s, in double quotes",
                   label(setting), names_listed(checker->scratch, choices.items, choices.count));
    else if (index < 0)
        check_unknown(checker, setting, param->name, setting->text, choices);
    return index < 0 ? param->initial : (float)index;
}

static bool is_in_range(const struct setting *setting, const struct param_info *param) {
    if (setting->kind == SETTING_BOOL)
        return param->kind == PARAM_SWITCH;
    if (setting->kind != SETTING_NUMBER || fabs(setting->number) > 1e30)
        return false;
    const float value = (float)setting->number;
    return param_clamp(param, value) == value;
}

float check_value(struct checker *checker, const struct setting *setting,
                  const struct param_info *param) {
    if (!setting)
        return param->initial;
    if (is_in_range(setting, param))
        return (float)setting->number;
    if (param->kind == PARAM_CHOICE)
        return read_choice(checker, setting, param);
    if (param->kind == PARAM_SWITCH) {
        errors_add(checker->errors, setting, "%s must be true or false", label(setting));
        return param->initial;
    }
    const char *kind = param->kind != PARAM_INTEGER ? "a number"
                       : param->step == 2           ? "an even number"
                                                    : "a whole number";
    const char *found = setting->kind == SETTING_NUMBER
                            ? arena_printf(checker->scratch, ", not %.9g", setting->number)
                        : setting->kind == SETTING_TEXT ? ", with no quotes"
                                                        : "";
    errors_add(checker->errors, setting, "%s must be %s from %.7g to %.7g%s%s%s", label(setting),
               kind, param->min, param->max, param->unit ? " " : "", param->unit ? param->unit : "",
               found);
    return param->initial;
}

int check_integer(struct checker *checker, const struct setting *setting, int min, int max,
                  int absent) {
    const struct param_info range = {PARAM_LINEAR("", NULL, min, max, absent),
                                     .kind = PARAM_INTEGER};
    return (int)check_value(checker, setting, &range);
}

bool check_bool(struct checker *checker, const struct setting *setting, bool absent) {
    const struct param_info toggle = {PARAM_TOGGLE(""), .initial = absent};
    return check_value(checker, setting, &toggle) != 0;
}

uint32_t check_channels(struct checker *checker, const struct setting *setting,
                        const struct chain_plan *chain) {
    const struct strings known = {(const char **)chain->positions, chain->channels};
    const struct setting list = check_list(setting);
    uint32_t bits = 0;
    if (setting && !list.count)
        errors_add(checker->errors, setting, "channels must name at least one position");
    FOR_EACH (item, list.items, list.count) {
        if (item->kind != SETTING_TEXT) {
            errors_add(checker->errors, item, "channels must be positions, such as [\"%s\"]",
                       chain->positions[0]);
            continue;
        }
        int c = 0;
        while (c < known.count && strcasecmp(known.items[c], item->text) != 0)
            c++;
        if (c < known.count)
            bits |= BIT(c);
        else
            errors_add(checker->errors, item, "this chain has no channel \"%.40s\"; expected %s",
                       item->text, names_listed(checker->scratch, known.items, known.count));
    }
    return bits ? bits : ~0u;
}

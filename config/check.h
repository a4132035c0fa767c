/* Reading settings of a known kind. Each function reports what is wrong, and then returns something
 * harmless, so that one pass finds every error. A NULL setting is one that is absent. */
#pragma once

#include "config/report.h"

/* Where results and errors go. */
struct checker {
    struct arena *arena;   /* the plan's */
    struct arena *scratch; /* lasts for the load, as the settings do */
    struct errors *errors;
};

/* The group may be NULL. */
#define FOR_MEMBERS(member, group)                                                                 \
    FOR_EACH (member, (group) ? (group)->items : NULL, (group) ? (group)->count : 0)

/* True once there are too many errors to go on. */
bool check_gave_up(const struct checker *checker);

/* Reports `word` as an unknown `what`, with the nearest of `known`, or else all of them. */
void check_unknown(struct checker *checker, const struct setting *at, const char *what,
                   const char *word, struct strings known);
void check_keys(struct checker *checker, const struct setting *group, struct strings known);
#define STRINGS(...)                                                                               \
    ((struct strings){(const char *[]){__VA_ARGS__}, COUNT_OF(((const char *[]){__VA_ARGS__}))})

/* That a group's key can stand in an address. */
bool check_name(struct checker *checker, const struct setting *group);

const struct setting *check_group(struct checker *checker, const struct setting *setting);

/* A list of the items; a lone value counts as a list of one. */
struct setting check_list(const struct setting *setting);

/* Copies, in the plan's arena. */
const char *check_text(struct checker *checker, const struct setting *setting, const char *absent);
struct strings check_texts(struct checker *checker, const struct setting *setting);

float check_value(struct checker *checker, const struct setting *setting,
                  const struct param_info *param);
int check_integer(struct checker *checker, const struct setting *setting, int min, int max,
                  int absent);
bool check_bool(struct checker *checker, const struct setting *setting, bool absent);

/* The channels that a list of positions names, as bits; all when it is absent. */
uint32_t check_channels(struct checker *checker, const struct setting *setting,
                        const struct chain_plan *chain);

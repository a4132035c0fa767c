/* Where a mapping goes: its `to`, `preset`, `action`, `min`, `max`, `step` and `encoding`. */
#pragma once

#include "config/check.h"

#define TARGET_KEYS "to", "preset", "action", "min", "max", "step", "encoding"

extern const char *const map_action_names[MAP_ACTIONS];
extern const struct param_info morph_param;

/* The target at an address, over its whole range. `param` is the parameter there, or NULL. False if
 * no control can go there unaided. The address is not copied. */
MUST_USE bool target_at(const char *address, const struct param_info *param, enum map_action action,
                        struct map_target *target);

/* The preset that it loads, or NULL. */
const char *target_preset(const struct map_target *target);

struct targets {
    struct map_target *items;
    int count;
    enum map_action action;
    int encoding; /* -1 if none is written */
};

/* From 1 to `most` of them, unless there is an error. With `answered`, the sender of the mapping's
 * messages can get replies. */
struct targets read_targets(struct checker *checker, struct plan *plan, const struct setting *entry,
                            int most, bool answered);

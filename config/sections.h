/* The readers of each part of a config. They fill in the loader's plan. */
#pragma once

#include "config/check.h"

/* types.c */

/* A unit's settings with those of its named types merged in; `type` is NULL after an error. */
struct typed {
    const struct unit_type *type;
    const struct setting *group;
};
struct typed resolve_type(struct loader *loader, const struct setting *group);

/* `over` wins, and groups that both have are merged too. */
struct setting *merge_groups(struct arena *arena, const struct setting *under,
                             const struct setting *over);

/* unit.c */

/* A chain while its units are added. */
struct draft {
    struct loader *loader;
    struct chain_plan *chain;
    struct strings names; /* of all its units, in the plan's order */
    int *listens_to;      /* for each modulator: the last effect that it needs, or PLAN_INPUT */
};
int draft_add_control(struct draft *draft, struct param_plan control);
void read_unit(struct draft *draft, int index, const struct setting *written);

/* What can be checked of a named type apart from any chain: its keys and values. */
void check_named_type(struct loader *loader, const struct setting *written);

/* modulations.c: the `mod` of `group`, onto the `parameters` that `targets` names, below `path`. */
void read_modulations(struct draft *draft, int unit, const struct setting *group, const char *path,
                      struct strings targets, const int *params);

/* eq_import.c: `group` with the bands and the preamp of its `file`. */
const struct setting *import_eq(struct draft *draft, struct unit_plan *unit,
                                const struct setting *group);

/* chains.c, network.c and controllers.c */
void read_chains(struct loader *loader, const struct setting *root);
void read_network(struct loader *loader, const struct setting *root);
void read_presets(struct loader *loader, const struct setting *presets);
void read_osc_map(struct loader *loader, const struct setting *map);
void read_midi(struct loader *loader, const struct setting *midi);

/* Presets from the config and from files, under one list of names. The config's come first; where
 * both have a name, the saved one stands in the config's place. `files` is NULL in a render. */
#pragma once

#include "daemon/control/address.h"
#include "daemon/store/preset_files.h"
#include "daemon/store/preset_mark.h"

struct preset_name preset_name_of(const char *text);

struct preset_pair {
    struct preset_name from, to; /* "" for none */
};

struct preset_info {
    const char *name;
    bool saved; /* at run time, rather than written in the config */
};
int presets_count(const struct plan *plan, const struct preset_files *files);
struct preset_info presets_at(const struct plan *plan, const struct preset_files *files, int index);
int presets_find(const struct plan *plan, const struct preset_files *files,
                 const char *name); /* or -1 */

/* The config's preset of that name, or NULL. */
const struct preset *plan_preset(const struct plan *plan, const char *name);

/* Every live value, to be saved. */
struct snapshot preset_take(const struct tree *tree);

/* What loading a preset changes, which is nothing of `preset_safe`. */
struct changes preset_from_config(const struct tree *tree, const struct preset *preset,
                                  float glide_ms);

/* Values that the tree has no place for are skipped, with a note in the log. */
struct changes preset_from_snapshot(const struct tree *tree, const char *name,
                                    const struct snapshot *snapshot, float glide_ms);

/* Takes those changes, and gives a value for each parameter of the tree: NaN where they have none.
 * The caller frees it. */
MUST_USE float *preset_spread(const struct tree *tree, struct changes changes);

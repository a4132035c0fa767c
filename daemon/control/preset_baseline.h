/* The values right after a load or a save, and how many differ from those now. */
#pragma once

#include "daemon/control/tree.h"

/* Starts zeroed, and then nothing differs. */
struct preset_baseline {
    int differing;

    /* Its own. */
    struct arena arena;
    const struct parameter *parameters; /* the tree's */
    struct baseline_value *values;      /* one for each */
    int count;
};

/* Takes the live values, as the changes leave them. One of those may have lost to a later move. */
void preset_baseline_take(struct preset_baseline *baseline, const struct tree *tree,
                          const struct change *changes, int count);

/* For each change of a value. Returns whether `differing` has changed. */
bool preset_baseline_note(struct preset_baseline *baseline, const struct parameter *parameter);

/* Call it when the tree has its new parameters, and the old ones have not been freed yet. */
void preset_baseline_follow_reload(struct preset_baseline *baseline, const struct tree *tree);

void preset_baseline_clear(struct preset_baseline *baseline);

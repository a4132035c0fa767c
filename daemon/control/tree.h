/* Every live value by its address, and the one door for changing them. Main thread only. */
#pragma once

#include "config/plan.h"

struct tree;

/* Parameters and their indices last until the next `rebuilt` call. */
struct parameter {
    const char *address; /* "/main/wah/cutoff"; the tempo is "/sweepd/tempo" */
    const struct param_info *info;
    float value, file_value;
    int index;
    int chain, in_chain; /* indices into the plan; both -1 for the tempo */
};

#define GLIDE_DEFAULT (-1.0f) /* the config's `smoothing` */

struct change {
    const struct parameter *parameter;
    double value; /* not NaN; it is clamped */
    float glide_ms;
};

/* The caller owns it, and keeps it in place while it listens. Either function may be NULL. */
struct tree_listener {
    /* Only when the value is a new one. `origin` is whatever the one who made the change passed:
     * only ever compare it. A reload changes values with `rebuilt` alone. */
    void (*changed)(void *user, const struct parameter *parameter, const void *origin);
    void (*rebuilt)(void *user); /* a new plan took over; the old one is freed afterwards */
    void *user;
    struct tree_listener *next;
};

int tree_count(const struct tree *tree);
const struct parameter *tree_at(const struct tree *tree, int index); /* in the plan's order */
const struct parameter *tree_find(const struct tree *tree, const char *address); /* or NULL */

void tree_set(struct tree *tree, const struct parameter *parameter, double value, float glide_ms,
              const void *origin);

/* All that is set between these two lands on one frame of each chain. They nest. */
void tree_begin(struct tree *tree);
void tree_commit(struct tree *tree);

/* Makes the changes together, on the frame that plays at `when` (CLOCK_MONOTONIC, ns). Parameters
 * and listeners follow at that time. A change whose address a reload removes is dropped. False,
 * with nothing done, past 16,384 waiting changes or 60 s ahead. */
MUST_USE bool tree_schedule(struct tree *tree, const struct change *changes, int count,
                            uint64_t when, const void *origin);
int tree_schedule_room(const struct tree *tree); /* how many more changes may wait */

void tree_listen(struct tree *tree, struct tree_listener *listener);
void tree_unlisten(struct tree *tree, struct tree_listener *listener);

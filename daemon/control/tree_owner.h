/* The tree as its owner sees it: the daemon's rack, or the offline engine. */
#pragma once

#include "daemon/control/table.h"

/* Where changes go. The parameter already has its new value. */
struct tree_sink {
    void (*set)(void *user, const struct parameter *parameter, float glide_ms);
    void (*commit)(void *user); /* a batch is complete; may be NULL */
    void *user;
};

struct tree {
    struct table table;
    struct tree_sink sink;
    struct schedule *schedule; /* NULL where there is no loop */
    struct tree_listener *listeners;
    int depth; /* of tree_begin() */
};

/* The milliseconds that a caller's `glide_ms` stands for. */
float tree_glide(const struct tree *tree, float glide_ms);

/* Changes a parameter and tells the listeners, but not the sink. */
void tree_assign(struct tree *tree, const struct parameter *parameter, float value,
                 const void *origin);

void tree_announce_rebuilt(struct tree *tree);
void tree_reset(struct tree *tree);
void tree_load_preset(struct tree *tree, const struct preset *preset, float glide_ms);

#include <math.h>

#include "daemon/control/tree_owner.h"

#define LONGEST_GLIDE_MS 3600000.0f

int tree_count(const struct tree *tree) {
    return tree->table.count;
}

const struct parameter *tree_at(const struct tree *tree, int index) {
    return &tree->table.parameters[index];
}

const struct parameter *tree_find(const struct tree *tree, const char *address) {
    return table_find(&tree->table, address);
}

float tree_glide(const struct tree *tree, float glide_ms) {
    return glide_ms >= 0 ? fminf(glide_ms, LONGEST_GLIDE_MS) : tree->table.plan->smoothing;
}

static void announce_change(struct tree *tree, const struct parameter *parameter,
                            const void *origin) {
    for (struct tree_listener *listener = tree->listeners, *next; listener; listener = next) {
        next = listener->next;
        if (listener->changed)
            listener->changed(listener->user, parameter, origin);
    }
}

void tree_announce_rebuilt(struct tree *tree) {
    for (struct tree_listener *listener = tree->listeners, *next; listener; listener = next) {
        next = listener->next;
        if (listener->rebuilt)
            listener->rebuilt(listener->user);
    }
}

void tree_assign(struct tree *tree, const struct parameter *parameter, float value,
                 const void *origin) {
    if (parameter->value == value)
        return;
    tree->table.parameters[parameter->index].value = value;
    announce_change(tree, parameter, origin);
}

void tree_set(struct tree *tree, const struct parameter *parameter, double value, float glide_ms,
              const void *origin) {
    const float before = parameter->value;
    tree->table.parameters[parameter->index].value = param_clamp(parameter->info, value);

    /* The sink hears even of the same value: a shorter glide to it is a change. */
    tree_begin(tree);
    tree->sink.set(tree->sink.user, parameter, tree_glide(tree, glide_ms));
    tree_commit(tree);
    if (parameter->value != before)
        announce_change(tree, parameter, origin);
}

void tree_begin(struct tree *tree) {
    tree->depth++;
}

void tree_commit(struct tree *tree) {
    if (--tree->depth == 0 && tree->sink.commit)
        tree->sink.commit(tree->sink.user);
}

void tree_reset(struct tree *tree) {
    tree_begin(tree);
    for (int i = 0; i < tree_count(tree); i++) {
        const struct parameter *parameter = tree_at(tree, i);
        tree_set(tree, parameter, parameter->file_value, GLIDE_DEFAULT, NULL);
    }
    tree_commit(tree);
}

void tree_load_preset(struct tree *tree, const struct preset *preset, float glide_ms) {
    tree_begin(tree);
    for (int i = 0; i < preset->count; i++) {
        const struct parameter *parameter = tree_find(tree, preset->values[i].address);
        if (parameter)
            tree_set(tree, parameter, preset->values[i].value, glide_ms, NULL);
    }
    tree_commit(tree);
}

void tree_listen(struct tree *tree, struct tree_listener *listener) {
    struct tree_listener **link = &tree->listeners;
    while (*link)
        link = &(*link)->next;
    listener->next = NULL;
    *link = listener;
}

void tree_unlisten(struct tree *tree, struct tree_listener *listener) {
    for (struct tree_listener **link = &tree->listeners; *link; link = &(*link)->next) {
        if (*link == listener) {
            *link = listener->next;
            return;
        }
    }
}

#include "daemon/control/current_preset.h"

#include <stdlib.h>

struct current_preset {
    char name[65];
    float position;
};

struct current_preset *current_preset_new(struct tree *tree, struct core *core) {
    (void)tree, (void)core;
    struct current_preset *current = calloc(1, sizeof *current);
    if (!current)
        abort(); /* as an arena does */
    return current;
}

void current_preset_free(struct current_preset *current) {
    free(current);
}

const char *current_preset_name(const struct current_preset *current) {
    return current->name;
}

float current_preset_morph(const struct current_preset *current, const char *address) {
    (void)address;
    return current->position;
}

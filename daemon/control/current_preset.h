/* The preset that was last loaded, and where a morph stands. Main thread only. */
#pragma once

#include "daemon/control/core.h"

struct current_preset;

struct current_preset *current_preset_new(struct tree *tree, struct core *core); /* NULL in a render */
void current_preset_free(struct current_preset *current);

const char *current_preset_name(const struct current_preset *current); /* "" for none */

/* The position of the morph at PRESET_MORPH_ADDRESS, with or without /A/B after it. */
float current_preset_morph(const struct current_preset *current, const char *address);

/* A render script: lines of SECONDS ADDRESS VALUE [GLIDE_MS], each an OSC message on its frame. */
#pragma once

#include "daemon/control/offline.h"

enum cue_kind { CUE_SET, CUE_PRESET, CUE_RESET, CUE_PANIC, CUE_TAP };

struct cue {
    int64_t frame;
    int order;
    enum cue_kind kind;
    struct change change;        /* CUE_SET; CUE_PRESET has the glide alone */
    const struct preset *preset; /* CUE_PRESET */
};

struct script {
    struct arena arena;
    struct cue *cues; /* by frame, then in the order written */
    int count, next;
};

/* Release it with arena_free(&script->arena). It points into the tree and the plan. */
struct script script_parse(const char *text, const char *path, const struct tree *tree,
                           const struct plan *plan, double rate, struct errors *errors);

/* Applies the cues that are due at `frame`, and returns the frame of the next. */
int64_t script_play(struct script *script, struct offline *offline, int64_t frame);

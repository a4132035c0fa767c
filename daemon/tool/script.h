/* A render script: lines of SECONDS ADDRESS VALUE [GLIDE_MS], each a message on its frame. */
#pragma once

#include "daemon/control/offline.h"

struct cue {
    double seconds;
    int64_t frame; /* the nearest */
    int line;
    struct message *message;
};

/* A zeroed one is empty. */
struct script {
    struct arena arena;
    struct cue *cues; /* by frame, then in the order written */
    int count, next;
};

struct script script_parse(const char *text, const char *path, struct offline *offline, double rate,
                           struct errors *errors);
void script_free(struct script *script);

/* Sends the cues that are due at `frame`, and returns the frame of the next. */
int64_t script_play(struct script *script, struct offline *offline, int64_t frame);

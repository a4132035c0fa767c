/* Lets an effect's tail outlast its bypass, for a type that has `trails` and no lag. */
#pragma once

#include "dsp/engine/blend.h"
#include "dsp/engine/param_set.h"

struct trails;

struct trails_plan {
    const struct blend *blend;
    const struct param_set *params;
    int trails, bypass; /* indices in those */
    int silence;        /* frames for which the effect can hide a sound */
};

/* Not for the audio thread. It lives in the workspace's arena. */
struct trails *trails_new(struct workspace *space, struct trails_plan plan);

/* The rest is for the audio thread. Each chunk that the effect runs in takes these two. */

/* Returns what the effect is to hear of `in`. That lasts until trails_blend(). */
const float *const *trails_gate(struct trails *trails, const float *const *in, int frames);

/* In place of blend_run(), also when it is wholly bypassed. */
void trails_blend(struct trails *trails, const struct blend_call *call);

/* In these, NULL stands for a type that has no trails. */

bool trails_ring(const struct trails *trails); /* a bypassed effect must still run */
bool trails_is_param(const struct trails *trails, int index);
int trails_next_cut(const struct trails *trails, int frames);

void trails_clear(struct trails *trails); /* the effect has been reset */
void trails_sleep(struct trails *trails); /* it will be, before it runs again */
void trails_settle(struct trails *trails);
void trails_adopt(struct trails *trails, const struct trails *old);

/* Something to time: one of sweepd's chains, or a peer. */
#pragma once

#include "dsp/bounds.h"

enum { BENCH_RATE = 48000, BENCH_MOST_FRAMES = 1024 };

struct contender {
    void (*run)(struct contender *self, float **in, float **out, int frames);
    void *data;
    int frames;         /* a call; 256 unless changed */
    int silent;         /* after one burst, it gets silence */
    double nanoseconds; /* a frame, once measured */
};

/* Each ends the program if it fails. */
struct plan *load_chain(const char *inside); /* the text inside one chain's group */
struct contender contend_chains(int count, const char *format, ...) PRINTF_LIKE(2, 3);
struct contender contend_faust(const char *folder, const char *name);
struct contender contend_ladspa(const char *file, const char *label); /* twice if it is mono */

/* They take turns, many times over, and each gets the median of its turns. */
void measure(struct contender *contenders, int count);

double median(double *values, int count); /* it sorts them */

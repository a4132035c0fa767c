/* A unit that owns heap memory, has no copy(), and counts its calls. It stands in for `gain`: its
 * output is its input, PROBE_DELAY frames late and negated under `invert`. */
#pragma once

#include <stdatomic.h>

#include "dsp/unit.h"

enum { PROBE_DELAY = 240, PROBE_RECORDS = 1024 };

/* One for each state that was created, in that order. */
struct probe_record {
    atomic_int destroyed;
    int resets;
    long frames;
};

extern struct probe_log {
    atomic_int created;
    int refuse_from; /* create() fails once this many were made; 0 for never */
    struct probe_record records[PROBE_RECORDS];
} probes;

/* Clears the log, and has the rig make a probe of every `gain`. A `latency` above 0 replaces
 * PROBE_DELAY, and is reported to the graph. */
void probes_begin(int latency);

/* Fails unless each state was destroyed once. */
void probes_end(void);

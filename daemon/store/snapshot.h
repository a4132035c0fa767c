/* Values apart from any plan: what saved state and a saved preset hold. */
#pragma once

#include "dsp/arena.h"
#include "dsp/param.h"

/* A choice goes by its name, since its index is only its type's. */
struct stored_value {
    double number;
    const char *choice; /* or NULL */
};

struct stored_value stored_value_of(const struct param_info *info, float value);

/* False if the parameter has no such value: a choice that it lacks, or one of the wrong kind. */
MUST_USE bool stored_value_for(struct stored_value stored, const struct param_info *info,
                               float *value);

struct record {
    const char *address;
    struct stored_value value;
    struct stored_value config; /* what the config said at the time, if `has_config` */
    bool has_config;
};

/* Starts zeroed. It owns all its text, so it can go to another thread. */
struct snapshot {
    struct arena arena;
    struct record *records;
    int count;
};

void snapshot_add(struct snapshot *snapshot, struct record record);
void snapshot_clear(struct snapshot *snapshot);

/* Values apart from any plan: what saved state and a saved preset hold. */
#pragma once

#include "config/plan.h"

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

/* A mapping that was learnt. */
struct binding {
    const char *address; /* of an OSC control; NULL for a MIDI one */
    struct midi_source source;
    const char *to;
    enum map_action action;
};

/* Starts zeroed. It owns all its text, so it can go to another thread. */
struct snapshot {
    struct arena arena;
    struct record *records;
    int count;
    struct binding *bindings; /* in saved state alone */
    int binding_count;
};

void snapshot_add(struct snapshot *snapshot, struct record record);
void snapshot_bind(struct snapshot *snapshot, struct binding binding);
void snapshot_clear(struct snapshot *snapshot);

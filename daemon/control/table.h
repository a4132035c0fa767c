/* The parameters of one plan, and which live values outlast a reload or a restart. */
#pragma once

#include "daemon/control/tree.h"

struct table {
    struct arena arena;
    const struct plan *plan;
    struct parameter *parameters; /* each chain's parameters in turn, then the tempo */
    int count;
    int *first;   /* each chain's first parameter */
    int *buckets; /* a parameter's index + 1, or 0 */
    unsigned mask;
};

/* A value apart from any plan. A choice goes by its name, since its index is only its type's. */
struct reading {
    double number;
    const char *choice; /* or NULL */
};

struct table table_build(const struct plan *plan); /* at the file's values */
void table_free(struct table *table);
struct parameter *table_find(const struct table *table, const char *address);

/* A chain's values, as graph_options wants them. The caller frees them; NULL without memory. */
MUST_USE float *table_values(const struct table *table, int chain);

static inline struct parameter *table_tempo(const struct table *table) {
    return &table->parameters[table->count - 1];
}

struct reading reading_of(const struct param_info *param, float value);

/* False if the parameter has no such value: a choice that it lacks, or one of the wrong kind. */
MUST_USE bool reading_value(struct reading reading, const struct param_info *param, float *value);

/* Gives the parameter the value that was `live`, unless the file has changed it from `file`. */
bool parameter_inherit(struct parameter *parameter, struct reading live, struct reading file);
void table_inherit(struct table *table, const struct table *old);

/* Everything that a client can read, numbered, so that what a client is owed is a set of bits.
 * The slots are the plain addresses, their /norm twins, the mapped ones, then the meters. */
#pragma once

#include <lo/lo.h>

#include "daemon/control/core.h"

/* Starts zeroed, and lasts as long as the tree's parameters. */
struct catalog {
    struct arena arena;
    const struct core *core;
    int first_norm, first_mapped, first_meter, count;
    const char **meter_addresses;
    float *meters;              /* as last sent, dB */
    struct mapped_use **mapped; /* a list for each parameter */
};

struct mapped_use {
    int slot;
    bool alone; /* the mapping has no other target */
    struct mapped_use *next;
};

void catalog_build(struct catalog *catalog, const struct core *core);
void catalog_free(struct catalog *catalog);

/* Visits the slots that an address or a pattern reaches, and returns their number. */
typedef void catalog_visit_fn(void *user, int slot);
catalog_visit_fn catalog_ignore;
int catalog_each(const struct catalog *catalog, const char *address, catalog_visit_fn *visit,
                 void *user);

/* The same for all that lies below an address or a pattern, meters apart. "" is the root. */
int catalog_each_below(const struct catalog *catalog, const char *address, catalog_visit_fn *visit,
                       void *user);

struct meter {
    float level; /* dB */
    bool running;
};
struct meter catalog_meter(const struct catalog *catalog, int slot);

/* A slot's value now, for packet_encode(). The address lasts until the next call. Tablets want
 * every number as a float; OSCQuery wants it `typed`, as its tree declares it. */
lo_message catalog_read(const struct catalog *catalog, int slot, bool typed, const char **address);

bool catalog_has(const struct catalog *catalog, const char *address);

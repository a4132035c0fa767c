/* Every address that a client can read, numbered, so that what a client is owed is a set of bits:
 * the plain addresses, their /norm twins, the mapped ones, the current preset, then the meters.
 * Main thread only. */
#pragma once

#include "daemon/control/current_preset.h"

struct address_index;

MUST_USE struct address_index *address_index_new(const struct tree *tree);
void address_index_rebuild(struct address_index *index); /* for new parameters or maps */
void address_index_free(struct address_index *index);

int address_index_count(const struct address_index *index);
int address_index_preset(const struct address_index *index); /* PRESET_CURRENT_ADDRESS */
int address_index_first_meter(const struct address_index *index);

typedef void address_number_fn(void *user, int number);

/* Visits the numbers that an address or a pattern reaches, and returns how many there are. `visit`
 * may be NULL. No pattern reaches the current preset, which is no `ADDRESS VALUE`. */
int address_index_each(const struct address_index *index, const char *address,
                       address_number_fn *visit, void *user);

/* The same for all that lies below an address or a pattern, meters apart. "" is the root. */
int address_index_each_below(const struct address_index *index, const char *address,
                             address_number_fn *visit, void *user);

/* Visits the numbers that show a parameter. Mappings that show others too count if `shared`. */
void address_index_each_showing(const struct address_index *index,
                                const struct parameter *parameter, bool shared,
                                address_number_fn *visit, void *user);

/* Visits the numbers that show which preset is current. */
void address_index_each_preset(const struct address_index *index, address_number_fn *visit,
                               void *user);

/* Visits each mapping's number once for each morph that it shows, with that one's address. It is
 * `shared` if the mapping has other targets. */
typedef void address_morph_fn(void *user, int number, const char *morph, bool shared);
void address_index_each_morph(const struct address_index *index, address_morph_fn *visit,
                              void *user);

/* It lasts until the next call. */
const char *address_index_name(const struct address_index *index, int number);

/* Gives `add` each of the values at a number below the current preset's. With no `info`, the
 * value is a position from 0 to 1. */
typedef void address_value_fn(void *user, const struct param_info *info, float value);
void address_index_read(const struct address_index *index, const struct current_preset *preset,
                        int number, address_value_fn *add, void *user);

struct meter {
    int chain;
    bool output;
};
struct meter address_index_meter(const struct address_index *index, int number);

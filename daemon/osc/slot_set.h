/* A set of the catalog's slots that is taken from in turn, so that a busy slot starves no other. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Starts zeroed, and holds no memory until something is added. */
struct slot_set {
    uint64_t *words;
    int word_count, size;
    int cursor; /* where the next search starts */
};

/* `slot_count` is the catalog's, and stays the same until the set is cleared. */
void slot_set_add(struct slot_set *set, int slot, int slot_count);
void slot_set_remove(struct slot_set *set, int slot);
bool slot_set_has(const struct slot_set *set, int slot);
void slot_set_clear(struct slot_set *set);

/* The first slot from the cursor on; else -1, and the cursor goes back to the start. */
int slot_set_next(struct slot_set *set);

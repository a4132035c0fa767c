/* A set of the address index's numbers that is taken from in turn, so that a busy address starves
 * no other. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Starts zeroed, and holds no memory until something is added. */
struct address_set {
    uint64_t *words;
    int word_count, size;
    int cursor; /* where the next search starts */
};

/* `count` is the index's, and stays the same until the set is cleared. */
void address_set_add(struct address_set *set, int number, int count);
void address_set_remove(struct address_set *set, int number);
bool address_set_has(const struct address_set *set, int number);
void address_set_clear(struct address_set *set);

/* The first number from the cursor on; else -1, and the cursor goes back to the start. */
int address_set_next(struct address_set *set);

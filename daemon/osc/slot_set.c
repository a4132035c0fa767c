#include "daemon/osc/slot_set.h"

#include <stdlib.h>

enum { WORD_BITS = 64 };

static uint64_t bit_of(int slot) {
    return UINT64_C(1) << (slot % WORD_BITS);
}

bool slot_set_has(const struct slot_set *set, int slot) {
    return set->words && (set->words[slot / WORD_BITS] & bit_of(slot));
}

void slot_set_add(struct slot_set *set, int slot, int slot_count) {
    if (!set->words) {
        set->word_count = slot_count / WORD_BITS + 1;
        set->words = calloc((size_t)set->word_count, sizeof *set->words);
    }
    if (set->words && !slot_set_has(set, slot)) {
        set->words[slot / WORD_BITS] |= bit_of(slot);
        set->size++;
    }
}

void slot_set_remove(struct slot_set *set, int slot) {
    if (slot_set_has(set, slot)) {
        set->words[slot / WORD_BITS] &= ~bit_of(slot);
        set->size--;
    }
}

void slot_set_clear(struct slot_set *set) {
    free(set->words);
    *set = (struct slot_set){0};
}

int slot_set_next(struct slot_set *set) {
    uint64_t mask = ~(bit_of(set->cursor) - 1);
    for (int i = set->cursor / WORD_BITS; set->size > 0 && i < set->word_count; i++) {
        if (set->words[i] & mask)
            return i * WORD_BITS + __builtin_ctzll(set->words[i] & mask);
        mask = UINT64_MAX;
    }
    set->cursor = 0;
    return -1;
}

#include "daemon/osc/address_set.h"

#include <stdlib.h>

enum { WORD_BITS = 64 };

static uint64_t bit_of(int number) {
    return UINT64_C(1) << (number % WORD_BITS);
}

bool address_set_has(const struct address_set *set, int number) {
    return set->words && (set->words[number / WORD_BITS] & bit_of(number));
}

void address_set_add(struct address_set *set, int number, int count) {
    if (!set->words) {
        set->word_count = count / WORD_BITS + 1;
        set->words = calloc((size_t)set->word_count, sizeof *set->words);
    }
    if (set->words && !address_set_has(set, number)) {
        set->words[number / WORD_BITS] |= bit_of(number);
        set->size++;
    }
}

void address_set_remove(struct address_set *set, int number) {
    if (address_set_has(set, number)) {
        set->words[number / WORD_BITS] &= ~bit_of(number);
        set->size--;
    }
}

void address_set_clear(struct address_set *set) {
    free(set->words);
    *set = (struct address_set){0};
}

int address_set_next(struct address_set *set) {
    uint64_t mask = ~(bit_of(set->cursor) - 1);
    for (int i = set->cursor / WORD_BITS; set->size > 0 && i < set->word_count; i++) {
        if (set->words[i] & mask)
            return i * WORD_BITS + __builtin_ctzll(set->words[i] & mask);
        mask = UINT64_MAX;
    }
    set->cursor = 0;
    return -1;
}

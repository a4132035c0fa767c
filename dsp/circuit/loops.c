#include "dsp/circuit/loops.h"

/* Warshall's algorithm: afterwards each thing needs itself and all that it needs at any remove. */
static void close_over(bool *needs, int count) {
    for (int via = 0; via < count; via++) {
        needs[via * count + via] = true;
        for (int i = 0; i < count; i++) {
            for (int j = 0; needs[i * count + via] && j < count; j++)
                needs[i * count + j] |= needs[via * count + j];
        }
    }
}

struct loops loops_find(bool *needs, int count, struct arena *arena) {
    close_over(needs, count);
    int *rank = arena_alloc(arena, (size_t)count, sizeof *rank);
    for (int i = 0; i < count * count; i++)
        rank[i / count] += needs[i];

    /* A thing needs more than anything that it needs, unless the two share a loop. */
    struct loops loops = {arena_alloc(arena, (size_t)count, sizeof(struct loop))};
    int *members = arena_alloc(arena, (size_t)count, sizeof *members);
    for (int level = 1; level <= count; level++) {
        for (int i = 0; i < count; i++) {
            if (rank[i] != level)
                continue;
            struct loop *loop = &loops.items[loops.count++];
            loop->members = members;
            for (int j = i; j < count; j++) {
                if (needs[i * count + j] && needs[j * count + i]) {
                    members[loop->count++] = j;
                    rank[j] = 0;
                }
            }
            members += loop->count;
        }
    }
    return loops;
}

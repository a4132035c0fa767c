#include "dsp/engine/join.h"

#include <stdlib.h>

enum side { FROM, TO, SIDES };

/* A depth-first search through both graphs, from a vertex to those that it needs. */
struct search {
    const struct wiring *wirings[SIDES];
    int *partners[SIDES]; /* for each vertex, the one that it is joined to, or -1 */
    int *seen[SIDES];     /* for each vertex, the last round that reached it */
    int round;
    struct join *result; /* gets a step for each vertex reached, unless it is NULL */
};

static void visit(struct search *search, enum side side, int index) {
    if (search->seen[side][index] == search->round)
        return;
    int pair[SIDES];
    pair[side] = index;
    pair[!side] = search->partners[side][index];
    for (int s = 0; s < SIDES; s++) {
        if (pair[s] >= 0)
            search->seen[s][pair[s]] = search->round;
    }
    for (int s = 0; s < SIDES; s++) {
        const struct vertex_list needs =
            pair[s] >= 0 ? wiring_needs(search->wirings[s], pair[s]) : (struct vertex_list){0};
        for (int i = 0; i < needs.count; i++)
            visit(search, (enum side)s, needs.indices[i]);
    }
    if (search->result)
        search->result->steps[search->result->step_count++] =
            (struct join_step){pair[FROM], pair[TO]};
}

/* Whether a vertex needs one of the other graph, by way of those that are joined so far. */
static bool reaches(struct search *search, enum side side, int index, int other) {
    search->round++;
    visit(search, side, index);
    return search->seen[!side][other] == search->round;
}

struct candidate {
    int from, to;
    bool allows_stand_in;
};

/* Those that are joined first never move. A move is unheard where a copy can stand in; and when one
 * effect jumps over several, it is that one which should move. */
static int by_claim(const void *first, const void *second) {
    const struct candidate *a = first, *b = second;
    if (a->allows_stand_in != b->allows_stand_in)
        return a->allows_stand_in - b->allows_stand_in;
    const int further = abs(a->from - a->to) - abs(b->from - b->to);
    return further ? further : a->to - b->to;
}

static int *filled(struct arena *arena, int count, int value) {
    int *values = arena_alloc(arena, (size_t)count, sizeof *values);
    for (int i = 0; i < count; i++)
        values[i] = value;
    return values;
}

static void join_survivors(struct search *search, struct join *join, struct arena *scratch) {
    const struct wiring *from = search->wirings[FROM], *to = search->wirings[TO];
    struct candidate *candidates =
        arena_alloc(scratch, (size_t)wiring_count(to), sizeof *candidates);
    int count = 0;
    for (int i = 0; i < wiring_count(to); i++) {
        const struct vertex *vertex = wiring_vertex(to, i);
        const int old = wiring_find(from, vertex_name(vertex));
        if (old >= 0 && vertex_survives(vertex, wiring_vertex(from, old)))
            candidates[count++] = (struct candidate){old, i, vertex_allows_stand_in(vertex)};
    }
    qsort(candidates, (size_t)count, sizeof *candidates, by_claim);
    FOR_EACH (each, candidates, count) {
        join->survivors[each->to] = each->from;
        join->moved[each->to] = reaches(search, FROM, each->from, each->to) ||
                                reaches(search, TO, each->to, each->from);
        if (!join->moved[each->to]) {
            search->partners[FROM][each->from] = each->to;
            search->partners[TO][each->to] = each->from;
        }
    }
}

/* The chain's own vertices come last, after all of both graphs. */
static void list_steps(struct search *search, struct join *join) {
    const struct vertex_list orders[SIDES] = {wiring_order(search->wirings[FROM]),
                                              wiring_order(search->wirings[TO])};
    search->round++;
    search->result = join;
    for (int s = 0; s < SIDES; s++) {
        for (int i = 0; i < orders[s].count - 1; i++)
            visit(search, (enum side)s, orders[s].indices[i]);
    }
    for (int s = 0; s < SIDES; s++)
        visit(search, (enum side)s, orders[s].indices[orders[s].count - 1]);
}

struct join join_wirings(const struct wiring *from, const struct wiring *to, struct arena *arena) {
    const int counts[SIDES] = {wiring_count(from), wiring_count(to)};
    struct join join = {
        .survivors = filled(arena, counts[TO], -1),
        .moved = arena_alloc(arena, (size_t)counts[TO], sizeof *join.moved),
        .steps = arena_alloc(arena, (size_t)counts[FROM] + counts[TO], sizeof *join.steps),
    };
    struct arena scratch = {0};
    struct search search = {.wirings = {from, to}};
    for (int s = 0; s < SIDES; s++) {
        search.partners[s] = filled(&scratch, counts[s], -1);
        search.seen[s] = filled(&scratch, counts[s], 0);
    }
    join_survivors(&search, &join, &scratch);
    list_steps(&search, &join);
    arena_free(&scratch);
    return join;
}

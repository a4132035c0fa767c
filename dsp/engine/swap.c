#include "dsp/engine/swap.h"

#include <stdalign.h>
#include <stdlib.h>

#include "dsp/engine/join.h"

struct swap {
    alignas(DSP_ALIGN) float gain[DSP_CHUNK]; /* `fade`, over the last chunk */
    struct wiring *from, *to;
    struct arena arena;
    struct join join;
    bool joined;      /* false if nothing survives, not even the chain's own vertex */
    bool letting_go;  /* the first step is under way, or still to come */
    struct fade fade; /* of the present step */
};

struct swap *swap_new(struct wiring *to) {
    struct swap *swap = aligned_alloc(DSP_ALIGN, sizeof *swap);
    if (swap)
        *swap = (struct swap){.to = to};
    return swap;
}

void swap_free(struct swap *swap) {
    if (swap)
        arena_free(&swap->arena);
    free(swap);
}

void swap_plan(struct swap *swap, const struct wiring *from) {
    const int count = wiring_count(swap->to);
    arena_free(&swap->arena);
    swap->join = join_wirings(from, swap->to, &swap->arena);
    swap->joined = swap->join.survivors[count - 1] >= 0;
    wiring_follow(swap->to, from);
    for (int i = 0; i < count; i++) {
        struct vertex *vertex = wiring_vertex(swap->to, i);
        const int old = swap->join.survivors[i];
        if (old < 0)
            vertex_follow(vertex, NULL, SUCCESSION_NONE);
        else
            vertex_follow(vertex, wiring_vertex(from, old),
                          swap->join.moved[i] ? SUCCESSION_MOVED : SUCCESSION_JOINED);
    }
    swap->letting_go = false;
    for (int i = 0; i < count; i++)
        swap->letting_go |= vertex_follow_params(wiring_vertex(swap->to, i));
}

static void begin_step(struct swap *swap, void (*step)(struct vertex *vertex)) {
    for (int i = 0; i < wiring_count(swap->to); i++)
        step(wiring_vertex(swap->to, i));
    swap->fade = fade_over(wiring_workspace(swap->to)->swap_frames);
}

static void take_over(struct swap *swap) {
    swap->letting_go = false;
    begin_step(swap, vertex_take_over);
    wiring_unsettle(swap->to);
}

void swap_begin(struct swap *swap, struct wiring *from) {
    swap->from = from;
    if (swap->letting_go)
        begin_step(swap, vertex_let_go);
    else
        take_over(swap);
}

int swap_next_cut(struct swap *swap, int frames) {
    wiring_unsettle(swap->from); /* by what happens to a survivor in the new graph */
    frames = wiring_next_cut(swap->from, frames_until(frames, swap->fade.left));
    return swap->letting_go ? frames : wiring_next_cut(swap->to, frames);
}

static void run_joined(struct swap *swap, struct chunk old, struct chunk chunk,
                       struct heard *heard) {
    const struct vertex *whole = wiring_vertex(swap->to, wiring_count(swap->to) - 1);
    const bool bypassed = vertex_is_bypassed(whole);
    old.waking = chunk.waking = vertex_is_asleep(whole);
    wiring_begin(swap->from, &old, bypassed);
    wiring_begin(swap->to, &chunk, bypassed);
    FOR_EACH (step, swap->join.steps, bypassed ? 0 : swap->join.step_count) {
        if (step->to < 0)
            vertex_run(wiring_vertex(swap->from, step->from), &old);
        else if (step->from < 0)
            vertex_run(wiring_vertex(swap->to, step->to), &chunk);
        else
            vertex_run_joined(wiring_vertex(swap->to, step->to), &chunk);
    }
    heard->before = wiring_output(swap->from, &old, bypassed);
    heard->now = wiring_output(swap->to, &chunk, bypassed);
    if (heard->before.ceiling != heard->now.ceiling)
        heard->fade = swap->gain;
}

bool swap_run(struct swap *swap, struct chunk chunk, struct heard *heard) {
    wiring_workspace(swap->to)->passes->fade(swap->gain, swap->fade, chunk.frames);
    fade_advance(&swap->fade, chunk.frames);
    chunk.fade = swap->gain;

    /* A report names units by the new plan. */
    struct chain_report unheard = {0};
    struct chunk old = chunk;
    old.report = &unheard;

    *heard = (struct heard){0};
    if (swap->letting_go) {
        heard->now = wiring_run(swap->from, old);
        chunk.report->resets += unheard.resets;
        if (!swap->fade.left)
            take_over(swap);
    } else if (swap->joined) {
        run_joined(swap, old, chunk, heard);
    } else {
        heard->before = wiring_run(swap->from, old);
        heard->now = wiring_run(swap->to, chunk);
        heard->fade = swap->gain;
    }
    return swap->fade.left > 0;
}

void swap_set(struct swap *swap, int param, float value, struct glide glide) {
    if (!swap->letting_go)
        return;
    int index = 0;
    struct vertex *vertex = wiring_owner(swap->to, param, &index);
    vertex_set_old(vertex, index, value, glide);
}

void swap_end(struct swap *swap) {
    if (swap->letting_go)
        take_over(swap);
}

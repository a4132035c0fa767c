/* A parameter set across a swap: finding its parameters in the old one, and taking them over. */
#include <string.h>

#include "dsp/engine/param_set.h"
#include "dsp/engine/param_set_parts.h"

static bool same_param(const struct param_state *a, const struct param_state *b) {
    return a->range.curve == b->range.curve && strcmp(a->path, b->path) == 0;
}

bool param_set_matches(const struct param_set *set, const struct param_set *other) {
    if (set->kernel_count != other->kernel_count)
        return false;
    for (int i = 0; i < set->kernel_count; i++) {
        if (!same_param(&set->states[i], &other->states[i]))
            return false;
    }
    return true;
}

static bool same_amount(const struct param_state *state, const struct param_state *old) {
    return state->modulator && state->modulator->previous == old->modulator &&
           same_param(state, old);
}

bool param_set_follow(struct param_set *set, const struct param_set *old) {
    for (int i = 0; i < set->count; i++)
        set->states[i].previous = i < set->first_amount ? i : -1;

    /* Modulations mostly keep their order, so each search starts behind the last find. */
    const int count = old->count - old->first_amount;
    int next = 0, found = 0;
    set->lives_on = arena_alloc(&set->space->arena, (size_t)count, sizeof *set->lives_on);
    for (int i = set->first_amount; i < set->count; i++) {
        struct param_state *state = &set->states[i];
        for (int tried = 0; tried < count && state->previous < 0; tried++) {
            if (same_amount(state, &old->states[old->first_amount + next])) {
                state->previous = old->first_amount + next;
                set->lives_on[next] = true;
                found++;
            }
            next = (next + 1) % count;
        }
    }
    return found < count;
}

int param_set_previous(const struct param_set *set, int index) {
    return set->states[index].previous;
}

void param_set_let_go(const struct param_set *set, struct param_set *old) {
    for (int i = old->first_amount; i < old->count; i++) {
        if (!set->lives_on[i - old->first_amount])
            param_set_aim(old, i, 0, (struct glide){set->space->swap_frames});
    }
}

void param_set_adopt(struct param_set *set, const struct param_set *old) {
    set->switch_frames = old->switch_frames;
    for (int i = 0; i < set->count; i++) {
        struct param_state *state = &set->states[i];
        const float wanted = state->wanted;
        const struct param_state *was = state->previous >= 0 ? &old->states[state->previous] : NULL;
        param_set_place(set, i, was ? was->course.ramp.target : 0); /* 0 for a new modulation */
        if (was) {
            course_copy(&state->course, set->space, &was->course);
            state->leaving = was->leaving;
            state->wanted = was->wanted;
            state->waits = was->waits;
            state->parted = was->parted;
        }
        if (wanted != state->wanted)
            param_set_aim(set, i, wanted, (struct glide){set->space->swap_frames});
    }
}

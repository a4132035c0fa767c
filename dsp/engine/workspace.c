#include "dsp/engine/workspace.h"

#include <string.h>

#define SWAP_MS 20.0f
#define WARM_MS 8.0f
enum { MAX_STREAMS = 256 }; /* at once; each value of a further one is a lone change */

struct workspace workspace_make(float rate, float tempo, int channels) {
    return (struct workspace){
        .passes = registry_passes(),
        .rate = rate,
        .tempo = tempo,
        .channels = channels,
        .swap_frames = frames_from_ms(SWAP_MS, rate),
        .warm_frames = frames_from_ms(WARM_MS, rate),
    };
}

static void raise_to(size_t *most, size_t wanted) {
    if (wanted > *most)
        *most = wanted;
}

void workspace_reserve(struct workspace *space, struct workspace_needs needs) {
    raise_to(&space->most.moving_floats, needs.moving_floats);
    raise_to(&space->most.kernel_params, needs.kernel_params);
    raise_to(&space->most.scratch_bytes, needs.scratch_bytes);
}

void workspace_allocate(struct workspace *space, int param_count) {
    space->swapped_in = workspace_take_signal(space);
    space->vacated_in = workspace_take_signal(space);
    space->warmed_in = workspace_take_signal(space);
    space->twin_out = workspace_take_signal(space);
    space->aligned = workspace_take_signal(space);
    space->moving = workspace_take(space, space->most.moving_floats, sizeof(float));
    space->leaving_params =
        workspace_take(space, space->most.kernel_params, sizeof(struct param_buffer));
    space->scratch = workspace_take(space, space->most.scratch_bytes, 1);

    const int count = param_count < MAX_STREAMS ? param_count : MAX_STREAMS;
    space->free_streams = workspace_take(space, (size_t)count, sizeof *space->free_streams);
    for (int i = 1; i < count; i++)
        space->free_streams[i - 1].next_free = &space->free_streams[i];
}

void *workspace_take(struct workspace *space, size_t count, size_t size) {
    char *bytes = arena_alloc(&space->arena, count * size + DSP_ALIGN, 1);
    return memset(bytes + (-(uintptr_t)bytes & (DSP_ALIGN - 1)), 0, count * size);
}

float *workspace_take_signal(struct workspace *space) {
    return workspace_take(space, (size_t)space->channels * DSP_CHUNK, sizeof(float));
}

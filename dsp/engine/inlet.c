#include "dsp/engine/inlet.h"

#include <string.h>

#include "dsp/engine/aligner.h"

struct source {
    const struct outlet *outlet;
    struct aligner *aligner;
};

struct inlet {
    const struct workspace *space;
    float *sum; /* a signal, if there are several sources */
    int count;
    struct source sources[];
};

struct inlet *inlet_new(struct workspace *space, const struct outlet *const *sources, int count,
                        struct lag max_lag) {
    struct inlet *inlet =
        arena_alloc(&space->arena, 1, sizeof *inlet + sizeof(struct source) * (size_t)count);
    inlet->space = space;
    inlet->sum = count > 1 ? workspace_take_signal(space) : NULL;
    inlet->count = count;
    for (int i = 0; i < count; i++) {
        struct source *source = &inlet->sources[i];
        source->outlet = sources[i];
        if (count > 1 && lag_is_any(max_lag) && !(source->aligner = aligner_new(space, max_lag))) {
            inlet_free(inlet);
            return NULL;
        }
    }
    return inlet;
}

void inlet_free(struct inlet *inlet) {
    for (int i = 0; inlet && i < inlet->count; i++)
        aligner_free(inlet->sources[i].aligner);
}

static void point_at(const struct inlet *inlet, const float **signal, const struct outlet *outlet) {
    for (int c = 0; c < inlet->space->channels; c++)
        signal[c] = outlet->channels[c];
}

OUT_OF_LINE static struct lag sum_sources(struct inlet *inlet, const float **signal, int frames) {
    struct lag lag = {0};
    FOR_EACH (source, inlet->sources, inlet->count)
        lag = lag_common(lag, source->outlet->lag);
    FOR_EACH (source, inlet->sources, inlet->count) {
        point_at(inlet, signal, source->outlet);
        aligner_run(source->aligner, lag_minus(lag, source->outlet->lag), signal, frames);
        for (int c = 0; c < inlet->space->channels; c++) {
            float *sum = inlet->sum + c * DSP_CHUNK;
            if (source == inlet->sources)
                memcpy(sum, signal[c], sizeof(float) * DSP_CHUNK);
            else
                inlet->space->passes->add(sum, sum, signal[c], frames);
            signal[c] = sum;
        }
    }
    return lag;
}

struct lag inlet_gather(struct inlet *inlet, const float **signal, int frames) {
    if (inlet->count != 1)
        return sum_sources(inlet, signal, frames);
    point_at(inlet, signal, inlet->sources->outlet);
    return inlet->sources->outlet->lag;
}

void inlet_clear(struct inlet *inlet) {
    FOR_EACH (source, inlet->sources, inlet->count)
        aligner_clear(source->aligner);
}

void inlet_settle(struct inlet *inlet) {
    FOR_EACH (source, inlet->sources, inlet->count)
        aligner_settle(source->aligner);
}

int inlet_next_cut(const struct inlet *inlet, int frames) {
    FOR_EACH (source, inlet->sources, inlet->count)
        frames = frames_until(frames, aligner_change_left(source->aligner));
    return frames;
}

static struct aligner *aligner_of(struct inlet *inlet, const struct outlet *outlet) {
    for (int i = 0; inlet && i < inlet->count; i++) {
        if (inlet->sources[i].outlet == outlet)
            return inlet->sources[i].aligner;
    }
    return NULL;
}

void inlet_adopt(struct inlet *inlet, struct inlet *old) {
    FOR_EACH (source, inlet->sources, inlet->count)
        aligner_adopt(source->aligner, aligner_of(old, source->outlet->previous));
}

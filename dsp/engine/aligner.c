#include "dsp/engine/aligner.h"

#include <stdalign.h>
#include <stdlib.h>
#include <string.h>

#include "dsp/engine/allpass_line.h"

struct aligner {
    const struct workspace *space;
    struct allpass_line *allpasses; /* or NULL */
    float *rings;                   /* `size` floats for each channel */
    float *memory; /* its own rings: `rings`, unless an heir took those and left it these */
    int size, head;
    int filled;         /* frames behind the head that count; older ones read as silence */
    int delay, leaving; /* -1 until the first chunk */
    bool idle;          /* it has had nothing to delay, and so has kept no samples */
    struct fade change; /* from `leaving` to `delay` */
    struct fade warm;   /* of what is written, since a cold line's first sample is a step */
};

struct aligner *aligner_new(struct workspace *space, struct lag longest) {
    const int size = longest.frames + DSP_CHUNK;
    const size_t floats = (size_t)size * (size_t)space->channels;
    const size_t bytes = (sizeof(float) * floats / DSP_ALIGN + 1) * DSP_ALIGN;
    float *memory = aligned_alloc(DSP_ALIGN, bytes);
    if (!memory)
        return NULL;
    memset(memory, 0, bytes); /* so that the audio thread meets no page fault */
    struct aligner *aligner = arena_alloc(&space->arena, 1, sizeof *aligner);
    *aligner = (struct aligner){space,        allpass_line_new(space, longest.allpasses),
                                memory,       memory,
                                .size = size, .delay = -1};
    return aligner;
}

void aligner_free(struct aligner *aligner) {
    if (aligner)
        free(aligner->memory);
}

static void forget(struct aligner *aligner, int warm_frames) {
    aligner->rings = aligner->memory;
    aligner->filled = 0;
    aligner->idle = false;
    aligner->warm = fade_over(warm_frames);
}

static void settle_delay(struct aligner *aligner) {
    aligner->change.left = 0;
    aligner->delay = -1;
}

static void clear_delay(struct aligner *aligner) {
    forget(aligner, aligner->space->warm_frames);
    settle_delay(aligner);
}

void aligner_clear(struct aligner *aligner) {
    if (!aligner)
        return;
    clear_delay(aligner);
    allpass_line_clear(aligner->allpasses);
}

/* From here on both write the same samples to the same place. */
void aligner_adopt(struct aligner *aligner, struct aligner *other) {
    if (!aligner)
        return;
    allpass_line_adopt(aligner->allpasses, other ? other->allpasses : NULL);
    if (!other || other->size != aligner->size) {
        clear_delay(aligner);
        return;
    }
    const struct aligner own = *aligner;
    *aligner = *other;
    aligner->space = own.space;
    aligner->allpasses = own.allpasses;
    other->memory = own.memory;
}

int aligner_change_left(const struct aligner *aligner) {
    if (!aligner)
        return 0;
    const int left = allpass_line_change_left(aligner->allpasses);
    return left ? frames_until(left, aligner->change.left) : aligner->change.left;
}

void aligner_settle(struct aligner *aligner) {
    if (!aligner)
        return;
    settle_delay(aligner);
    allpass_line_settle(aligner->allpasses);
}

static int fewer(int a, int b) {
    return a < b ? a : b;
}

static void ring_write(const struct aligner *aligner, float *ring, const float *in, int frames) {
    const int first = fewer(frames, aligner->size - aligner->head);
    memcpy(ring + aligner->head, in, sizeof(float) * first);
    memcpy(ring, in + first, sizeof(float) * (frames - first));
}

/* With no delay, the input is taken as it came, without the fade that a cold ring has. */
static void ring_read(const struct aligner *aligner, const float *ring, const float *in, int delay,
                      float *out, int frames) {
    if (delay == 0) {
        memcpy(out, in, sizeof(float) * frames);
        return;
    }
    const int start = aligner->head - delay + (aligner->head < delay ? aligner->size : 0);
    const int first = fewer(frames, aligner->size - start);
    memcpy(out, ring + start, sizeof(float) * first);
    memcpy(out + first, ring, sizeof(float) * (frames - first));
    if (delay > aligner->filled)
        memset(out, 0, sizeof(float) * fewer(frames, delay - aligner->filled));
}

static void delay_channels(struct aligner *aligner, const float **signal, int frames) {
    const struct workspace *space = aligner->space;
    alignas(DSP_ALIGN) float warm[DSP_CHUNK], change[DSP_CHUNK], spare[DSP_CHUNK];
    if (aligner->warm.left)
        space->passes->fade(warm, aligner->warm, frames);
    if (aligner->change.left)
        space->passes->fade(change, aligner->change, frames);

    for (int c = 0; c < space->channels; c++) {
        float *ring = aligner->rings + (size_t)c * aligner->size;
        float *out = space->aligned + c * DSP_CHUNK;
        if (aligner->warm.left)
            space->passes->multiply(spare, signal[c], warm, frames);
        ring_write(aligner, ring, aligner->warm.left ? spare : signal[c], frames);
        ring_read(aligner, ring, signal[c], aligner->delay, out, frames);
        if (aligner->change.left) {
            ring_read(aligner, ring, signal[c], aligner->leaving, spare, frames);
            space->passes->crossfade(out, spare, out, change, frames);
        }
        signal[c] = out;
    }
    aligner->head = (aligner->head + frames) % aligner->size;
    aligner->filled = fewer(aligner->filled + frames, aligner->size);
    fade_advance(&aligner->warm, frames);
    fade_advance(&aligner->change, frames);
}

static void run_delay(struct aligner *aligner, int delay, const float **signal, int frames) {
    if (delay == 0 && aligner->delay <= 0 && !aligner->change.left) {
        aligner->delay = 0;
        aligner->idle = true;
        return;
    }
    const int change_frames = aligner->space->swap_frames;
    if (aligner->idle)
        forget(aligner, change_frames / 4);
    if (aligner->delay != delay && !aligner->change.left) {
        aligner->change = fade_over(aligner->delay < 0 ? 0 : change_frames);
        aligner->leaving = aligner->delay;
        aligner->delay = delay;
    }
    delay_channels(aligner, signal, frames);
}

void aligner_run(struct aligner *aligner, struct lag lag, const float **signal, int frames) {
    if (!aligner)
        return;
    run_delay(aligner, lag.frames, signal, frames);
    allpass_line_run(aligner->allpasses, lag.allpasses, signal, frames);
}

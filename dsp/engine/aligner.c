#include "dsp/engine/aligner.h"

#include <stdalign.h>
#include <string.h>

int aligner_size(int longest) {
    return longest + DSP_CHUNK;
}

static size_t ring_bytes(const struct aligner *aligner) {
    return sizeof(float) * (size_t)aligner->size * (size_t)aligner->channels;
}

void aligner_clear(struct aligner *aligner, int warm_frames) {
    if (!aligner->rings)
        return;
    memset(aligner->rings, 0, ring_bytes(aligner));
    aligner->delay = -1;
    aligner->change.left = 0;
    aligner->idle = false;
    aligner->warm = fade_over(warm_frames);
}

void aligner_adopt(struct aligner *aligner, const struct aligner *other, int warm_frames) {
    if (!aligner->rings || !other || other->size != aligner->size) {
        aligner_clear(aligner, warm_frames);
        return;
    }
    float *rings = memcpy(aligner->rings, other->rings, ring_bytes(aligner));
    *aligner = *other;
    aligner->rings = rings;
}

static void ring_write(const struct aligner *aligner, float *ring, const float *in, int frames) {
    const int room = aligner->size - aligner->head, first = frames < room ? frames : room;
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
    const int room = aligner->size - start, first = frames < room ? frames : room;
    memcpy(out, ring + start, sizeof(float) * first);
    memcpy(out + first, ring, sizeof(float) * (frames - first));
}

void aligner_run(struct aligner *aligner, const struct passes *passes, struct alignment wanted,
                 const float **signal, int frames) {
    if (!aligner->rings)
        return;
    if (wanted.delay == 0 && aligner->delay <= 0 && !aligner->change.left) {
        aligner->delay = 0;
        aligner->idle = true;
        return;
    }
    if (aligner->idle) {
        memset(aligner->rings, 0, ring_bytes(aligner));
        aligner->warm = fade_over(wanted.change_frames / 4);
        aligner->idle = false;
    }
    if (aligner->delay != wanted.delay && !aligner->change.left) {
        aligner->change = fade_over(aligner->delay < 0 ? 0 : wanted.change_frames);
        aligner->leaving = aligner->delay;
        aligner->delay = wanted.delay;
    }

    alignas(DSP_ALIGN) float warm[DSP_CHUNK], change[DSP_CHUNK], spare[DSP_CHUNK];
    if (aligner->warm.left)
        passes->fade(warm, aligner->warm, frames);
    if (aligner->change.left)
        passes->fade(change, aligner->change, frames);

    for (int c = 0; c < aligner->channels; c++) {
        float *ring = aligner->rings + (size_t)c * aligner->size;
        float *out = wanted.buffers + c * DSP_CHUNK;
        if (aligner->warm.left)
            passes->multiply(spare, signal[c], warm, frames);
        ring_write(aligner, ring, aligner->warm.left ? spare : signal[c], frames);
        ring_read(aligner, ring, signal[c], aligner->delay, out, frames);
        if (aligner->change.left) {
            ring_read(aligner, ring, signal[c], aligner->leaving, spare, frames);
            passes->crossfade(out, spare, out, change, frames);
        }
        signal[c] = out;
    }
    aligner->head = (aligner->head + frames) % aligner->size;
    fade_advance(&aligner->warm, frames);
    fade_advance(&aligner->change, frames);
}

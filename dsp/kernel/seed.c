/* A seed is one raised cosine, as long as a cycle of the pitch f that the filter will sing at:
 *
 *     x[n] <- x[n] + HEIGHT sin^2(pi f n / rate) / (the filter's input gain)
 *
 * That rings a low filter as strongly as a high one, and has no edge to click.
 *
 * Seeds start only at the end of a period. The output counts in the period's first half alone,
 * which no chunk can share with its end. So it does not matter where chunks are cut. */
#include "dsp/kernel/seed.h"

#include <math.h>

#define HEIGHT 1e-4f
#define SILENCE 1e-7f

enum { PERIOD = 2 * DSP_CHUNK };

static uint32_t unheard(const struct seeder *seeder, const struct block *block) {
    return ~seeder->heard & UINT32_MAX >> (32 - block->setup->channels);
}

static bool has_sound(const float *samples, int from, int to) {
    for (; from + LANES <= to; from += LANES) {
        if (vi_any(vf_abs(vf_load(samples + from)) > SILENCE))
            return true;
    }
    while (from < to && fabsf(samples[from]) <= SILENCE)
        from++;
    return from < to;
}

static void hear(struct seeder *seeder, const struct block *block, const float *const *signal,
                 int from, int to) {
    for (uint32_t set = unheard(seeder, block); set; set &= set - 1) {
        if (has_sound(signal[__builtin_ctz(set)], from, to))
            seeder->heard |= set & -set;
    }
}

static void start_seeds(struct seeder *seeder, const struct block *block, struct singer singer,
                        int frame) {
    for (uint32_t set = unheard(seeder, block) & ~seeder->going; set; set &= set - 1) {
        const int c = __builtin_ctz(set), lane = frame % LANES;
        const struct onset onset =
            singer.onset(singer.context, (struct cursor){block->params, c, frame - lane}, lane);
        if (!onset.sings)
            continue;
        seeder->seeds[c] = (struct seed){.step = fminf(onset.hz / block->setup->rate, 0.5f),
                                         .height = HEIGHT / onset.input_gain};
        seeder->going |= BIT(c);
    }
}

/* Frames `from` to `to` of the input go to the output's buffers, with their seeds. */
static void add_seeds(struct seeder *seeder, const struct block *block, int from, int to) {
    for (int c = 0; c < block->setup->channels; c++) {
        struct seed *seed = &seeder->seeds[c];
        memcpy(block->out[c] + from, block->in[c] + from, sizeof(float) * (size_t)(to - from));
        for (int i = from; i < to && seeder->going & BIT(c); i++) {
            const float sine = sinf(PI_F * seed->turns);
            block->out[c][i] += seed->height * sine * sine;
            seed->turns += seed->step;
            if (seed->turns >= 1)
                seeder->going &= ~BIT(c);
        }
    }
}

const struct block *seed_input(struct seeder *seeder, const struct block *block,
                               struct singer singer, struct block *room) {
    if (block->setup->at_rest)
        return block;
    const int frames = block->frames, left = PERIOD - seeder->clock;
    const int turn = left < frames ? left : frames;
    const bool was_going = seeder->going;
    hear(seeder, block, block->in, 0, turn);
    if (was_going)
        add_seeds(seeder, block, 0, turn);
    if (turn < frames) {
        start_seeds(seeder, block, singer, turn);
        seeder->heard = 0;
        seeder->clock -= PERIOD;
        hear(seeder, block, block->in, turn, frames);
    }
    seeder->clock += frames;
    if (!was_going && !seeder->going)
        return block;

    for (int c = 0; !was_going && c < block->setup->channels; c++)
        memcpy(block->out[c], block->in[c], sizeof(float) * (size_t)turn);
    add_seeds(seeder, block, turn, frames);
    *room = *block;
    room->in = (const float *const *)block->out;
    return room;
}

void seed_listen(struct seeder *seeder, const struct block *block) {
    const int start = block->frames - seeder->clock, middle = start + PERIOD / 2;
    if (!block->setup->at_rest && middle > 0)
        hear(seeder, block, (const float *const *)block->out, start > 0 ? start : 0,
             middle < block->frames ? middle : block->frames);
}

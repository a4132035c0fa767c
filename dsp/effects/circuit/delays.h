/* The lines behind a circuit's delay(): one for each delay and channel. */
#pragma once

#include "dsp/circuit/program.h"
#include "dsp/math/delay_line.h"
#include "dsp/unit.h"

/* Those of one group of channels, through one chunk. */
struct circuit_delays {
    struct delay_line lines[CIRCUIT_MAX_DELAYS]; /* of the group's first channel */
    float longest[CIRCUIT_MAX_DELAYS];           /* samples */
    struct line_head *heads;
};

/* The state is each group's heads, then the lines. */
enum { DELAY_HEADS = DSP_MAX_CHANNELS / LANES * CIRCUIT_MAX_DELAYS };

INLINE float delay_longest(const struct circuit_program *program, int delay, float rate) {
    const float samples = program->longest_ms[delay] / 1000 * rate;
    return samples > LINE_SHORTEST ? samples : LINE_SHORTEST;
}

INLINE size_t delays_bytes(const struct circuit_program *program, float rate, int channels) {
    size_t floats = 0;
    for (int i = 0; i < program->delays; i++)
        floats += line_floats(line_size(delay_longest(program, i, rate))) * (size_t)channels;
    return floats ? sizeof(struct line_head) * DELAY_HEADS + sizeof(float) * floats : 0;
}

INLINE void delays_open(struct circuit_delays *delays, void *state,
                        const struct circuit_program *program, float rate, int channels,
                        int first) {
    if (!program->delays)
        return;
    float *samples = (float *)((struct line_head *)state + DELAY_HEADS);
    delays->heads = (struct line_head *)state + first / LANES * CIRCUIT_MAX_DELAYS;
    for (int i = 0; i < program->delays; i++) {
        delays->longest[i] = delay_longest(program, i, rate);
        const int size = line_size(delays->longest[i]);
        delays->lines[i] = (struct delay_line){samples + line_floats(size) * (size_t)first, size};
        samples += line_floats(size) * (size_t)channels;
    }
}

INLINE void delays_forget(void *state, const struct circuit_program *program, float rate,
                          int channels) {
    if (!program->delays)
        return;
    struct circuit_delays delays;
    delays_open(&delays, state, program, rate, channels, 0);
    memset(delays.heads, 0, sizeof(struct line_head) * DELAY_HEADS);
    for (int i = 0; i < program->delays; i++) {
        struct delay_line line = delays.lines[i];
        for (int c = 0; c < channels; c++, line.samples += line_floats(line.size))
            line_forget(line);
    }
}

/* Below LINE_SHORTEST, the taps would need the future: it interpolates linearly, from one sample.
 */
INLINE float read_short(struct delay_line line, struct line_head head, float samples) {
    const int whole = (int)samples;
    const float *pair = line_behind(line, head, whole + 1), older = pair[0], newer = pair[1];
    return newer + (samples - (float)whole) * (older - newer);
}

static inline vf delays_read(const struct circuit_delays *delays, int delay, int channels,
                             vf samples) {
    struct delay_line line = delays->lines[delay];
    const struct line_head head = delays->heads[delay];
    const vf held = vf_clamp(samples, 1, delays->longest[delay]);
    struct line_taps taps;
    line_design(&taps, held);
    vf out = vf_all(0);
    for (int lane = 0; lane < channels; lane++, line.samples += line_floats(line.size))
        out[lane] = held[lane] < LINE_SHORTEST ? read_short(line, head, held[lane])
                                               : line_read(line, head, &taps, lane);
    return out;
}

static inline void delays_write(struct circuit_delays *delays, int delay, int channels, vf in) {
    struct delay_line line = delays->lines[delay];
    for (int lane = 0; lane < channels; lane++, line.samples += line_floats(line.size))
        line_write(line, delays->heads[delay].position, in[lane]);
    delays->heads[delay] = line_advance(delays->heads[delay], line.size, 1);
}

/* To the sample that was last written. */
static inline void delays_add(struct circuit_delays *delays, int delay, int channels, vf more) {
    struct delay_line line = delays->lines[delay];
    const struct line_head head = delays->heads[delay];
    const int last = (head.position + line.size - 1) % line.size;
    for (int lane = 0; lane < channels; lane++, line.samples += line_floats(line.size))
        line_write(line, last, *line_behind(line, head, 1) + more[lane]);
}

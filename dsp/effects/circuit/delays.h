/* The lines behind a circuit's delay(): one for each delay and channel. */
#pragma once

#include "dsp/circuit/program.h"
#include "dsp/math/delay_line.h"
#include "dsp/unit.h"

/* Those of one group of channels, through one chunk. */
struct circuit_delays {
    struct delay_line lines[CIRCUIT_MAX_DELAYS]; /* of the group's first channel */
    float longest[CIRCUIT_MAX_DELAYS];           /* samples */
    int *positions;
};

/* The state is each group's positions, then the lines. */
enum { DELAY_POSITIONS = DSP_MAX_CHANNELS / LANES * CIRCUIT_MAX_DELAYS };

INLINE float delay_longest(const struct circuit_program *program, int delay, float rate) {
    const float samples = program->longest_ms[delay] / 1000 * rate;
    return samples > LINE_SHORTEST ? samples : LINE_SHORTEST;
}

INLINE size_t delays_bytes(const struct circuit_program *program, float rate, int channels) {
    size_t floats = 0;
    for (int i = 0; i < program->delays; i++)
        floats += line_floats(line_size(delay_longest(program, i, rate))) * (size_t)channels;
    return floats ? sizeof(int) * DELAY_POSITIONS + sizeof(float) * floats : 0;
}

INLINE void delays_open(struct circuit_delays *delays, void *state,
                        const struct circuit_program *program, float rate, int channels,
                        int first) {
    if (!program->delays)
        return;
    float *samples = (float *)((int *)state + DELAY_POSITIONS);
    delays->positions = (int *)state + first / LANES * CIRCUIT_MAX_DELAYS;
    for (int i = 0; i < program->delays; i++) {
        delays->longest[i] = delay_longest(program, i, rate);
        const int size = line_size(delays->longest[i]);
        delays->lines[i] = (struct delay_line){samples + line_floats(size) * (size_t)first, size};
        samples += line_floats(size) * (size_t)channels;
    }
}

/* Below LINE_SHORTEST, the taps would need the future: it interpolates linearly, from one sample.
 */
INLINE float read_short(struct delay_line line, int position, float samples) {
    const int whole = (int)samples;
    const float newer = line.samples[line_wrap(line, position - whole)];
    const float older = line.samples[line_wrap(line, position - whole - 1)];
    return newer + (samples - (float)whole) * (older - newer);
}

static inline vf delays_read(const struct circuit_delays *delays, int delay, int channels,
                             vf samples) {
    struct delay_line line = delays->lines[delay];
    const int position = delays->positions[delay];
    const vf held = vf_clamp(samples, 1, delays->longest[delay]);
    struct line_taps taps;
    line_design(&taps, held);
    vf out = vf_all(0);
    for (int lane = 0; lane < channels; lane++, line.samples += line_floats(line.size))
        out[lane] = held[lane] < LINE_SHORTEST ? read_short(line, position, held[lane])
                                               : line_read(line, position, &taps, lane);
    return out;
}

static inline void delays_write(struct circuit_delays *delays, int delay, int channels, vf in) {
    struct delay_line line = delays->lines[delay];
    for (int lane = 0; lane < channels; lane++, line.samples += line_floats(line.size))
        line_write(line, delays->positions[delay], in[lane]);
    delays->positions[delay] = line_wrap(line, delays->positions[delay] + 1);
}

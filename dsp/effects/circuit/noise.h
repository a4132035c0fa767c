/* Starts a circuit that sings. No formula says whether a diagram with delays is stable, so it is
 * tried: while a channel is silent, its integrators and delays get a faint noise, and its output is
 * muted. A stable circuit never raises that noise by the 120 dB that would end the muting. */
#pragma once

#include "dsp/circuit/program.h"
#include "dsp/math/vector.h"

#define NOISE_SILENCE 1e-18f
#define NOISE_LEVEL 1e-13f
#define NOISE_GROWN 1e-7f

enum { NOISE_PERIOD = 256 }; /* samples between its pulses */

/* The state of one group of channels. */
struct circuit_noise {
    vi wait;        /* samples until a lane counts as silent */
    uint32_t clock; /* in samples */
};

/* Through one run of samples. */
struct noise_gate {
    vi real; /* the lanes that are channels */
    struct circuit_noise *state;
    int patience; /* the wait after a sound */
};

/* Without a saturator, a circuit that grows would grow without end. */
static inline bool circuit_can_sing(const struct circuit_program *program) {
    return program->saturators && program->integrators + program->delays;
}

INLINE vi vi_select(vi mask, vi yes, vi no) {
    return (mask & yes) | (~mask & no);
}

/* If not, noise_skip() can stand for noise_pulse() and noise_mute(). */
INLINE bool noise_is_due(struct noise_gate gate, int samples) {
    return vi_any(gate.real & (gate.state->wait <= samples));
}

/* Returns this sample's pulse. */
INLINE vf noise_pulse(struct noise_gate gate, vf in) {
    struct circuit_noise *state = gate.state;
    state->wait |= (state->wait == 0) & (vf_abs(in) > NOISE_SILENCE) & gate.patience;
    if (++state->clock % NOISE_PERIOD)
        return vf_all(0);
    return (vf)(gate.real & (state->wait == 0) & (vi)vf_all(NOISE_LEVEL));
}

/* The weight of that pulse for one element, from -1 to 1. Alike, they could miss a mode. */
INLINE float noise_weight(const struct circuit_noise *state, int element) {
    uint32_t bits = (state->clock + (uint32_t)element) * 0x9e3779b1u;
    bits = (bits ^ bits >> 15) * 0x9e3779b1u;
    return (float)(int32_t)bits * 0x1p-31f;
}

/* Returns what is heard of `out`. */
INLINE vf noise_mute(struct noise_gate gate, vf out) {
    const vi wait = gate.state->wait, silent = wait == 0;
    const vi faint = vf_abs(out) <= vf_select(silent, vf_all(NOISE_GROWN), vf_all(NOISE_SILENCE));
    gate.state->wait = vi_select(faint, wait - (1 & ~silent), gate.patience + (vi){0});
    return vf_select(silent & faint, vf_all(0), out);
}

INLINE void noise_skip(struct noise_gate gate, const vf *out, int samples) {
    vi wait = gate.state->wait - samples, open = gate.real;
    for (int age = 0; age < samples && vi_any(open); age++) {
        const vi faint = vf_abs(out[samples - 1 - age]) <= NOISE_SILENCE;
        wait = vi_select(open & ~faint, gate.patience - age + (vi){0}, wait);
        open &= faint;
    }
    gate.state->wait = wait & gate.real;
    gate.state->clock += (uint32_t)samples;
}

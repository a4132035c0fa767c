/* Any circuit. With the input x, the integrators' states s, the saturators' outputs f and the
 * delays' outputs d as one vector u = (1, x, s, f, d), a sample is
 *
 *     d[n]     = w[n - D]
 *     f[n]     = saturate(F u[n]), solved where f feeds itself
 *     s[n + 1] = s[n] + S u[n]
 *     w[n]     = W u[n]
 *     y[n]     = C u[n]
 *
 * The terms are D and the entries of F, S, W and C, in the order that program.h gives. In silence,
 * noise.h adds to s and w. */
#include "dsp/effects/circuit/delays.h"
#include "dsp/effects/circuit/newton.h"
#include "dsp/effects/circuit/run.h"

struct sample {
    const struct run *run;
    const struct circuit_term *terms;
    enum motion motion;
    int frame, term;
    vf *sources;
};

INLINE vf next_weight(struct sample *s);
INLINE vf next_sum(struct sample *s, int terms);
INLINE void saturate(struct sample *s);

INLINE vf tick(struct sample s) {
    const struct run *run = s.run;
    const struct circuit_program *program = run->program;
    const int32_t *terms = program->sum_terms;
    vf *states = s.sources + SOURCE_ELEMENTS;
    vf *delayed = states + program->integrators + program->saturators;

    for (int i = 0; i < program->integrators; i++)
        states[i] = run->states[i];
    for (int i = 0; i < program->delays; i++)
        delayed[i] = delays_read(run->delays, i, run->channels, next_weight(&s));
    saturate(&s);
    for (int i = 0; i < program->integrators; i++)
        run->states[i] = states[i] + next_sum(&s, *terms++);
    for (int i = 0; i < program->delays; i++)
        delays_write(run->delays, i, run->channels, next_sum(&s, *terms++));
    return next_sum(&s, *terms);
}

INLINE vf next_weight(struct sample *s) {
    return run_weight(s->run, s->motion, s->term++, s->frame);
}

INLINE vf next_sum(struct sample *s, int terms) {
    vf sum = vf_all(0);
    for (int i = 0; i < terms; i++) {
        const vf source = s->sources[s->terms[s->term].source];
        sum += next_weight(s) * source;
    }
    return sum;
}

INLINE void saturate(struct sample *s) {
    const struct circuit_program *program = s->run->program;
    vf *in = s->run->states + program->integrators;
    vf *out = s->sources + SOURCE_ELEMENTS + program->integrators;
    struct saturator_loop loop;
    for (int first = 0; first < program->saturators;) {
        loop.saturators = &program->saturator[first];
        const int count = loop.saturators->loop;
        if (count == 0) {
            out[first++] =
                vf_saturate(curve_of(loop.saturators), next_sum(s, loop.saturators->terms));
            continue;
        }
        for (int i = 0; i < count; i++)
            loop.open[i] = next_sum(s, loop.saturators[i].terms);
        for (int i = 0; i < count * count; i++)
            loop.gain[i] = next_weight(s);
        circuit_solve_loop(&loop, in + first, out + first);
        first += count;
    }
}

static void add_noise(const struct run *run, vf pulse) {
    const int integrators = run->program->integrators;
    for (int i = 0; i < integrators; i++)
        run->states[i] += noise_weight(run->noise.state, i) * pulse;
    for (int i = 0; i < run->program->delays; i++)
        delays_add(run->delays, i, run->channels,
                   noise_weight(run->noise.state, integrators + i) * pulse);
}

/* Takes a sample's input and output, and returns what is heard. */
static vf gate(const struct run *run, vf in, vf out) {
    const vf pulse = noise_pulse(run->noise, in);
    if (vi_any(pulse != 0))
        add_noise(run, pulse);
    return noise_mute(run->noise, out);
}

INLINE void run_frames(const struct run *whole, enum motion motion, int first, int frames) {
    const struct run run = *whole;
    const int shift = run.program->shift;
    vf sources[SOURCE_ELEMENTS + CIRCUIT_MAX_ELEMENTS];
    /* Spare lanes get no offsets, and so stay silent. */
    sources[SOURCE_ONE] = vf_select(vf_lane_indices() < (float)run.channels, vf_all(1), vf_all(0));

    vf *samples = run.samples + (first << shift);
    const bool noisy = run.noise.state && noise_is_due(run.noise, frames << shift);
    for (int i = 0; i < frames << shift; i++) {
        sources[SOURCE_IN] = samples[i];
        samples[i] =
            tick((struct sample){&run, circuit_terms(run.program), motion, i >> shift, 0, sources});
        if (noisy)
            samples[i] = gate(whole, sources[SOURCE_IN], samples[i]);
    }
    if (run.noise.state && !noisy)
        noise_skip(run.noise, samples, frames << shift);
}

void circuit_run_general(const struct run *run, int first, int frames) {
    if (run->motion == MOTION_STILL)
        run_frames(run, MOTION_STILL, first, frames);
    else if (run->motion == MOTION_SHARED)
        run_frames(run, MOTION_SHARED, first, frames);
    else
        run_frames(run, MOTION_WIDE, first, frames);
}

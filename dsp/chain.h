/* A running chain: its graph, the crossfade to the next, the ceiling and the meters.
 *
 * Apart from chain_new() and chain_free(), nothing here allocates, locks or waits. One thread at a
 * time may use a chain. */
#pragma once

#include "dsp/graph.h"
#include "dsp/keyboard.h"

struct chain;

/* What happened since the last chain_report(). */
struct chain_report {
    float peak_in, peak_out; /* linear */
    uint32_t clipped;        /* chunks in which the ceiling held the output down */
    uint32_t bad_input;      /* chunks that came with NaN or infinity */
    uint32_t resets;         /* effects that ran away and were cleared */
    int held_unit;           /* a unit that was held stable, as an index of the plan; or -1 */
    int latency;             /* frames, now */
    bool quiet;              /* input and output are silent, and no echo is still to come */
};

/* Takes the caller's reference to the graph, and starts at full level with no fade. NULL when
 * memory runs out, and then the reference is still the caller's. */
MUST_USE struct chain *chain_new(struct graph *graph);
void chain_free(struct chain *chain); /* with the graphs that it still holds */

/* Any number of frames, planar. An input may be NULL (silence) or the same as its output, and an
 * output may be NULL. The result does not depend on how the audio is cut into calls. */
void chain_process(struct chain *chain, const float *const *in, float *const *out, int frames);

/* Moves a parameter of the newest graph, from the next frame on. `value` is one that param_clamp()
 * gave. A glide of 0 is a step. */
void chain_set(struct chain *chain, int param, float value, float glide_ms);
float chain_target(const struct chain *chain, int param); /* the value last set */

/* The same for a change that named no glide. A lone one takes `smoothing_ms`, and a stream of them
 * is followed by a smooth curve. It came `offset` frames after the next one, or before if that is
 * negative; a constant error in that does no harm, but for the delay. */
void chain_track(struct chain *chain, int param, float value, float smoothing_ms, int offset);

/* The beat. A new chain is at 0, and moves on at its tempo with each frame that it processes. */
void chain_set_tempo(struct chain *chain, float tempo);
double chain_beat(const struct chain *chain); /* of the next frame, in beats */

/* The next frame is at `position`, which may be negative. What is synced crossfades to there. */
void chain_set_beat(struct chain *chain, double position);

/* The beat, and all that cycles with it, runs at `ratio` times the tempo. It starts at 1. */
void chain_trim_beat(struct chain *chain, float ratio);

/* What is played on a MIDI channel, or on OMNI, from the next frame on. It outlasts swaps.
 */
void chain_set_voice(struct chain *chain, int channel, struct voice voice);

/* Takes `graph`, prepared by graph_follow(), and crossfades to it. Surviving effects keep their
 * instances, and their parameters glide to the new graph's values. That takes 20 ms, after another
 * 20 if a survivor changes its place in the order or loses a modulation. False, with nothing done,
 * until the graph that the last swap replaced has been collected. */
MUST_USE bool chain_swap(struct chain *chain, struct graph *graph);

/* The graph that a swap replaced, once it is no longer heard; else NULL. The caller frees it. */
MUST_USE struct graph *chain_collect(struct chain *chain);

/* Ends every glide and crossfade now. For a chain that is not being heard. */
void chain_settle(struct chain *chain);

/* Clears all filter and delay state, behind a fade of a few milliseconds. */
void chain_panic(struct chain *chain);

/* Fades the whole output to `gain` (0 or 1), for starting and stopping. */
void chain_fade(struct chain *chain, float gain, float ms);
bool chain_is_faded_out(const struct chain *chain);

struct chain_report chain_report(struct chain *chain);

/* What an effect or modulator type provides. One file defines a type, with DEFINE_UNIT, and one
 * line of dsp/units.def registers it.
 *
 * The graph does the rest: glides, `mod`, `mix`, `level`, `bypass`, matching latency, catching a
 * runaway, and switching a discrete parameter.
 *
 * A plain type gives needs() and process(), and its state is a few bytes with no pointers. A type
 * with a long memory adds reset(), and one that owns memory adds create() and destroy() too. A
 * state never moves, and lives on through every reload that its unit survives. */
#pragma once

#include "dsp/plan.h"
#include "dsp/setting.h"

/* A parameter over one chunk, in real units and inside its range. Frame i of the block's channel c
 * is frames[c * stride + (i & mask)]; whole vectors can be read there, aligned. */
struct param_buffer {
    const float *frames;
    int mask;    /* 0 while it stands still, else ~0 */
    int stride;  /* 0 while all channels share it */
    float value; /* the value of a parameter that stands still, as discrete ones always do */
};

enum motion {
    MOTION_STILL,  /* no parameter moves in this chunk */
    MOTION_SHARED, /* some move, alike on all channels */
    MOTION_WIDE,   /* some differ between channels */
};

/* What stays fixed for the life of a state. */
struct unit_setup {
    float rate;
    int channels;         /* how many it processes */
    uint32_t channel_set; /* which of the chain's those are */
    const void *data;     /* from configure() */
    int param_count;
    int band_count;
    const uint32_t *band_channels; /* for each band, a bit for each of this unit's channels */
    bool at_rest;                  /* for plots: a built-in LFO stands at its centre */
};

/* The chain's place in the music, at the start of a chunk. */
struct beat {
    double position; /* in beats from the start of a bar */
    float tempo;     /* beats a minute */
    float pace;      /* the same, trimmed so that the position keeps up with the daemon's */
    uint32_t jumps;  /* it changes whenever the position has jumped */
};

/* The side of a switch that is fading out, for a type that `crossfades_itself`. */
struct leaving {
    const struct param_buffer *params;
    enum motion motion;
    struct beat beat;
    int left, length; /* frames of the crossfade; no chunk passes its end */
};

/* A change of a number that is to take less than 100 ms. */
struct jump {
    int param;
    float from, to;
    float ms;
    bool in_stream; /* it is one step of a moving fader */
};

/* What a chunk begins, for the side of a switch that fades in. */
enum entry { ENTRY_NONE, ENTRY_SWITCH, ENTRY_LEAP };

struct keyboard;

/* One call's work. Buffers are aligned, DSP_CHUNK long and distinct: a kernel may read and write
 * whole vectors past `frames`, but what it reads there is arbitrary and must not reach its state.
 */
struct block {
    const struct unit_setup *setup;
    int frames;             /* 1 to DSP_CHUNK */
    const float *const *in; /* for each channel; NULL for a modulator that does not listen */
    float *const *out;      /* for each channel */
    const struct param_buffer *params; /* in the order of unit_plan's part 1 */
    enum motion motion;
    bool changed; /* false only if the last call was also still, with the same values and tempo */
    enum entry entry;
    const struct beat *beat;
    const struct keyboard *keyboard; /* up to date only for a type that has a `midi_channel` */
    const struct leaving *leaving;   /* NULL unless such a switch is under way */
    void *scratch;
};

struct unit_needs {
    size_t state;      /* bytes, which start zeroed */
    size_t scratch;    /* bytes that last for one call */
    int max_latency;   /* the most that latency() returns */
    int max_allpasses; /* the most that allpasses() returns */
    float silence;     /* seconds for which the output can be silent and then return, as an echo */
};

/* A key that only a reload changes. */
struct unit_key {
    const char *name;
    const char *help; /* one line, with the default */
};

/* What process() reports. */
enum {
    UNIT_WIDE = 1, /* a modulator wrote every channel; otherwise out[0] stands for all */
    UNIT_HELD = 2, /* a setting was held back to keep a loop stable */
};

enum {
    UNIT_ERROR_SIZE = 256,      /* bytes for the message of create(), with its final zero */
    UNIT_SMALL_STATE = 1 << 16, /* bytes that the audio thread may clear or copy in one go */
};

struct loudness;

enum unit_role { UNIT_EFFECT, UNIT_MODULATOR };

struct unit_type {
    const char *name;
    const char *help;   /* one line */
    const char *advice; /* a short paragraph for the reference: when to choose which model */
    enum unit_role role;
    const struct param_info *params;
    int param_count;
    const struct param_info *band_params; /* a type that has these takes `bands` */
    int band_param_count, max_bands;
    const struct unit_key *keys;
    int key_count;
    bool listens;       /* a modulator that takes `from` */
    bool holds_at_rest; /* a modulator that stays where it is set, and so shows in plots */
    bool short_tail;    /* too short to be worth keeping a device awake for */
    float runaway;      /* an output this large means divergence; 0 for the graph's default */

    /* It gets both sides of a switch in one call, and no twin. A delay in a loop needs that: a step
     * in what it reads would go round, and come out after the crossfade. */
    bool crossfades_itself;
    bool
        restarts; /* the new side of a leap is reset, and its input faded in, since it would ring */
    bool tempo_switches; /* while it is synced, a change of tempo is a switch */

    const struct loudness *loudness; /* of a type that has `auto_gain`; see dsp/loudness/ */
    const struct param_info *trails; /* the row that lets its tail outlast a bypass; or NULL */

    /* Of a modulator that follows the keyboard, the row that chooses its voice; or NULL. */
    const struct param_info *midi_channel;

    /* Main thread or a worker; optional. Checks the type's `keys` in `group` (the unit's settings,
     * with those from `types` merged in) and sets the unit's data and extra parameters, in
     * `arena`. */
    void (*configure)(struct unit_plan *unit, const struct setting *group, struct arena *arena,
                      struct errors *errors);

    /* Main thread or a worker. */
    struct unit_needs (*needs)(const struct unit_setup *setup);

    /* Main thread or a worker; optional. Prepares a zeroed state, and may allocate and read files.
     * `setup` lasts as long as the state. On failure it keeps nothing, writes the cause to `error`
     * and returns false. */
    bool (*create)(void *state, const struct unit_setup *setup, char error[UNIT_ERROR_SIZE]);

    /* Main thread or a worker; optional. Frees what a successful create() took. */
    void (*destroy)(void *state);

    /* Audio thread; required with create(), and for a state larger than UNIT_SMALL_STATE. From here
     * on the state gives the samples of a new one. The time that it takes must not grow with the
     * unit's memory. The default zeroes the state. */
    void (*reset)(void *state, const struct unit_setup *setup);

    /* Audio thread; optional, and bounded in time as reset() is. Makes `to`, a second state of the
     * same setup, go on as `from` would, so that a switch can crossfade between the two. The copy
     * is heard for 50 ms at most, while `from` gets the same chunks, and is not itself copied; so
     * it may read a long past out of `from`. The default copies the bytes of a small state that has
     * no create(). A unit that cannot be copied is faded to its input and back around a switch. */
    void (*copy)(void *to, const void *from, const struct unit_setup *setup);

    /* Audio thread; optional. Frames by which the output lags, given the discrete parameters. */
    int (*latency)(const struct unit_setup *setup, const struct param_buffer *buffers);

    /* Audio thread; optional. How often the output has passed the allpass of minimum-phase
     * oversampling, on top of that. */
    int (*allpasses)(const struct unit_setup *setup, const struct param_buffer *buffers);

    /* Audio thread; optional, for a type that can crossfade. Whether a jump would be heard as a
     * noise of its own if it glided. Such a leap becomes a switch. See dsp/kernel/leap.h. */
    bool (*leaps)(const struct param_buffer *buffers, struct jump jump);

    /* Audio thread. Returns UNIT_ flags. The output must not depend on where chunks are cut. */
    unsigned (*process)(void *state, const struct block *block);
};

/* Kernels are compiled once for each instruction set, and their exported names say which. */
#ifndef ISA
#define ISA baseline
#endif
#define ISA_JOIN_(name, isa) name##_##isa
#define ISA_JOIN(name, isa) ISA_JOIN_(name, isa)
#define ISA_NAME(name) ISA_JOIN(name, ISA)
#define DEFINE_UNIT(name) const struct unit_type ISA_NAME(unit_##name)

/* A lookahead limiter. With the threshold T, and P and V the highest `peak` and `nyquist` of
 * true_peak.h on any channel over the attack and the hold:
 *
 *     aim[n] = min(1, T / (P + min(DOUBT V, KNEE max(P - T, 0))))
 *     e[n]   = min(aim[n], e[n-1] + (OVERREACH aim[n] - e[n-1]) / (1 + release rate))
 *     g      = e through two moving averages, which together span the attack
 *     y[n]   = g[n] x[n - lookahead]
 *
 * The lookahead is the attack and the detector's delay. Every e that is averaged for a sample has
 * seen that sample's peak, so g is never above its aim. The term in V leaves room for what the
 * detector cannot see, but only once the threshold is passed.
 *
 * Peaks count as zero while no sample near them is within PEAK_BOUND of T. Then the detector need
 * not run, and once the release is over, neither need the rest. */
#include "dsp/effects/limiter/envelope.h"
#include "dsp/effects/limiter/true_peak.h"
#include "dsp/kernel/oscillator.h"

#define DOUBT 2.2f
#define KNEE 16.0f
#define OVERREACH 1.01 /* so that the release ends */
#define HOLD_MS 25.0f  /* from crest to crest at 20 Hz */

/* A gain of 1 in the averages. Two sums of up to 2^12 of them still fit. */
#define UNITY ((int64_t)1 << 38)

enum { THRESHOLD, RELEASE };

static const struct param_info params[] = {
    [THRESHOLD] = {PARAM_LINEAR("threshold", "dB", -60, 12, -1),
                   .help = "The highest true peak that comes out, in dBFS"},
    [RELEASE] = {PARAM_LOG("release", "ms", 1, 2000, 100),
                 .help = "The time constant of the gain's return"},
};

#define LEAST_LOOKAHEAD_MS 1.0
#define MOST_LOOKAHEAD_MS 20.0
#define DEFAULT_LOOKAHEAD_MS 3.0
enum { LEAST_LOOKAHEAD = 96, LEAST_HOLD = 768 }; /* frames */

static const struct unit_key keys[] = {
    {"lookahead", "The latency: 1 to 20 ms, but never under 96 frames; default 3"}};

struct design {
    double lookahead_ms;
    struct peak_filters filters;
};

static void configure(struct unit_plan *unit, const struct setting *group, struct arena *arena,
                      struct errors *errors) {
    struct design *design = arena_alloc(arena, 1, sizeof *design);
    design->lookahead_ms = DEFAULT_LOOKAHEAD_MS;
    peak_design(&design->filters);
    unit->data = design;
    unit->data_size = sizeof *design;

    const struct setting *lookahead = setting_find(group, "lookahead");
    if (!lookahead)
        return;
    if (lookahead->kind == SETTING_NUMBER && lookahead->number >= LEAST_LOOKAHEAD_MS &&
        lookahead->number <= MOST_LOOKAHEAD_MS)
        design->lookahead_ms = lookahead->number;
    else
        errors_add(errors, lookahead, "%s: lookahead must be a number from %g to %g ms", unit->name,
                   LEAST_LOOKAHEAD_MS, MOST_LOOKAHEAD_MS);
}

/* In frames. */
struct lengths {
    int lookahead;
    int first, second; /* of the averages */
    int part;          /* of the hold */
    int line;
};

static struct lengths lengths_of(const struct unit_setup *setup) {
    const struct design *design = setup->data;
    const int asked = (int)(design->lookahead_ms * setup->rate / 1000 + 0.5);
    const int lookahead = asked > LEAST_LOOKAHEAD ? asked : LEAST_LOOKAHEAD;
    const int attack = lookahead - PEAK_AHEAD;
    const int hold = (int)higher(HOLD_MS * setup->rate / 1000, LEAST_HOLD);
    return (struct lengths){lookahead, attack / 2 + 1, attack - attack / 2 + 1,
                            (attack + hold) / HOLD_PARTS + 1,
                            (lookahead > PEAK_SPAN ? lookahead : PEAK_SPAN) + DSP_CHUNK};
}

/* All zero is a gain of 1. */
struct gain {
    struct hold peak, nyquist;
    int into_part, oldest;
    double reduction; /* 1 - e */
    struct moving_sum first, second;
};

struct state {
    struct gain gain;
    float peak_parts[HOLD_PARTS], nyquist_parts[HOLD_PARTS];
    int watching;     /* frames for which a loud sample is still in the detector */
    int head, filled; /* of the lines; what lies before `filled` frames reads as silence */
    int64_t rings[];  /* of the two averages; a line for each channel follows */
};

static size_t bytes_before_lines(struct lengths lengths) {
    return sizeof(struct state) + sizeof(int64_t) * (size_t)(lengths.first + lengths.second);
}

static struct unit_needs needs(const struct unit_setup *setup) {
    const struct lengths lengths = lengths_of(setup);
    return (struct unit_needs){.state = bytes_before_lines(lengths) +
                                        sizeof(float) * (size_t)(lengths.line * setup->channels),
                               .max_latency = lengths.lookahead};
}

/* Under UNIT_SMALL_STATE even for the longest lookahead at the highest rate. */
static void reset(void *state, const struct unit_setup *setup) {
    memset(state, 0, bytes_before_lines(lengths_of(setup)));
}

static int latency(const struct unit_setup *setup, const struct param_buffer *buffers) {
    (void)buffers;
    return lengths_of(setup).lookahead;
}

static int fewer(int a, int b) {
    return a < b ? a : b;
}

static void remember(const struct state *state, float *line, int size, const float *in,
                     int frames) {
    const int first = fewer(frames, size - state->head);
    memcpy(line + state->head, in, sizeof(float) * first);
    memcpy(line, in + first, sizeof(float) * (frames - first));
}

/* From `back` frames before this chunk on. */
static void recall(const struct state *state, const float *line, int size, int back, float *out,
                   int frames) {
    const int start = state->head - back + (state->head < back ? size : 0);
    const int first = fewer(frames, size - start);
    memcpy(out, line + start, sizeof(float) * first);
    memcpy(out + first, line, sizeof(float) * (frames - first));
    if (back > state->filled)
        memset(out, 0, sizeof(float) * fewer(frames, back - state->filled));
}

/* One chunk, with all channels taken together. */
struct linked {
    _Alignas(DSP_ALIGN) float threshold[DSP_CHUNK];
    float loudest[DSP_CHUNK]; /* of the samples, times PEAK_BOUND */
    float peak[DSP_CHUNK], nyquist[DSP_CHUNK];
    float recovery[DSP_CHUNK]; /* the share of the way back that a frame of the release goes */
    float gain[DSP_CHUNK];
};

/* Where `mod` sets the channels apart, the lowest value counts. */
INLINE vf lowest_of(const struct block *block, int param, int frame) {
    const struct param_buffer *buffer = &block->params[param];
    vf lowest = buffer_load(buffer, 0, frame);
    for (int c = 1; buffer->stride && c < block->setup->channels; c++)
        lowest = vf_min(buffer_load(buffer, c, frame), lowest);
    return lowest;
}

/* Fills in `threshold` and `loudest`. Returns whether a peak could reach the threshold. */
static bool listen(struct linked *linked, const struct block *block) {
    const bool moves = block->params[THRESHOLD].mask;
    vf threshold = vf_all(0);
    vi loud = {0};
    for (int i = 0; i < block->frames; i += LANES) {
        if (i == 0 || moves)
            threshold = vf_from_db(lowest_of(block, THRESHOLD, i));
        vf loudest = vf_all(0);
        for (int c = 0; c < block->setup->channels; c++)
            loudest = vf_max(vf_abs(vf_load(block->in[c] + i)), loudest);
        loudest *= PEAK_BOUND;
        loud |= (loudest > threshold) & (vf_lane_indices() < (float)(block->frames - i));
        vf_store(linked->threshold + i, threshold);
        vf_store(linked->loudest + i, loudest);
    }
    return vi_any(loud);
}

static void detect(struct linked *linked, struct state *state, const struct block *block,
                   const float *lines, int size) {
    const struct design *design = block->setup->data;
    const int frames = block->frames;
    float window[PEAK_WINDOW] = {0};
    for (int c = 0; c < block->setup->channels; c++) {
        recall(state, lines + c * size, size, PEAK_SPAN, window, PEAK_SPAN + frames);
        peak_find(&design->filters, window, frames, linked->peak, linked->nyquist);
    }
    int watching = state->watching;
    for (int i = 0; i < frames; i++) {
        if (linked->loudest[i] > linked->threshold[i])
            watching = PEAK_SPAN + 1;
        if (watching)
            watching--;
        else
            linked->peak[i] = linked->nyquist[i] = 0;
    }
    state->watching = watching;
}

/* One frame of e. Returns 1 - e. */
INLINE double reduce(const struct gain *gain, float threshold, float recovery) {
    const float peak = gain->peak.highest;
    double aim = 1;
    if (peak > threshold)
        aim = threshold / (peak + lower(DOUBT * gain->nyquist.highest, KNEE * (peak - threshold)));
    const double released = gain->reduction * (1.0 - recovery) + (1 - OVERREACH * aim) * recovery;
    return released > 1 - aim ? released : 1 - aim;
}

/* Fills in `gain`. Returns whether any of it is below 1. */
static bool follow(struct linked *linked, struct state *state, const struct block *block,
                   struct lengths lengths) {
    const float per_ms = block->setup->rate / 1000;
    const int frames = block->frames;
    for (int i = 0; i < frames; i += LANES)
        vf_store(linked->recovery + i, 1.0f / (1.0f + lowest_of(block, RELEASE, i) * per_ms));

    const int64_t whole = UNITY * lengths.first * lengths.second;
    const double scale = 1 / (double)whole;
    struct gain gain = state->gain;
    int64_t reduced = 0;
    for (int i = 0; i < frames; i++) {
        gain.peak = hold_add(gain.peak, linked->peak[i]);
        gain.nyquist = hold_add(gain.nyquist, linked->nyquist[i]);
        gain.reduction = reduce(&gain, linked->threshold[i], linked->recovery[i]);
        /* The gain is rounded down. */
        int64_t sum = UNITY - (int64_t)((1 - gain.reduction) * (double)UNITY);
        sum = moving_sum_add(&gain.first, state->rings, lengths.first, sum);
        sum = moving_sum_add(&gain.second, state->rings + lengths.first, lengths.second, sum);
        linked->gain[i] = (float)((double)(whole - sum) * scale);
        reduced |= sum;
        if (++gain.into_part == lengths.part) {
            gain.peak = hold_end_part(gain.peak, state->peak_parts, gain.oldest);
            gain.nyquist = hold_end_part(gain.nyquist, state->nyquist_parts, gain.oldest);
            gain.oldest = (gain.oldest + 1) % HOLD_PARTS;
            gain.into_part = 0;
        }
    }
    state->gain = gain;
    return reduced;
}

static bool is_at_rest(const struct gain *gain) {
    return gain->peak.highest == 0 && gain->second.sum == 0;
}

static unsigned process(void *bytes, const struct block *block) {
    struct state *state = bytes;
    const struct lengths lengths = lengths_of(block->setup);
    const int frames = block->frames, channels = block->setup->channels, size = lengths.line;
    float *lines = (float *)((char *)bytes + bytes_before_lines(lengths));
    for (int c = 0; c < channels; c++) {
        remember(state, lines + c * size, size, block->in[c], frames);
        recall(state, lines + c * size, size, lengths.lookahead, block->out[c], frames);
    }

    struct linked linked;
    const bool watching = listen(&linked, block) || state->watching;
    if (watching || !is_at_rest(&state->gain)) {
        memset(linked.peak, 0, sizeof linked.peak);
        memset(linked.nyquist, 0, sizeof linked.nyquist);
        memset(linked.gain, 0, sizeof linked.gain);
        if (watching)
            detect(&linked, state, block, lines, size);
        const bool reduced = follow(&linked, state, block, lengths);
        for (int c = 0; reduced && c < channels; c++) {
            for (int i = 0; i < frames; i += LANES)
                vf_store(block->out[c] + i, vf_load(block->out[c] + i) * vf_load(linked.gain + i));
        }
    } else {
        state->gain.into_part = (state->gain.into_part + frames) % lengths.part;
    }
    state->head = (state->head + frames) % size;
    state->filled = fewer(state->filled + frames, size);
    return 0;
}

DEFINE_UNIT(limiter) = {
    .name = "limiter",
    .help = "Holds the true peak at a threshold, by turning all channels down ahead of it",
    .advice = "End a chain with it wherever resonance or feedback can lift a loud input past full "
              "scale. Below the threshold it only delays. It holds its gain for 25 ms after a "
              "peak, so bass stays clean at any `release`. Its own `level` and `mix` come after "
              "it, and can undo its work.",
    .params = params,
    .param_count = COUNT_OF(params),
    .keys = keys,
    .key_count = COUNT_OF(keys),
    .configure = configure,
    .needs = needs,
    .reset = reset,
    .latency = latency,
    .process = process,
};

/* A parametric equalizer: a gain, and then a section of dsp/kernel/svf.h for each band, in series.
 * While a parameter moves, run_band() takes the chunk through one section after another. While none
 * does, run_still() advances all at once, by pipeline.h. Both work on the same states. */
#include "dsp/effects/eq/pipeline.h"
#include "dsp/effects/eq/trims.h"
#include "dsp/kernel/lanes.h"
#include "dsp/kernel/svf_modes.h"

enum { PREAMP, OWN_PARAMS };
enum { MODE, FREQ, GAIN, Q, MORPH, BAND_PARAMS };

static const char *const modes[] = {SVF_MODE_NAMES};

static const struct param_info params[] = {
    [PREAMP] = {PARAM_LINEAR("preamp", "dB", -60, 24, 0), .help = "Gain ahead of the bands"},
};

static const struct param_info band_params[] = {
    [MODE] = {PARAM_CHOICES("mode", modes), .initial = SVF_BELL, .help = "The shape of the band"},
    [FREQ] = {PARAM_FREQUENCY("freq", 1000), .help = "The centre or corner frequency"},
    [GAIN] = {PARAM_LINEAR("gain", "dB", -36, 36, 0), .help = "The boost or cut",
              .when = {{"mode", SVF_GAIN_MODES}}},
    [Q] = {PARAM_LOG("q", NULL, 0.1f, 100, 0.7071f), .help = "Higher is narrower"},
    [MORPH] = {PARAM_LINEAR("morph", NULL, 0, 1, 0),
               .help = "From lowpass at 0 through bandpass to highpass at 1",
               .when = {{"mode", BIT(SVF_MORPH)}}},
};

static const struct unit_key keys[] = {
    {"bands", "A group of up to 64 named bands; each also takes mod and channels"},
    {"file", "An AutoEq, Equalizer APO or Room EQ Wizard file, whose bands are band1, band2, ..."},
};

static int pipelines_of(const struct unit_setup *setup) {
    return (setup->band_count + PIPELINE_SECTIONS - 1) / PIPELINE_SECTIONS;
}

static int sections_in(const struct unit_setup *setup, int pipeline) {
    const int left = setup->band_count - pipeline * PIPELINE_SECTIONS;
    return left < PIPELINE_SECTIONS ? left : PIPELINE_SECTIONS;
}

/* The state is a row of pipelines for each two channels. */
static bool leaps(const struct param_buffer *buffers, struct jump jump) {
    if (jump.param < OWN_PARAMS)
        return false;
    const int param = (jump.param - OWN_PARAMS) % BAND_PARAMS;
    const struct param_buffer *band = &buffers[jump.param - param];
    const enum svf_mode mode = (enum svf_mode)band[MODE].value;
    return (param == FREQ && svf_cutoff_leaps(jump, mode, band[Q].value)) ||
           (param == MORPH && svf_morph_leaps(jump, mode));
}

static struct unit_needs needs(const struct unit_setup *setup) {
    const int count = (setup->channels + 1) / 2 * pipelines_of(setup);
    return (struct unit_needs){.state = sizeof(struct pipeline) * (size_t)count};
}

/* Where one channel of one band lies. */
struct pipeline_lane {
    struct pipeline *pipeline;
    int row, lane;
};

static struct pipeline_lane lane_of(struct pipeline *state, const struct unit_setup *setup,
                                    int band, int channel) {
    const int index = band / PIPELINE_SECTIONS, section = band % PIPELINE_SECTIONS;
    const int rows = pipeline_rows(sections_in(setup, index));
    return (struct pipeline_lane){state + channel / 2 * pipelines_of(setup) + index, section % rows,
                                  section / rows * 2 + channel % 2};
}

struct band {
    float rate;
    enum svf_mode mode;
};

static struct block band_block(const struct block *block, int band) {
    struct block own = *block;
    own.params += OWN_PARAMS + band * BAND_PARAMS;
    own.in = (const float *const *)block->out;
    own.motion = MOTION_STILL;
    for (int i = 0; i < BAND_PARAMS && own.motion != MOTION_WIDE; i++) {
        if (own.params[i].mask)
            own.motion = own.params[i].stride ? MOTION_WIDE : MOTION_SHARED;
    }
    return own;
}

static void design(const void *context, struct cursor at, vf *coef) {
    const struct band *band = context;
    folded_design(svf_shape(band->mode, vf_prewarp_ratio(cursor_read(at, FREQ), band->rate),
                            cursor_read(at, Q), cursor_read(at, GAIN), cursor_read(at, MORPH)),
                  coef);
}

INLINE vf tick(const void *context, const vf *coef, vf *state, vf in) {
    (void)context;
    return folded_tick(coef, state, in);
}

/* Filters the block's output in place, with the band's states lent from the pipelines. */
static void run_band(struct pipeline *state, const struct block *block, int b) {
    const struct unit_setup *setup = block->setup;
    struct block own = band_block(block, b);
    _Alignas(DSP_ALIGN) float unheard[DSP_CHUNK];
    float *outs[DSP_MAX_CHANNELS];
    float *lent[DSP_MAX_CHANNELS][SVF_STATES];
    vf lanes[DSP_MAX_CHANNELS / LANES][SVF_STATES] = {0};
    for (int c = 0; c < setup->channels; c++) {
        const struct pipeline_lane where = lane_of(state, setup, b, c);
        outs[c] = setup->band_channels[b] >> c & 1 ? block->out[c] : unheard;
        for (int k = 0; k < SVF_STATES; k++) {
            lent[c][k] = (float *)&where.pipeline->state[where.row][k] + where.lane;
            lanes[c / LANES][k][c % LANES] = *lent[c][k];
        }
    }
    own.out = outs;
    lanes_run((struct recursion){FOLDED_COEFS, SVF_STATES, design, tick, true},
              &(struct band){setup->rate, block_choice(&own, MODE)}, &own, lanes[0], SVF_STATES);
    for (int c = 0; c < setup->channels; c++) {
        for (int k = 0; k < SVF_STATES; k++)
            *lent[c][k] = outs[c] == unheard ? 0 : lanes[c / LANES][k][c % LANES];
    }
}

/* A section with no band passes its input on. */
static void design_pipelines(struct pipeline *state, const struct block *block) {
    const struct unit_setup *setup = block->setup;
    for (size_t i = 0; i < needs(setup).state / sizeof *state; i++) {
        memset(state[i].coef, 0, sizeof state[i].coef);
        for (int row = 0; row < MAX_ROWS; row++)
            state[i].coef[row][OF_INPUT] = vf_all(1);
    }
    for (int b = 0; b < setup->band_count; b++) {
        const struct block own = band_block(block, b);
        vf coef[FOLDED_COEFS];
        design(&(struct band){setup->rate, block_choice(&own, MODE)},
               (struct cursor){own.params, 0, 0}, coef);
        for (uint32_t set = setup->band_channels[b]; set; set &= set - 1) {
            const struct pipeline_lane where = lane_of(state, setup, b, __builtin_ctz(set));
            for (int k = 0; k < FOLDED_COEFS; k++)
                where.pipeline->coef[where.row][k][where.lane] = coef[k][0];
        }
    }
}

static float trim_of(const struct unit_setup *setup, int channel) {
    const struct eq_trims *trims = setup->data;
    uint32_t set = setup->channel_set;
    for (int c = 0; c < channel; c++)
        set &= set - 1;
    return trims ? trims->db[__builtin_ctz(set)] : 0;
}

INLINE vf preamp_of(const struct block *block, float trim, int channel, int frame) {
    return vf_from_db(buffer_load(&block->params[PREAMP], channel, frame) + trim);
}

static void run_still(struct pipeline *pipeline, const struct block *block) {
    const struct unit_setup *setup = block->setup;
    const int frames = block->frames;
    for (int c = 0; c < setup->channels; c += 2) {
        const int other = c + 1 < setup->channels ? c + 1 : c;
        const vf gains[2] = {preamp_of(block, trim_of(setup, c), 0, 0),
                             preamp_of(block, trim_of(setup, other), 0, 0)};
        const float *left = block->in[c], *right = block->in[other];
        struct stereo_chunk signal;
        for (int i = 0; i < frames; i += LANES)
            vf_store_woven(signal.samples + 2 * i, gains[0] * vf_load(left + i),
                           gains[1] * vf_load(right + i));
        for (int p = 0; p < pipelines_of(setup); p++, pipeline++) {
            const int rows = pipeline_rows(sections_in(setup, p));
            if (rows == 1)
                pipeline_run(pipeline, 1, &signal, frames);
            else if (rows == 2)
                pipeline_run(pipeline, 2, &signal, frames);
            else
                pipeline_run(pipeline, MAX_ROWS, &signal, frames);
        }
        lanes_unweave(signal.samples, block->out[c], block->out[other], frames);
    }
}

static unsigned process(void *state, const struct block *block) {
    if (block->motion == MOTION_STILL) {
        if (block->changed)
            design_pipelines(state, block);
        run_still(state, block);
        return 0;
    }
    for (int c = 0; c < block->setup->channels; c++) {
        const float trim = trim_of(block->setup, c);
        for (int i = 0; i < block->frames; i += LANES)
            vf_store(block->out[c] + i, preamp_of(block, trim, c, i) * vf_load(block->in[c] + i));
    }
    for (int b = 0; b < block->setup->band_count; b++)
        run_band(state, block, b);
    return 0;
}

DEFINE_UNIT(eq) = {
    .name = "eq",
    .help = "A parametric equalizer, written by hand or read from a correction file",
    .advice = "Each band is a linear `svf`, live at /CHAIN/NAME/BAND/gain. With `file`, your "
              "`preamp` adds to the file's, and `bands` can change the file's bands or add more. "
              "While no band moves, ten of them cost less than two `svf`s.",
    .short_tail = true,
    .params = params,
    .param_count = COUNT_OF(params),
    .band_params = band_params,
    .band_param_count = COUNT_OF(band_params),
    .max_bands = 64,
    .keys = keys,
    .key_count = COUNT_OF(keys),
    .restarts = true,
    .needs = needs,
    .leaps = leaps,
    .process = process,
};

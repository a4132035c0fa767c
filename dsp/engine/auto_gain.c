/* The level is worked out at knots, every few ms of the instance's own frames, so it does not
 * depend on where chunks are cut. A quadratic B-spline joins them, which has no corners and never
 * overshoots, but lags by two periods. Two things keep that lag, and the effect's own, from letting
 * a burst through:
 *
 *   - `drive` that is ahead of its own spline is undone at once, frame by frame.
 *   - The gain rises no faster than the effect loses the power that it has stored. */
#include "dsp/engine/auto_gain.h"

#include <math.h>
#include <stdalign.h>

#include "dsp/kernel/oscillator.h"

/* A narrow bandpass needs 22 dB, and the diode ladder 20. Past that, ears come first. */
#define MOST_BOOST_DB 24.0f

/* Modulation that is faster than the knots would make the gain flutter. So where the level has gone
 * both up and down by more than FLUTTER_DB of late, the gain is held near its lowest. */
#define FLUTTER_DB 0.3f
#define LATELY 0.015f /* seconds, as are the next two */
#define SHORTEST_HOLD 0.01f
#define LONGEST_HOLD 1.0f

/* A lead of `drive` this small is mostly let through, so that undoing it begins with no corner. */
#define DRIVE_KNEE_DB 1.5f

static uint8_t index_of(const struct unit_type *type, const char *name) {
    uint8_t index = 0;
    while (index + 1 < type->param_count && strcmp(type->params[index].name, name) != 0)
        index++;
    return index;
}

static void bind(struct auto_gain *gain, const struct unit_type *type) {
    const char *const *names = type->loudness->names;
    uint8_t count = 0;
    for (; count < LOUDNESS_NAMES && names[count]; count++)
        gain->settings[count] = index_of(type, names[count]);
    gain->setting_count = count;
    gain->toggle = index_of(type, "auto_gain");
    gain->bound = true;
}

/* One chunk's work. */
struct job {
    struct auto_gain *gain;
    const struct unit_type *type;
    const struct block *block;
    const struct param_buffer *toggle, *drive; /* the second is only the first control */
    int period;
};

static const struct param_buffer *setting(const struct job *job, int index) {
    return &job->block->params[job->gain->settings[index]];
}

static struct level_change look(const struct job *job, int channel, int frame) {
    struct auto_gain *gain = job->gain;
    float settings[LOUDNESS_SETTINGS] = {[LOUDNESS_TEMPO] = job->block->beat->tempo};
    float defaults[LOUDNESS_NAMES];
    bool same = settings[LOUDNESS_TEMPO] == gain->last_settings[LOUDNESS_TEMPO];
    for (int i = 0; i < gain->setting_count; i++) {
        settings[i] = buffer_at(setting(job, i), channel, frame);
        defaults[i] = job->type->params[gain->settings[i]].initial;
        same &= settings[i] == gain->last_settings[i];
    }
    if (!same) {
        memcpy(gain->last_settings, settings, sizeof settings);
        gain->last_change =
            loudness_change(job->type->loudness, settings, defaults, job->block->setup);
        gain->last_change.db = fmaxf(gain->last_change.db, -MOST_BOOST_DB);
    }
    return gain->last_change;
}

static struct gain_track steady_track(const struct job *job, int channel) {
    const struct level_change now = look(job, channel, 0);
    const float drive = buffer_at(job->drive, channel, 0), slope = now.drive_slope;
    return (struct gain_track){
        {now.db, now.db, now.db}, {drive, drive, drive}, {slope, slope, slope}, now.db};
}

static void push(float *knots, float value) {
    knots[0] = knots[1];
    knots[1] = knots[2];
    knots[2] = value;
}

/* What is left after `seconds` of the dB by which the level was too high. It reaches 0. */
static float decayed(float excess, float seconds, float memory) {
    if (excess <= 0)
        return 0;
    const float nepers = (float)M_LN10 / 10, rate = seconds / memory;
    const float left = log1pf(expm1f(excess * nepers) * expf(-rate)) / nepers;
    return fmaxf(left - 0.001f * fminf(rate, 1), 0);
}

/* From 1 while the level goes one way, towards 0 while it flutters. */
static float calm(struct gain_track *track, float db, float seconds) {
    const float kept = 1 - seconds / LATELY, step = db - track->asked_db;
    track->rose = fmaxf(kept * track->rose - 1e-4f, 0) + fmaxf(step, 0);
    track->fell = fmaxf(kept * track->fell - 1e-4f, 0) + fmaxf(-step, 0);
    track->asked_db = db;
    const float flutter = fminf(track->rose, track->fell) / FLUTTER_DB;
    return fmaxf(1 / (1 + flutter * flutter), SHORTEST_HOLD / LONGEST_HOLD);
}

static void add_knot(const struct job *job, struct gain_track *track, int channel, int frame) {
    const struct level_change now = look(job, channel, frame);
    const float drive = buffer_at(job->drive, channel, frame), excess = track->db[2] - now.db;
    const float seconds = (float)job->period / job->block->setup->rate;
    const float freedom = calm(track, now.db, seconds);
    const float eased = now.drive_slope > 0 ? fmaxf(track->drive[2] - drive, 0) : 0;
    const float held = decayed(excess - freedom * eased, seconds, SHORTEST_HOLD / freedom);
    const float stored = now.memory > 0 ? decayed(excess, seconds, now.memory) : 0;
    push(track->db, now.db + fmaxf(held, stored));
    push(track->drive, drive);
    push(track->drive_slope, now.drive_slope);
}

/* Writes whole vectors. */
static void draw(float *out, const float *knots, int position, int period, int frames) {
    const float start = 0.5f * (knots[0] + knots[1]), slope = knots[1] - knots[0];
    const float bend = 0.5f * ((knots[2] - knots[1]) - slope), step = 1 / (float)period;
    vf index = vf_lane_indices() + (float)position;
    for (int i = 0; i < frames; i += LANES, index += (float)LANES) {
        const vf t = index * step;
        vf_store(out + i, start + t * (slope + t * bend));
    }
}

static bool rests_at(const float *knots, float value) {
    return knots[0] == value && knots[1] == value && knots[2] == value;
}

static void undo_lead(const struct job *job, int channel, const float *drive, const float *slope,
                      float *factor) {
    for (int i = 0; i < job->block->frames; i += LANES) {
        const vf lead = vf_max(buffer_load(job->drive, channel, i) - vf_load(drive + i), vf_all(0));
        const vf lost = 1.0f - vf_from_db(-2.0f * lead * lead / (lead + DRIVE_KNEE_DB));
        const vf undone = 1.0f - vf_sqrt(vf_max(1.0f - vf_load(slope + i) * lost, vf_all(0)));
        const vf share = buffer_load(job->toggle, 0, i);
        vf_store(factor + i, vf_load(factor + i) * (1.0f - share * undone));
    }
}

/* Takes one track through the chunk. */
static void follow(const struct job *job, const struct passes *passes, int channel, float *factor) {
    static const struct param_info octaves = {.curve = CURVE_LOG, .max = INFINITY};
    struct gain_track *track = &job->gain->tracks[channel];
    const int frames = job->block->frames;
    const bool may_lead = (job->drive->mask || !rests_at(track->drive, job->drive->value)) &&
                          strcmp(job->type->loudness->names[0], "drive") == 0;
    float drive[DSP_CHUNK + LANES], slope[DSP_CHUNK + LANES];
    for (int done = 0, position = job->gain->position; done < frames; position = 0) {
        const int count = frames_until(frames - done, job->period - position);
        const int drawn =
            done + count < frames ? count : (frames + LANES - 1) / LANES * LANES - done;
        if (position == 0)
            add_knot(job, track, channel, done);
        draw(factor + done, track->db, position, job->period, drawn);
        if (may_lead) {
            draw(drive + done, track->drive, position, job->period, drawn);
            draw(slope + done, track->drive_slope, position, job->period, drawn);
        }
        done += count;
    }
    for (int i = 0; i < frames; i += LANES)
        vf_store(factor + i, vf_load(factor + i) * buffer_load(job->toggle, 0, i) * -0.166096405f);
    passes->value(factor, factor, 1, &octaves, frames);
    if (may_lead)
        undo_lead(job, channel, drive, slope, factor);
}

/* The side of a switch that fades in is not yet heard, so its gain can drop at once. */
static void meet_switch(const struct job *job, int tracks) {
    struct auto_gain *gain = job->gain;
    bool switched = false;
    for (int i = 0; i < gain->setting_count; i++) {
        switched |= param_is_discrete(&job->type->params[gain->settings[i]]) &&
                    setting(job, i)->value != gain->last_settings[i];
    }
    for (int c = 0; switched && c < tracks; c++) {
        const float db = look(job, c, 0).db;
        FOR_EACH (knot, gain->tracks[c].db, 3)
            *knot = fmaxf(*knot, db);
    }
}

static bool tracks_differ(const struct auto_gain *gain, int channels) {
    const size_t bytes = sizeof *gain->tracks * (size_t)(channels - 1);
    return memcmp((const void *)gain->tracks, (const void *)(gain->tracks + 1), bytes) != 0;
}

void auto_gain_apply(struct auto_gain *gain, const struct unit_type *type,
                     const struct block *block, const struct passes *passes) {
    if (!gain->bound)
        bind(gain, type);
    const struct job job = {gain,
                            type,
                            block,
                            &block->params[gain->toggle],
                            &block->params[gain->settings[0]],
                            (int)(type->loudness->period_ms * block->setup->rate / 1000)};
    if (buffer_is_zero(job.toggle)) {
        gain->running = false;
        return;
    }

    const int channels = block->setup->channels;
    bool wide = false;
    for (int i = 0; block->motion == MOTION_WIDE && i < gain->setting_count; i++)
        wide |= setting(&job, i)->stride != 0;
    for (int c = 1; wide && !gain->apart && c < channels; c++)
        gain->tracks[c] = gain->tracks[0];
    gain->apart = wide || (gain->apart && gain->running && tracks_differ(gain, channels));
    const int tracks = gain->apart ? channels : 1;

    if (!gain->running) {
        for (int c = 0; c < tracks; c++)
            gain->tracks[c] = steady_track(&job, c);
        gain->position = 0;
    } else if (block->changed && !type->crossfades_itself) {
        meet_switch(&job, tracks);
    }

    alignas(DSP_ALIGN) float factor[DSP_CHUNK + LANES] = {0};
    for (int c = 0; c < channels; c++) {
        if (c < tracks)
            follow(&job, passes, c, factor);
        passes->multiply(block->out[c], block->out[c], factor, block->frames);
    }
    gain->position = (gain->position + block->frames) % job.period;

    /* It stops on the frame that it is off, and not with the next chunk. */
    gain->running = job.toggle->value != 0 || buffer_at(job.toggle, 0, block->frames - 1) != 0;
}

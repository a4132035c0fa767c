/* A ring of samples, read at any fraction through eight taps. The taps are linear interpolation
 * plus f (1 - f) times a quadratic in the fraction f, so a whole delay is exact and a moving one is
 * continuous. At any fraction the gain is within 0.1 dB of 1 up to 5/16 of the rate (15 kHz at 48
 * kHz), and nowhere above 1.0013.
 *
 * A line forgets without being cleared. Its head returns to 0, and until the head has been round
 * once, a read from before 0 goes no further back than the LINE_TAPS zeros that lie there. */
#pragma once

#include <string.h>

#include "dsp/math/vector.h"

enum { LINE_TAPS = 8, LINE_SHORTEST = LINE_TAPS / 2 }; /* a shorter delay would need the future */

/* `size` samples, then the first LINE_TAPS again, so that the taps always lie side by side. */
struct delay_line {
    float *samples;
    int size;
};

/* Where the next sample goes. Lines of one size can share it. It starts zeroed. */
struct line_head {
    int position;
    int lap; /* the line's size once the head has been round; until then 0 */
};

/* For delays of up to `longest` samples. */
INLINE int line_size(float longest) {
    return ((int)longest / 16 + 3) * 16;
}

INLINE size_t line_floats(int size) {
    return (size_t)size + 16;
}

INLINE int line_wrap(struct delay_line line, int position) {
    return position < 0            ? position + line.size
           : position >= line.size ? position - line.size
                                   : position;
}

/* With a zeroed head, the line now reads as silence. */
INLINE void line_forget(struct delay_line line) {
    memset(line.samples + line.size - LINE_TAPS, 0, sizeof(float) * LINE_TAPS);
}

INLINE struct line_head line_advance(struct line_head head, int size, int frames) {
    head.position += frames;
    return head.position < size ? head : (struct line_head){head.position - size, size};
}

/* The sample from `age` frames ago, with LINE_TAPS - 1 newer ones after it. */
INLINE const float *line_behind(struct delay_line line, struct line_head head, int age) {
    const int start = head.position - age, earliest = -LINE_TAPS - head.lap;
    if (start >= 0)
        return line.samples + start;
    return line.samples + line.size + (start > earliest ? start : earliest);
}

INLINE void line_write(struct delay_line line, int position, float x) {
    line.samples[position] = x;
    if (position < LINE_TAPS)
        line.samples[position + line.size] = x;
}

/* The first `count` lanes, from `position` on. */
INLINE void line_write_lanes(struct delay_line line, int position, vf x, int count) {
    if (count == LANES && position >= LINE_TAPS && position + LANES <= line.size) {
        vf_store(line.samples + position, x);
        return;
    }
    for (int lane = 0; lane < count; lane++)
        line_write(line, line_wrap(line, position + lane), x[lane]);
}

/* For each lane, the weights from the oldest tap to the newest. */
struct line_taps {
    vi whole;
    vf weights[LINE_TAPS];
};

/* `delay` is in samples, from LINE_SHORTEST to the longest. */
INLINE void line_design(struct line_taps *taps, vf delay) {
    static const float even[] = {-0.044086962f, 0.212170923f, -0.621990995f, 0.453907034f};
    static const float odd[] = {0.054584713f, -0.259216971f, 0.698565533f, -1.181704738f};
    static const float bent[] = {0.113950993f, -0.337869783f, 0.329903392f, -0.105984602f};
    taps->whole = vf_truncate(delay);
    const vf f = delay - vf_from_int(taps->whole), t = f - 0.5f;
    const vf arch = f - f * f, leaning = arch * t, curved = leaning * t;
    UNROLL for (int i = 0; i < LINE_TAPS / 2; i++) {
        const vf common = even[i] * arch + bent[i] * curved;
        taps->weights[i] = common - odd[i] * leaning;
        taps->weights[LINE_TAPS - 1 - i] = common + odd[i] * leaning;
    }
    taps->weights[LINE_TAPS / 2 - 1] += f;
    taps->weights[LINE_TAPS / 2] += 1.0f - f;
}

/* One lane's delay, at the frame that is about to be written. */
INLINE float line_read(struct delay_line line, struct line_head head, const struct line_taps *taps,
                       int lane) {
    const float *oldest = line_behind(line, head, taps->whole[lane] + LINE_SHORTEST);
    float sums[2] = {0};
    UNROLL for (int i = 0; i < LINE_TAPS; i++) {
        sums[i & 1] += taps->weights[i][lane] * oldest[i];
    }
    return sums[0] + sums[1];
}

/* Whether the LANES frames from now on need only samples that are already written. */
INLINE bool line_can_read_lanes(const struct line_taps *taps) {
    return !vi_any(taps->whole < (vi){LANE_INDICES} + LINE_SHORTEST);
}

/* Where the oldest tap of each of the LANES frames from the head on lies, counted from the head's
 * last pass of 0. */
INLINE vi line_oldest(struct line_head head, const struct line_taps *taps) {
    return head.position - LINE_SHORTEST + (vi){LANE_INDICES} - taps->whole;
}

/* The same as indices, which hold for every line of the head. */
struct line_starts {
    vi at;
    bool in_a_row;
};

INLINE struct line_starts line_locate(struct line_head head, int size,
                                      const struct line_taps *taps) {
    vi at = vi_max(line_oldest(head, taps), (vi){0} - LINE_TAPS - head.lap);
    at += (at < 0) & size;
    return (struct line_starts){at,
                                at[0] + LANES <= size && !vi_any(at != at[0] + (vi){LANE_INDICES})};
}

/* Silences the taps that fall on what was written since the line forgot. */
INLINE void line_keep_forgotten(struct line_taps *taps, struct line_head head) {
    const vi oldest = line_oldest(head, taps) + head.lap;
    UNROLL for (int i = 0; i < LINE_TAPS; i++) {
        taps->weights[i] = vf_select(oldest + i < 0, taps->weights[i], vf_all(0));
    }
}

/* LANES frames from the head on, each at its own lane's delay. */
INLINE vf line_read_lanes(struct delay_line line, const struct line_starts *starts,
                          const struct line_taps *taps) {
    vf sums[2] = {0};
    if (starts->in_a_row) {
        /* The usual case: a slow sweep seldom passes a whole sample. */
        UNROLL for (int i = 0; i < LINE_TAPS; i++) {
            sums[i & 1] += taps->weights[i] * vf_load(line.samples + starts->at[0] + i);
        }
        return sums[0] + sums[1];
    }
    UNROLL for (int part = 0; part < LINE_TAPS; part += LANES) {
        vf rows[LANES];
        UNROLL for (int lane = 0; lane < LANES; lane++) {
            rows[lane] = vf_load(line.samples + starts->at[lane] + part);
        }
        vf_transpose(rows);
        UNROLL for (int i = 0; i < LANES; i++) {
            sums[i & 1] += taps->weights[part + i] * rows[i];
        }
    }
    return sums[0] + sums[1];
}

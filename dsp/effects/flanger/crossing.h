/* The flanger in a switch. Each of wet, dry and the sign crossfades from its old setting to its new
 * one, inside the loop. */
#pragma once

#include "dsp/effects/flanger/heads.h"
#include "dsp/kernel/fade.h"

enum { OLD, NEW, SIDES };

/* How one tile reads a line in a switch. The weights of the taps hold each side's share, so that
 * the two sides are the voices of one flanger. */
struct crossing {
    struct reading readings[SIDES];
    vf direct; /* the share of w[n] itself in dry[n] */
    bool whole_tile;
};

INLINE void design_crossing(struct crossing *crossing, const struct flanger *sides,
                            struct line_head head, struct cursor at, vf fade) {
    const vf shares[SIDES] = {[OLD] = 1.0f - fade, [NEW] = fade};
    crossing->direct = vf_all(0);
    crossing->whole_tile = true;
    for (int s = 0; s < SIDES; s++) {
        const int voices = sides[s].voices, delays = voices + sides[s].through_zero;
        const vf share = shares[s];
        crossing->whole_tile &=
            design(&crossing->readings[s], &sides[s], head, delays, at.channel, at.frame);
        for (int v = 0; v < delays; v++) {
            const vf weight = share / (float)(v < voices ? voices : 1);
            UNROLL for (int i = 0; i < LINE_TAPS; i++) {
                crossing->readings[s].taps[v].weights[i] *= weight;
            }
        }
        crossing->direct += share * (float)!sides[s].through_zero;
    }
}

/* Adds both sides' reads to the tile: for frame `n` of it, or with -1 for all its frames. */
INLINE void read_crossing(struct flanger_tile *tile, const struct crossing *crossing,
                          const struct flanger *sides, struct delay_line w, struct line_head head,
                          int n) {
    for (int s = 0; s < SIDES; s++) {
        const struct reading *reading = &crossing->readings[s];
        for (int v = 0; v < sides[s].voices + sides[s].through_zero; v++) {
            vf *sum = v < sides[s].voices ? &tile->wet : &tile->dry;
            if (n < 0)
                *sum += line_read_lanes(w, &reading->starts[v], &reading->taps[v]);
            else
                (*sum)[n] += line_read(w, head, &reading->taps[v], n);
        }
    }
}

INLINE void step_crossing(struct flanger_tile *tile, const struct crossing *crossing,
                          const struct flanger *sides, struct delay_line w, struct line_head head,
                          int count) {
    if (crossing->whole_tile) {
        read_crossing(tile, crossing, sides, w, head, -1);
        const vf now = vf_clamp(tile->x + tile->k * tile->wet, -MODEL_HEADROOM, MODEL_HEADROOM);
        tile->dry += crossing->direct * now;
        line_write_lanes(w, head.position, now, count);
        return;
    }
    for (int n = 0; n < count; n++, head = line_advance(head, w.size, 1)) {
        read_crossing(tile, crossing, sides, w, head, n);
        const float now = model_within_headroom(vf_all(tile->x[n] + tile->k[n] * tile->wet[n]))[0];
        tile->dry[n] += crossing->direct[n] * now;
        line_write(w, head.position, now);
    }
}

/* One chunk. */
INLINE void cross(const struct flanger *sides, float *lines, struct line_head *head) {
    const struct block *block = sides[NEW].block;
    const struct leaving *leaving = block->leaving;
    const bool wide = sides[OLD].delays[0].stride || sides[NEW].delays[0].stride;

    for (int i = 0; i < block->frames; i += LANES) {
        const int count = block->frames - i < LANES ? block->frames - i : LANES;
        const vf fade = fade_gain(leaving->left, leaving->length, i);
        const vf sign = vf_mix(vf_all(sides[OLD].sign), vf_all(sides[NEW].sign), fade);
        struct delay_line line = {lines, sides[NEW].size};
        struct crossing crossing;
        for (int c = 0; c < block->setup->channels; c++, line.samples += line_floats(line.size)) {
            const struct cursor at = {block->params, c, i};
            if (c == 0 || wide)
                design_crossing(&crossing, sides, *head, at, fade);
            struct flanger_tile tile = {vf_load(block->in[c] + i), cursor_read(at, FEEDBACK)};
            step_crossing(&tile, &crossing, sides, line, *head, count);
            vf_store(block->out[c] + i, vf_mix(tile.dry, sign * tile.wet, cursor_read(at, BLEND)));
        }
        *head = line_advance(*head, line.size, count);
    }
}

#include "dsp/effects/circuit/design.h"

#include "dsp/kernel/lanes.h"
#include "dsp/math/saturate.h"

/* Spare lanes repeat a real frame or channel, so that they cannot report a held loop. */
static void load_param(const struct design *design, const struct param_buffer *buffer, int frame,
                       union tile *tile) {
    const int last = design->block->frames - 1;
    for (int i = 0; i < TILE_VECTORS; i++) {
        if (design->block->motion != MOTION_WIDE) {
            const int start = frame + i * LANES;
            tile->vectors[i] =
                vf_select(vf_lane_indices() <= (float)(last - start), buffer_load(buffer, 0, start),
                          vf_all(buffer->frames[last & buffer->mask]));
            continue;
        }
        const float *first = buffer->frames + design->first_channel * buffer->stride +
                             ((frame + i < last ? frame + i : last) & buffer->mask);
        vf x = vf_all(*first);
        for (int lane = 1; buffer->stride && lane < design->channels; lane++)
            x = vf_select(vf_lane_indices() == (float)lane, vf_all(first[lane * buffer->stride]),
                          x);
        tile->vectors[i] = x;
    }
}

INLINE vf apply(enum circuit_code code, vf a, vf b, float rate) {
    switch (code) {
    case OP_DIVIDE:
        return a / b;
    case OP_MIN:
        return vf_min(a, b);
    case OP_MAX:
        return vf_max(a, b);
    case OP_SQRT:
        return vf_sqrt(a);
    case OP_EXP:
        return vf_exp2(a * 1.44269504f);
    case OP_PREWARP:
        return vf_prewarp(vf_max(a, vf_all(0)), rate);
    case OP_PIVOT:
        return 1.0f / vf_max(a, b);
    default:
        return vf_saturate((enum saturator)(code - OP_TANH), a);
    }
}

/* Any op but OP_MADD. Returns whether it held a pivot. */
static bool run_rare_op(const struct design *design, const struct circuit_op *op, int frame,
                        union tile *result) {
    const vf *a = design->tiles[op->a].vectors, *b = design->tiles[op->b].vectors;
    vi held = {0};
    if (op->code == OP_PARAM) {
        load_param(design, &design->block->params[(int)op->number], frame, result);
    } else if (op->code == OP_NUMBER || op->code == OP_RATE) {
        for (int i = 0; i < TILE_VECTORS; i++)
            result->vectors[i] = vf_all(op->code == OP_RATE ? design->rate : op->number);
    } else {
        UNROLL for (int i = 0; i < TILE_VECTORS; i++) {
            held |= a[i] < b[i];
            result->vectors[i] = apply(op->code, a[i], b[i], design->rate);
        }
    }
    return op->code == OP_PIVOT && vi_any(held);
}

bool circuit_design(const struct design *design, int frame) {
    const struct circuit_op *op = design->program->ops, *end = op + design->program->op_count;
    const uint32_t moving = design->moving;
    union tile *tiles = design->tiles;
    bool held = false;
    for (union tile *result = tiles; op < end; op++, result++) {
        if (frame > 0 && !(op->params & moving))
            continue;
        if (op->code != OP_MADD) {
            held |= run_rare_op(design, op, frame, result);
            continue;
        }
        const vf *a = tiles[op->a].vectors, *b = tiles[op->b].vectors, *c = tiles[op->c].vectors;
        UNROLL for (int i = 0; i < TILE_VECTORS; i++) {
            result->vectors[i] = a[i] * b[i] + c[i];
        }
    }
    return held;
}

/* With the branches of polyphase.h:
 *
 *     up     y[2n] = A0(x)[n],   y[2n + 1] = A1(x)[n]
 *     down   y[n] = (A1(even)[n] + A0(odd)[n]) / 2,   where even[n] = x[2n], odd[n] = x[2n + 1]
 *
 * So each sample passes both. After an odd delay, the way down first adds one more sample. */
#include "dsp/kernel/minimum_phase.h"

#include "dsp/kernel/lanes.h"

INLINE int fewer(int a, int b) {
    return a < b ? a : b;
}

INLINE void scatter_woven(vf *even, vf *odd, float *const *channels, int count, int frame) {
    vf_transpose(even);
    vf_transpose(odd);
    for (int lane = 0; lane < count; lane++)
        vf_store_woven(channels[lane] + 2 * frame, even[lane], odd[lane]);
}

INLINE void gather_unwoven(vf *even, vf *odd, const float *const *channels, int count, int frame) {
    UNROLL for (int lane = 0; lane < LANES; lane++) {
        const struct unwoven pair =
            lane < count ? vf_load_unwoven(channels[lane] + 2 * frame) : (struct unwoven){0};
        even[lane] = pair.even;
        odd[lane] = pair.odd;
    }
    vf_transpose(even);
    vf_transpose(odd);
}

void minimum_phase_up(struct minimum_phase *groups, struct minimum_phase_call call) {
    for (int first = 0; first < call.channels; first += LANES, groups++) {
        const int count = fewer(call.channels - first, LANES);
        struct polyphase state = groups->up;
        for (int frame = 0; frame < call.frames; frame += LANES) {
            vf even[LANES], odd[LANES] = {0};
            lanes_gather(even, call.in + first, count, frame);
            if (call.stale && frame == 0) {
                polyphase_hold(&state, 0, even[0]);
                polyphase_hold(&state, 1, even[0]);
            }
            for (int i = 0; i < fewer(call.frames - frame, LANES); i++) {
                odd[i] = polyphase_tick(&state, 1, even[i]);
                even[i] = polyphase_tick(&state, 0, even[i]);
            }
            scatter_woven(even, odd, call.out + first, count, frame);
        }
        groups->up = state;
    }
}

void minimum_phase_down(struct minimum_phase *groups, struct minimum_phase_call call, bool late) {
    for (int first = 0; first < call.channels; first += LANES, groups++) {
        const int count = fewer(call.channels - first, LANES);
        struct polyphase state = groups->down;
        vf last_odd = groups->last_odd;
        for (int frame = 0; frame < call.frames; frame += LANES) {
            vf even[LANES], odd[LANES];
            gather_unwoven(even, odd, call.in + first, count, frame);
            if (call.stale && frame == 0) {
                last_odd = even[0];
                polyphase_hold(&state, 0, even[0]);
                polyphase_hold(&state, 1, even[0]);
            }
            for (int i = 0; i < fewer(call.frames - frame, LANES); i++) {
                const vf older = late ? last_odd : even[i], newer = late ? even[i] : odd[i];
                last_odd = odd[i];
                even[i] =
                    0.5f * (polyphase_tick(&state, 1, older) + polyphase_tick(&state, 0, newer));
            }
            lanes_scatter(even, call.out + first, count, frame);
        }
        groups->down = state;
        groups->last_odd = last_odd;
    }
}

/* Follows a keyboard's voice, through a lag of three equal one-pole lowpasses. That keeps its slope
 * when a note interrupts a glide, never overshoots, and covers 99% of a step in the time T:
 *
 *     a = 1 - exp(-8.406 / (T * rate))
 *     s1 <- s1 + a (x - s1);  s2 <- s2 + a (s1 - s2);  s3 <- s3 + a (s2 - s3);  lag(x, T) = s3
 *
 *     pitch:     y = lag((note - 60) / 12, glide) + bend / 12 * lag(wheel, 30 ms)
 *     velocity:  y = lag(velocity / 127, glide)
 *     gate:      y = lag(gate, gate ? attack : release)
 *
 * The wheel goes from -1 to 1. A lag that has all but arrived is set to x, and then rests. */
#include <math.h>

#include "dsp/kernel/lanes.h"
#include "dsp/keyboard.h"
#include "dsp/math/saturate.h"

enum { FOLLOW, CHANNEL, GLIDE, BEND, ATTACK, RELEASE };
enum { PITCH, VELOCITY, GATE };

#define TIME_CONSTANTS 8.406f /* the u at which exp(-u) (1 + u + u^2 / 2) is 0.01 */
#define ARRIVED 1e-7
#define WHEEL_MS 30.0f

/* A drum pad's note can be over before the next block begins. */
#define SHORTEST_GATE_MS 20.0f

static const char *const follows[] = {"pitch", "velocity", "gate"};

static const struct param_info params[] = {
    [FOLLOW] = {PARAM_CHOICES("follow", follows),
                .help = "Octaves from middle C; velocity, from 0 to 1; or 1 while a key is held"},
    [CHANNEL] = {PARAM_LINEAR("channel", NULL, OMNI, VOICES - 1, OMNI), .kind = PARAM_INTEGER,
                 .help = "The MIDI channel; 0 is any"},
    [GLIDE] = {PARAM_LINEAR("glide", "ms", 0, 10000, 40),
               .help = "Portamento: the time for 99% of the way to a new note",
               .when = {{"follow", BIT(PITCH) | BIT(VELOCITY)}}},
    [BEND] = {PARAM_LINEAR("bend", "semitones", 0, 48, 2),
              .help = "How far pitch bend goes each way", .when = {{"follow", BIT(PITCH)}}},
    [ATTACK] = {PARAM_LOG("attack", "ms", 0.1f, 10000, 20), .help = "The time to open by 99%",
                .when = {{"follow", BIT(GATE)}}},
    [RELEASE] = {PARAM_LOG("release", "ms", 0.1f, 10000, 100), .help = "The time to close by 99%",
                 .when = {{"follow", BIT(GATE)}}},
};

/* In double precision, or a slow glide would stall. */
struct slew {
    double s1, s2, s3;
};

struct slews {
    struct slew value, wheel;
};

struct follower {
    bool started, apart; /* the second: its channels differ; otherwise the first stands for all */
    int follow, channel;
    uint32_t settles;
    uint16_t strikes;
    int open_for; /* frames */
    struct slews slews[];
};

/* Where the lags are heading, over some frames of the chunk. */
struct aim {
    double value, wheel;
    int time; /* a parameter */
    int from, to;
};

static struct slew slew_at(double x) {
    return (struct slew){x, x, x};
}

static bool slew_rests(const struct slew *slew, double x) {
    return slew->s1 == x && slew->s2 == x && slew->s3 == x;
}

INLINE float slew_tick(struct slew *slew, double x, double a) {
    slew->s1 += a * (x - slew->s1);
    slew->s2 += a * (slew->s1 - slew->s2);
    slew->s3 += a * (slew->s2 - slew->s3);
    if (fabs(x - slew->s1) + fabs(x - slew->s2) + fabs(x - slew->s3) < ARRIVED)
        *slew = slew_at(x);
    return (float)slew->s3;
}

/* a, in a form that stays exact however long the time. */
INLINE vf share_of(vf ms, float rate) {
    const vf t = vf_tanh(500.0f * TIME_CONSTANTS / rate / vf_max(ms, vf_all(1e-4f)));
    return 2.0f * t / (1.0f + t);
}

static bool rests(const struct slews *slews, struct aim aim) {
    return slew_rests(&slews->value, aim.value) && slew_rests(&slews->wheel, aim.wheel);
}

static void draw(struct slews *slews, struct aim aim, const struct block *block, int channel) {
    const float rate = block->setup->rate, wheel_share = share_of(vf_all(WHEEL_MS), rate)[0];
    for (int i = aim.from / LANES * LANES; i < aim.to; i += LANES) {
        vf value = vf_all((float)aim.value), wheel = vf_all((float)aim.wheel);
        const int first = aim.from > i ? aim.from - i : 0;
        if (!rests(slews, aim)) {
            const vf share = share_of(buffer_load(&block->params[aim.time], channel, i), rate);
            for (int lane = first; lane < LANES && i + lane < aim.to; lane++) {
                value[lane] = slew_tick(&slews->value, aim.value, share[lane]);
                wheel[lane] = slew_tick(&slews->wheel, aim.wheel, wheel_share);
            }
        }
        float *out = block->out[channel] + i;
        const vf y = value + wheel * buffer_load(&block->params[BEND], channel, i) / 12.0f;
        vf_store(out, vf_select((vi){LANE_INDICES} < first, vf_load(out), y));
    }
}

static struct aim aim_of(struct voice voice, int follow, int frames) {
    if (follow == GATE)
        return (struct aim){voice.gate, 0, voice.gate ? ATTACK : RELEASE, 0, frames};
    if (follow == VELOCITY)
        return (struct aim){voice.velocity / 127.0, 0, GLIDE, 0, frames};
    const double wheel = voice.bend / (voice.bend > 0 ? BEND_CENTRE - 1.0 : BEND_CENTRE);
    return (struct aim){voice.note / 12.0, wheel, GLIDE, 0, frames};
}

static struct unit_needs needs(const struct unit_setup *setup) {
    return (struct unit_needs){.state = sizeof(struct follower) +
                                        sizeof(struct slews) * (size_t)setup->channels};
}

static unsigned process(void *state, const struct block *block) {
    struct follower *follower = state;
    const int follow = block_choice(block, FOLLOW), channel = block_choice(block, CHANNEL);
    const struct voice voice = block->keyboard->voices[channel];
    const uint32_t settles = block->keyboard->settles;
    struct aim aim = aim_of(voice, follow, block->frames);
    if (!follower->started || follower->follow != follow || follower->channel != channel ||
        follower->settles != settles) {
        *follower = (struct follower){true, false, follow, channel, settles, voice.strikes};
        follower->slews[0] = (struct slews){slew_at(aim.value), slew_at(aim.wheel)};
    }
    if (follow == GATE && follower->strikes != voice.strikes)
        follower->open_for = (int)(SHORTEST_GATE_MS * block->setup->rate / 1000);
    follower->strikes = voice.strikes;
    aim.from = follower->open_for < block->frames ? follower->open_for : block->frames;
    follower->open_for -= aim.from;

    const bool wide = follower->apart || block->motion == MOTION_WIDE;
    const int channels = wide ? block->setup->channels : 1;
    for (int c = 1; c < channels && !follower->apart; c++)
        follower->slews[c] = follower->slews[0];
    follower->apart = false;
    for (int c = 0; c < channels; c++) {
        if (aim.from)
            draw(&follower->slews[c], (struct aim){1, 0, ATTACK, 0, aim.from}, block, c);
        draw(&follower->slews[c], aim, block, c);
        follower->apart |= wide && (aim.from || !rests(&follower->slews[c], aim));
    }
    return wide ? UNIT_WIDE : 0;
}

DEFINE_UNIT(note) = {
    .name = "note",
    .help = "Follows the pitch, velocity or gate of a MIDI keyboard",
    .advice = "With an amount of 1 on a cutoff, `pitch` tracks the keys exactly, and the cutoff as "
              "set is that of middle C. The newest key that is held counts, and pitch and velocity "
              "stay after the last is released. The sustain pedal holds the gate. A time much "
              "shorter than its default can click.",
    .role = UNIT_MODULATOR,
    .midi_channel = &params[CHANNEL],
    .params = params,
    .param_count = COUNT_OF(params),
    .needs = needs,
    .process = process,
};

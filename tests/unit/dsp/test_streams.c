/* Fader streams, as tablets send them and networks deliver them. */
#include <stdlib.h>
#include <string.h>

#include "tests/unit/dsp/analog_rig.h"

enum { RATE = 48000, SMOOTHING = 20, LEAD = RATE / 4, MOST_MESSAGES = 1024 };

/* How a message's time strays from the even grid. */
enum timing {
    EVEN,
    JITTERED,  /* the fader is read on the grid, and the network is late by chance */
    AS_MOVED,  /* it is read at the uneven times themselves */
    QUANTISED, /* as JITTERED, and taken at the start of a quantum, with its true time known */
    TIMINGS,
};

struct stream {
    double jitter; /* seconds either way */
    int count;
    struct {
        int frame, offset;
        float value;
    } messages[MOST_MESSAGES];
};

typedef double hand_fn(double seconds);

static void record(struct stream *stream, hand_fn *hand, double seconds, double per_second,
                   enum timing timing, uint64_t seed) {
    enum { QUANTUM = 512 };
    stream->count = (int)(seconds * per_second) + 1;
    for (int i = 0; i < stream->count; i++) {
        const double stray =
            timing == EVEN ? 0 : random_between(&seed, -stream->jitter, stream->jitter);
        const double time = i / per_second;
        const int frame = LEAD + (int)lround((time + stray) * RATE);
        const int taken = timing == QUANTISED ? (frame / QUANTUM + 1) * QUANTUM : frame;
        stream->messages[i].frame = taken;
        stream->messages[i].offset = timing == QUANTISED ? frame - taken + QUANTUM / 2 : 0;
        stream->messages[i].value = (float)hand(timing == AS_MOVED ? time + stray : time);
    }
}

static void play(struct rig *rig, const char *path, const struct stream *stream, float *signal,
                 int frames) {
    int done = 0;
    FOR_EACH (message, stream->messages, stream->count) {
        rig_run(rig, signal + done, signal + done, message->frame - done);
        done = message->frame;
        chain_track(rig->chain, rig_param(rig, path), message->value, SMOOTHING, message->offset);
    }
    rig_run(rig, signal + done, signal + done, frames - done);
}

static float *ones(int frames) {
    float *signal = signal_silence(frames);
    for (int i = 0; i < frames; i++)
        signal[i] = 1;
    return signal;
}

/* With ones going in, the output is 1 - 2 mix, which shows the parameter itself. */
#define SHOWS_MIX "type = \"gain\"; invert = true; mix = 0;"

static void read_mix(float *signal, int frames) {
    for (int i = 0; i < frames; i++)
        signal[i] = (1 - signal[i]) / 2;
}

static float *follow(const struct stream *stream, int frames, int block) {
    struct rig rig = rig_effect(RATE, SHOWS_MIX);
    float *mix = ones(frames);
    rig.block = block;
    play(&rig, "fx/mix", stream, mix, frames);
    read_mix(mix, frames);
    rig_close(&rig);
    return mix;
}

static const double rates[] = {25, 30, 40, 50, 60};

static double sweep_in_octaves(double seconds) {
    return 300 * pow(3500.0 / 300, seconds / 2);
}

static double sweep_in_hertz(double seconds) {
    return 300 + 1600 * seconds;
}

/* The strongest line from 20 to 250 Hz beside the tone, against the tone, under a Hann window. */
static double sidebands(const float *signal, int frames) {
    enum { BOX = 24 }; /* the signal is turned down to 0 Hz, and summed over so many frames */
    const int count = frames / BOX;
    double complex *slow = calloc((size_t)count, sizeof *slow);
    for (int i = 0; i < count * BOX; i++)
        slow[i / BOX] += signal[i] * (1 - cos(2 * M_PI * i / (count * BOX))) *
                         cexp(-2 * M_PI * I * (i % 48) / 48);
    double tone = 0, worst = 0;
    for (int step = -500; step <= 500; step++) {
        const double complex turn = cexp(-2 * M_PI * I * step / 2 * BOX / RATE);
        double complex sum = 0;
        for (int i = count - 1; i >= 0; i--)
            sum = sum * turn + slow[i];
        double *most = abs(step) < 40 ? &tone : &worst;
        *most = fmax(*most, cabs(sum));
    }
    free(slow);
    return to_db(worst / tone);
}

START_TEST(a_swept_filter_has_no_sidebands) {
    enum { FRAMES = LEAD + 9 * RATE / 4 };
    static struct stream stream = {.jitter = 0.008};
    for (int take = 0; take < 2 * COUNT_OF(rates); take++) {
        struct rig rig = rig_effect(RATE, "type = \"svf\"; q = 3; cutoff = 300;");
        float *signal = signal_sine(FRAMES, 1000, RATE, 0.1);
        record(&stream, take % 2 ? sweep_in_hertz : sweep_in_octaves, 2, rates[take / 2], _i,
               (uint64_t)take);
        play(&rig, "fx/cutoff", &stream, signal, FRAMES);
        check_figure("sidebands", effect_text("timing %d, %g a second", _i, rates[take / 2]),
                     sidebands(signal + LEAD + RATE / 4, 3 * RATE / 2), -70);
        free(signal);
        rig_close(&rig);
    }
}

static double rise(double seconds) {
    return 0.1 + 0.4 * seconds;
}

START_TEST(it_is_followed_within_three_messages_and_ends_on_the_last) {
    enum { FRAMES = LEAD + 5 * RATE / 2 };
    static struct stream stream = {.jitter = 0.005};
    for (int take = 0; take < 3 * COUNT_OF(rates); take++) {
        const double interval = RATE / rates[take / 3];
        record(&stream, rise, 2, rates[take / 3], _i, (uint64_t)take);
        float *mix = follow(&stream, FRAMES, 256);
        const int last = stream.messages[stream.count - 1].frame;
        double lag = 0;
        for (int i = LEAD + RATE / 4; i < last; i++)
            lag = fmax(lag, (rise((double)(i - LEAD) / RATE) - mix[i]) / 0.4 * RATE / interval);
        check_figure("lag", effect_text("timing %d, %g a second", _i, rates[take / 3]), lag, 3);

        const int end = last + stream.messages[stream.count - 1].offset + (int)(3.02 * interval);
        ck_assert_float_eq(mix[end], mix[FRAMES - 1]);
        ck_assert_double_eq_tol(mix[end], stream.messages[stream.count - 1].value, 1e-7);
        free(mix);
    }
}

/* Any values at any times: rates that wander, bursts, pauses, and turns. */
static int scribble(struct stream *stream, uint64_t seed, bool rising) {
    double interval = exp(random_between(&seed, log(0.002), log(0.09))) * RATE, frame = LEAD;
    const double unevenness = random_between(&seed, 0, 1);
    float value = 0.2f;
    stream->count = 100;
    for (int i = 0; i < stream->count; i++) {
        const int chance = random_below(&seed, 30);
        interval = fmin(interval * exp(random_between(&seed, -0.1, 0.1)), 0.1 * RATE);
        frame += interval * (chance == 0   ? 0
                             : chance == 1 ? 3
                                           : 1 + unevenness * random_between(&seed, -1, 1));
        value = rising        ? value + (float)random_between(&seed, 0, chance < 6 ? 0.02 : 0.002)
                : chance < 20 ? (float)random_below(&seed, 2) * 0.6f + 0.2f
                              : value;
        stream->messages[i].frame = (int)frame;
        stream->messages[i].offset = 0;
        stream->messages[i].value = value;
    }
    return (int)frame + RATE / 2;
}

START_TEST(it_never_overshoots_nor_steps_whatever_comes) {
    static struct stream stream;
    const bool rising = _i % 2;
    const int frames = scribble(&stream, (uint64_t)_i, rising);
    const float last = stream.messages[stream.count - 1].value;
    float *mix = follow(&stream, frames, 256), *other = follow(&stream, frames, 37);
    check_figure("blocks", "stream", signal_difference_db(mix, other, frames), -120);
    ck_assert_double_eq_tol(mix[frames - 1], last, 1e-7);
    float low = 1, high = 0, fall = 0, step = 0;
    for (int i = stream.messages[0].frame + RATE / 2; i < frames; i++) {
        low = fminf(low, mix[i]);
        high = fmaxf(high, mix[i]);
        fall = fmaxf(fall, mix[i - 1] - mix[i]);
        step = fmaxf(step, fabsf(mix[i - 1] - mix[i]));
    }
    ck_assert_float_ge(low, 0.2f - 1e-6f);
    ck_assert_float_le(high, (rising ? last : 0.8f) + 1e-6f);
    ck_assert_float_le(rising ? fall : 0, 1e-6f);
    ck_assert_float_le(step, 0.6f / (0.004f * RATE)); /* the whole way in 4 ms */
    free(mix);
    free(other);
}

/* Changes that come as a sequencer's do, or two in quick succession, are no stream. */
START_TEST(a_lone_change_takes_the_smoothing) {
    enum { FRAMES = 2 * RATE, GLIDE = SMOOTHING * RATE / 1000 };
    static struct stream stream = {.count = 8};
    for (int i = 0; i < stream.count; i++) {
        stream.messages[i].frame =
            LEAD + (_i ? i / 2 * RATE / 4 + i % 2 * RATE / 30 : i * RATE / 12);
        stream.messages[i].value = i % 2 ? 0 : 1;
    }
    float *mix = follow(&stream, FRAMES, 256);
    FOR_EACH (message, stream.messages, stream.count) {
        for (int i = 0; i < GLIDE; i += 7) {
            const double t = (i + 1.0) / GLIDE, risen = t * t * (3 - 2 * t);
            ck_assert_double_eq_tol(mix[message->frame + i], message->value ? risen : 1 - risen,
                                    1e-6);
        }
    }
    free(mix);
}

START_TEST(a_named_glide_takes_over_from_a_stream_and_is_as_named) {
    enum { AT = LEAD + RATE / 2, GLIDE = RATE / 5, FRAMES = AT + RATE };
    static struct stream stream = {.jitter = 0.005};
    struct rig rig = rig_effect(RATE, SHOWS_MIX);
    float *mix = ones(FRAMES);
    record(&stream, rise, 0.49, 30, EVEN, 0);
    play(&rig, "fx/mix", &stream, mix, AT);
    rig_set(&rig, "fx/mix", 1, 200);
    rig_run(&rig, mix + AT, mix + AT, FRAMES - AT);
    read_mix(mix, FRAMES);
    for (int i = 0; i < GLIDE + 100; i += 11)
        ck_assert_double_eq_tol(mix[AT + i],
                                mix[AT - 1] + (1 - mix[AT - 1]) * fmin((i + 1.0) / GLIDE, 1), 1e-5);
    free(mix);
    rig_close(&rig);
}

START_TEST(a_stream_goes_on_through_a_reload) {
    enum { FRAMES = LEAD + RATE };
    static struct stream stream = {.jitter = 0.005};
    record(&stream, rise, 0.8, 30, JITTERED, 1);
    float *plain = follow(&stream, FRAMES, 256), *mix = ones(FRAMES);
    struct rig rig = rig_effect(RATE, SHOWS_MIX);
    int done = 0;
    FOR_EACH (message, stream.messages, stream.count) {
        rig_run(&rig, mix + done, mix + done, message->frame - done);
        done = message->frame;
        chain_track(rig.chain, rig_param(&rig, "fx/mix"), message->value, SMOOTHING, 0);
        if (message == &stream.messages[12])
            rig_reload(&rig,
                       "channels = 1; ceiling = 120; effects = { new = { type = \"gain\"; };"
                       "fx = { type = \"gain\"; invert = true; mix = %.9f; }; };",
                       message->value);
    }
    rig_run(&rig, mix + done, mix + done, FRAMES - done);
    read_mix(mix, FRAMES);
    /* The new effect's input fades in over the first 8 ms. */
    const int warm = stream.messages[12].frame + RATE / 100;
    check_figure("reload", "stream", signal_difference_db(plain + warm, mix + warm, FRAMES - warm),
                 -120);
    free(plain);
    free(mix);
    rig_close(&rig);
}

static double lengthen(double seconds) {
    return 220 + 100 * seconds;
}

/* A head that falls back by 0.1 s a second plays the tape at 0.9 of its speed. */
START_TEST(a_slow_move_of_a_delay_bends_the_pitch) {
    enum { FRAMES = LEAD + RATE };
    static struct stream stream = {.jitter = 0.005};
    struct rig rig = rig_effect(RATE, "type = \"delay\"; time = 220;");
    float *signal = signal_sine(FRAMES, 1000, RATE, 0.5);
    record(&stream, lengthen, 0.99, 30, JITTERED, 2);
    for (int i = 0; !_i && i < stream.count; i++) { /* one named glide after another */
        const int from = i ? stream.messages[i - 1].frame : 0;
        rig_run(&rig, signal + from, signal + from, stream.messages[i].frame - from);
        rig_set(&rig, "fx/time", stream.messages[i].value, 100);
    }
    if (_i)
        play(&rig, "fx/time", &stream, signal, FRAMES);
    const int frames = RATE / 4;
    ck_assert_double_gt(cabs(signal_spectrum(signal + LEAD + RATE / 2, frames, 900, RATE)),
                        0.8 * 0.25 * frames);
    free(signal);
    rig_close(&rig);
}

START_TEST(a_jump_of_a_delay_is_a_crossfade_of_two_heads) {
    enum { AT = RATE, GLIDE = SMOOTHING * RATE / 1000, FRAMES = AT + 2 * GLIDE };
    struct rig rig = rig_effect(RATE, "type = \"delay\"; time = 220;");
    float *x = signal_noise(FRAMES, 3, 0.5), *y = signal_silence(FRAMES);
    rig_run(&rig, x, y, AT);
    chain_track(rig.chain, rig_param(&rig, "fx/time"), 910, SMOOTHING, 0);
    rig_run(&rig, x + AT, y + AT, FRAMES - AT);
    for (int i = AT; i < FRAMES; i++) {
        const double t = fmin((i - AT + 1.0) / GLIDE, 1), risen = t * t * (3 - 2 * t);
        ck_assert_double_eq_tol(y[i], (1 - risen) * x[i - 220 * 48] + risen * x[i - 910 * 48],
                                1e-6);
    }
    free(x);
    free(y);
    rig_close(&rig);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("streams");
    TCase *tests = tcase_create("streams");
    tcase_add_loop_test(tests, a_swept_filter_has_no_sidebands, 0, TIMINGS);
    tcase_add_loop_test(tests, it_is_followed_within_three_messages_and_ends_on_the_last, 0,
                        TIMINGS);
    tcase_add_loop_test(tests, it_never_overshoots_nor_steps_whatever_comes, 0, 100);
    tcase_add_loop_test(tests, a_lone_change_takes_the_smoothing, 0, 2);
    tcase_add_test(tests, a_named_glide_takes_over_from_a_stream_and_is_as_named);
    tcase_add_test(tests, a_stream_goes_on_through_a_reload);
    tcase_add_loop_test(tests, a_slow_move_of_a_delay_bends_the_pitch, 0, 2);
    tcase_add_test(tests, a_jump_of_a_delay_is_a_crossfade_of_two_heads);
    suite_add_tcase(suite, tests);
    return suite;
}

/* Measurements that the suites of the virtual-analog filters share. Each `effect` is the inside of
 * one effect's group. */
#pragma once

#include "tests/unit/dsp/analog_model.h"
#include "tests/unit/dsp/rig.h"

/* Valid until the next call. */
const char *effect_text(const char *format, ...) PRINTF_LIKE(1, 2);

/* Fails unless figure <= limit. With SWEEPD_FIGURES set, it also prints the figure. */
void check_figure(const char *name, const char *effect, double figure, double limit);

/* The response is `expected` within -70 dB, at the base rate. */
void check_response(const char *effect, double rate, response_fn *expected, const void *context,
                    double cutoff);

/* The same up to 5/12 of the rate, where `expected` is taken at `factor` times the rate. */
void check_oversampled_response(const char *effect, int factor, response_fn *expected,
                                const void *context, double cutoff);

/* The output is the model's within -75 dBFS at 48 kHz, on loud tones. Without oversampling there is
 * noise too; with it, the model must leave nothing to speak of above 20 kHz. */
void check_against_model(const char *effect, int factor, const struct analog_model *model);

/* With `parameter` at 0.99 of `threshold` a ring dies away, at 1.01 it grows, and at 1.005 it
 * settles within `cents` of the cutoff. */
void check_oscillation(const char *effect, const char *parameter, double threshold, double cutoff,
                       double cents);

/* A switch of `parameter` from each of its `count` choices to each other clicks below -66 dBFS.
 * The figure counts a saturator's steady harmonics too: where those alone pass it, the switch may
 * add 0.5 dB to them. */
void check_switches(const char *effect, const char *parameter, int count);

/* Quiet noise stays quiet while a 2 kHz LFO sweeps the cutoff four octaves either way. */
void check_fast_sweep(const char *effect);

/* Loud input stays finite and needs no reset, while every parameter of `type` is thrown
 * about its range at audio rate and the models are switched. The seed chooses the rest. */
void check_abuse(const char *type, uint64_t seed);

/* After loud noise, the output falls below -120 dBFS within a second. */
void check_decay(const char *effect, double rate);

/* Swept on 11 channels, each with its own input and sweep, and cut into blocks of several sizes,
 * the output is the same to -100 dBFS; and the first channel's is that of a mono chain. */
void check_blocks_and_channels(const char *effect);

/* Random stable diagrams have the bilinear transform of their analog response. The expected value
 * comes from solving the diagram's equations at each s, in complex double precision. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/unit/dsp/rig.h"

enum { MOST_INTEGRATORS = 12, MOST = MOST_INTEGRATORS + 5, BATCHES = 12, BATCH = 25 };

/* Signal i is the sum of weight[i][k] * signal k and feed[i] * in. The first `integrators` signals
 * are the integrals of their sums. */
struct sketch {
    int integrators, count;
    double weight[MOST][MOST], feed[MOST], tap[MOST];
    double hz[MOST]; /* 0 follows `cutoff` */
    double cutoff, rate;
};

/* Solves x[i] = gain[i] * (weight[i] . x) + x[i], in place. */
static void solve(const struct sketch *d, const double complex *gain, double complex *x) {
    const int n = d->count;
    double complex m[MOST][MOST + 1];
    for (int i = 0; i < n; i++) {
        for (int k = 0; k < n; k++)
            m[i][k] = (i == k) - gain[i] * d->weight[i][k];
        m[i][n] = x[i];
    }
    for (int i = 0; i < n; i++) {
        int best = i;
        for (int row = i + 1; row < n; row++)
            best = cabs(m[row][i]) > cabs(m[best][i]) ? row : best;
        for (int k = n; k >= i; k--) {
            const double complex scaled = m[best][k] / m[best][i];
            m[best][k] = m[i][k];
            m[i][k] = scaled;
        }
        for (int row = 0; row < n; row++) {
            for (int k = n; row != i && k >= i; k--)
                m[row][k] -= m[row][i] * m[i][k];
        }
    }
    for (int i = 0; i < n; i++)
        x[i] = m[i][n];
}

static double tuning(const struct sketch *d, int i) {
    return d->hz[i] > 0 ? d->hz[i] : d->cutoff;
}

static double complex analog_response(const void *context, double hz, double rate) {
    const struct sketch *d = context;
    double complex gain[MOST] = {0}, x[MOST], out = 0;
    for (int i = 0; i < d->count; i++) {
        gain[i] = i < d->integrators ? 1 / bilinear_s(hz, tuning(d, i), rate) : 1;
        x[i] = gain[i] * d->feed[i];
    }
    solve(d, gain, x);
    for (int i = 0; i < d->count; i++)
        out += d->tap[i] * x[i];
    return out;
}

/* Whether every mode has died away after 2^14 samples. */
static bool is_stable(const struct sketch *d) {
    const int n = d->integrators;
    double step[MOST][MOST] = {{0}}, square[MOST][MOST], size = 0;
    for (int k = 0; k < n; k++) {
        double complex gain[MOST], x[MOST];
        for (int i = 0; i < d->count; i++) {
            gain[i] = i < n ? tan(M_PI * tuning(d, i) / d->rate) : 1;
            x[i] = i == k;
        }
        solve(d, gain, x);
        for (int i = 0; i < n; i++)
            step[i][k] = 2 * creal(x[i]) - (i == k);
    }
    for (int round = 0; round < 14; round++) {
        memset(square, 0, sizeof square);
        for (int i = 0; i < n * n * n; i++)
            square[i / n / n][i % n] += step[i / n / n][i / n % n] * step[i / n % n][i % n];
        memcpy(step, square, sizeof step);
    }
    for (int i = 0; i < n * n; i++)
        size += fabs(step[i / n][i % n]);
    return size < 1e-3;
}

/* Short in print, so that the config holds the very same number. */
static double random_weight(uint64_t *seed, double low, double high) {
    return round(1000 * random_between(seed, low, high)) / 1000;
}

static double random_hz(uint64_t *seed) {
    return round(100 * pow(200, random_between(seed, 0, 1)));
}

static void draw_row(struct sketch *d, int i, uint64_t *seed) {
    const bool integrates = i < d->integrators;
    for (int links = 1 + random_below(seed, 3); links > 0; links--) {
        const int k = random_below(seed, d->count);
        /* Small weights keep the loops that pass no integrator stable. */
        const double most = integrates || k < d->integrators ? 2 : 0.3;
        d->weight[i][k] = random_weight(seed, -most, most);
        if (integrates && k < i && random_below(seed, 2))
            d->weight[k][i] = -2 * d->weight[i][k];
    }
    /* Some integrators feed themselves, and only the rest of their loop keeps them stable. */
    if (integrates)
        d->weight[i][i] = random_weight(seed, -2.5, random_below(seed, 4) ? -0.2 : 2);
    d->feed[i] = i == 0 || random_below(seed, 3) == 0 ? random_weight(seed, 0.2, 1) : 0;
    d->tap[i] = i == 0 || random_below(seed, 2) ? random_weight(seed, -1, -0.2) : 0;
    d->hz[i] = random_below(seed, 5) ? 0 : random_hz(seed);
}

static struct sketch draw_stable(int integrators, uint64_t *seed) {
    static const double rates[] = {44100, 48000, 96000};
    for (;;) {
        struct sketch d = {integrators, integrators + random_below(seed, MOST - MOST_INTEGRATORS)};
        d.cutoff = random_hz(seed);
        d.rate = rates[random_below(seed, COUNT_OF(rates))];
        for (int i = 0; i < d.count; i++)
            draw_row(&d, i, seed);
        if (is_stable(&d))
            return d;
    }
}

/* Each signal's own feedback is a param, so that the compiler cannot count on its value. */
static char *write_config(const struct sketch *d, bool with_params) {
    char *text = NULL;
    size_t size = 0;
    FILE *file = open_memstream(&text, &size);
    fprintf(file, "type = \"circuit\"; cutoff = %g; params = {", d->cutoff);
    for (int i = 0; i < d->count; i++)
        fprintf(file, "p%d = { value = %g; min = -3; max = 3; };", i, d->weight[i][i]);
    fprintf(file, "}; signals = { out = \"0");
    for (int i = 0; i < d->count; i++)
        fprintf(file, " + %g*x%d", d->tap[i], i);
    for (int i = d->count - 1; i >= 0; i--) {
        fprintf(file, "\";\nx%d = \"%s(%g*in", i, i < d->integrators ? "integrate" : "",
                d->feed[i]);
        for (int k = 0; k < d->count; k++) {
            if (k == i && with_params)
                fprintf(file, " + p%d*x%d", i, i);
            else if (d->weight[i][k] != 0)
                fprintf(file, " %+g*x%d", d->weight[i][k], k);
        }
        if (i < d->integrators && d->hz[i] > 0)
            fprintf(file, ", %g", d->hz[i]);
        fprintf(file, ")");
    }
    fprintf(file, "\"; };");
    fclose(file);
    return text;
}

START_TEST(random_diagrams_have_their_analog_response) {
    uint64_t seed = _i;
    for (int n = 0; n < BATCH; n++) {
        const struct sketch d = draw_stable(1 + _i % MOST_INTEGRATORS, &seed);
        char *text = write_config(&d, n % 2);
        struct rig rig = rig_effect(d.rate, "%s", text);
        const double error = rig_response_error(&rig, analog_response, &d, d.cutoff);
        ck_assert_msg(error < -70, "%.1f dB at a rate of %g: %s", error, d.rate, text);
        rig_close(&rig);
        free(text);
    }
}
END_TEST

Suite *test_suite(void) {
    Suite *suite = suite_create("random circuits");
    TCase *tests = tcase_create("random");
    tcase_add_loop_test(tests, random_diagrams_have_their_analog_response, 0, BATCHES);
    suite_add_tcase(suite, tests);
    return suite;
}

#include "tests/unit/dsp/pink_rig.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "dsp/registry.h"

/* From bins in their order to samples in bit-reversed order. */
static void transform(double complex *x) {
    for (int half = PINK_FRAMES / 2; half > 0; half /= 2) {
        for (int k = 0; k < half; k++) {
            const double complex turn = cexp(I * M_PI * k / half);
            for (int i = k; i < PINK_FRAMES; i += 2 * half) {
                const double complex difference = x[i] - x[i + half];
                x[i] += x[i + half];
                x[i + half] = difference * turn;
            }
        }
    }
}

float *signal_pink(double rate, double lowest_hz) {
    double complex *x = calloc(PINK_FRAMES, sizeof *x);
    if (!x)
        abort();
    uint64_t seed = 1;
    for (int bin = 1; bin < PINK_FRAMES / 2; bin++) {
        const double hz = bin * rate / PINK_FRAMES, phase = random_between(&seed, 0, 2 * M_PI);
        x[bin] = hz >= lowest_hz && hz <= 20000 ? cexp(I * phase) / sqrt(hz) : 0;
    }
    transform(x);
    float *pink = signal_silence(PINK_FRAMES);
    for (int i = 0; i < PINK_FRAMES; i++) {
        int reversed = 0;
        for (int bit = 1; bit < PINK_FRAMES; bit *= 2)
            reversed = 2 * reversed + ((i & bit) != 0);
        pink[i] = (float)creal(x[reversed]);
    }
    free(x);
    const float scale = (float)pow(10, (-18 - signal_rms_db(pink, PINK_FRAMES)) / 20);
    for (int i = 0; i < PINK_FRAMES; i++)
        pink[i] *= scale;
    return pink;
}

double signal_rms_db(const float *signal, int frames) {
    double sum = 0;
    for (int i = 0; i < frames; i++)
        sum += (double)signal[i] * signal[i];
    return 10 * log10(sum / frames);
}

double rig_pink_level(struct rig *rig, const float *pink, double settle, int periods) {
    for (int left = (int)(settle * rig->rate); left > 0;) {
        const int frames = (left - 1) % PINK_FRAMES + 1;
        rig_run(rig, pink + PINK_FRAMES - frames, NULL, frames);
        left -= frames;
    }
    float *out = signal_silence(PINK_FRAMES);
    double power = 0;
    for (int period = 0; period < periods; period++) {
        rig_run(rig, pink, out, PINK_FRAMES);
        power += pow(10, signal_rms_db(out, PINK_FRAMES) / 10) / periods;
    }
    free(out);
    return 10 * log10(power);
}

double rig_ringing_level(struct rig *rig, const float *pink, double ring) {
    const int settle = (int)ceil(2 * ring * rig->rate / PINK_FRAMES), periods = settle + 4;
    float *out = signal_silence(PINK_FRAMES);
    uint64_t seed = 1;
    double power = 0;
    for (int period = -settle; period < periods; period++) {
        const int start = random_below(&seed, PINK_FRAMES);
        rig_run(rig, pink + start, out, PINK_FRAMES - start);
        rig_run(rig, pink, out + PINK_FRAMES - start, start);
        if (period >= 0)
            power += pow(10, signal_rms_db(out, PINK_FRAMES) / 10) / periods;
    }
    free(out);
    return 10 * log10(power);
}

const struct param_info *type_param(const struct unit_type *type, const char *name) {
    FOR_EACH (param, type->params, type->param_count) {
        if (strcmp(param->name, name) == 0)
            return param;
    }
    return NULL;
}

bool is_level_control(const struct unit_type *type, const struct param_info *param) {
    const char *name = param->name;
    if (strcmp(type->name, "svf") == 0 && (strcmp(name, "q") == 0 || strcmp(name, "regen") == 0))
        return true;
    return strcmp(name, "drive") == 0 || strcmp(name, "feedback") == 0 ||
           strcmp(name, "resonance") == 0;
}

const struct unit_type *levelled_type(int index) {
    for (int t = 0; t < registry_count(); t++) {
        const struct unit_type *type = registry_at(t);
        bool levelled = false;
        FOR_EACH (param, type->params, type->param_count)
            levelled |= is_level_control(type, param);
        if (levelled && index-- == 0)
            return type;
    }
    return NULL;
}

int levelled_type_count(void) {
    int count = 0;
    while (levelled_type(count))
        count++;
    return count;
}

void settings_add(char *text, const struct param_info *param, double value) {
    const size_t used = strlen(text), left = SETTINGS_SIZE - used;
    if (param->kind == PARAM_CHOICE)
        snprintf(text + used, left, " %s = \"%s\";", param->name, param->choices[(int)value]);
    else if (param->kind == PARAM_SWITCH)
        snprintf(text + used, left, " %s = %s;", param->name, value != 0 ? "true" : "false");
    else
        snprintf(text + used, left, " %s = %.6g;", param->name, value);
}

#include <stdlib.h>

#include "tests/unit/dsp/rig.h"

float *signal_silence(int frames) {
    float *signal = calloc((size_t)frames + 1, sizeof *signal);
    if (!signal)
        abort();
    return signal;
}

float *signal_sine(int frames, double hz, double rate, double amplitude) {
    float *signal = signal_silence(frames);
    for (int i = 0; i < frames; i++)
        signal[i] = (float)(amplitude * sin(2 * M_PI * hz * i / rate));
    return signal;
}

float *signal_noise(int frames, uint64_t seed, double amplitude) {
    float *signal = signal_silence(frames);
    for (int i = 0; i < frames; i++)
        signal[i] = (float)random_between(&seed, -amplitude, amplitude);
    return signal;
}

static double larger(double peak, double x) {
    return isnan(x) ? INFINITY : fabs(x) > peak ? fabs(x) : peak;
}

double signal_peak(const float *signal, int frames) {
    double peak = 0;
    for (int i = 0; i < frames; i++)
        peak = larger(peak, signal[i]);
    return peak;
}

double signal_difference_db(const float *a, const float *b, int frames) {
    double peak = 0;
    for (int i = 0; i < frames; i++)
        peak = larger(peak, (double)a[i] - b[i]);
    return to_db(peak);
}

/* In pieces, so that one table of phasors serves the whole signal. */
double complex signal_spectrum(const float *signal, int frames, double hz, double rate) {
    enum { PIECE = 64 };
    const double w = -2 * M_PI * hz / rate;
    const double complex step = cexp(I * w), leap = cexp(I * w * PIECE);
    double re[PIECE], im[PIECE];
    double complex turn = 1, sum = 0;
    for (int i = 0; i < PIECE; i++, turn *= step) {
        re[i] = creal(turn);
        im[i] = cimag(turn);
    }
    turn = 1;
    for (int start = 0; start < frames; start += PIECE, turn *= leap) {
        const int length = frames - start < PIECE ? frames - start : PIECE;
        double real = 0, imaginary = 0;
        for (int i = 0; i < length; i++) {
            real += signal[start + i] * re[i];
            imaginary += signal[start + i] * im[i];
        }
        sum += turn * (real + I * imaginary);
    }
    return sum;
}

float *signal_swelling_tone(int frames, double rate) {
    const double w = 2 * M_PI * 200 / rate, twice_cos = 2 * cos(w);
    const int onset = (int)(0.05 * rate);
    float *tone = signal_silence(frames);
    double now = 0, before = -0.5 * sin(w);
    for (int i = 0; i < frames; i++) {
        tone[i] = (float)(i < onset ? now * (0.5 - 0.5 * cos(M_PI * i / onset)) : now);
        const double next = twice_cos * now - before;
        before = now;
        now = next;
    }
    return tone;
}

double signal_click(const float *signal, int frames, double rate) {
    const double twice_cos = 2 * cos(2 * M_PI * 200 / rate);
    double worst = 0;
    for (int i = 0; i < frames; i++) {
        const double click = fabs(signal[i] - twice_cos * signal[i - 1] + signal[i - 2]);
        if (!isfinite(click))
            return INFINITY;
        worst = click > worst ? click : worst;
    }
    return to_db(worst);
}

#include "dsp/response.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "dsp/chain.h"
#include "dsp/engine/graph.h"

#define IMPULSE 0x1p-24f /* small enough that no saturator bends it, even at full drive */
#define NEGLIGIBLE 1e-7f /* of the highest sample */
enum { PIECE = 1024 };

struct recording {
    float *channels[DSP_MAX_CHANNELS];
    int frames; /* up to the last piece that mattered */
    int latency;
    bool settled;
};

static void record(const struct response *response, int most, struct recording *to) {
    struct chain *chain = response->chain;
    float loudest = 0;
    for (int done = 0; done < most && !to->settled; done += PIECE) {
        float *piece[DSP_MAX_CHANNELS];
        for (int c = 0; c < response->channels; c++) {
            piece[c] = to->channels[c] + done;
            piece[c][0] = done ? 0 : IMPULSE;
        }
        chain_process(chain, (const float *const *)piece, piece, PIECE);
        const struct chain_report report = chain_report(chain);
        loudest = fmaxf(loudest, report.peak_out);
        if (report.peak_out > NEGLIGIBLE * loudest)
            to->frames = done + PIECE;
        to->latency = report.latency;
        to->settled = done + PIECE - to->frames >= wiring_silence(graph_wiring(response->graph));
    }
    to->settled |= to->frames <= most / 2;
}

static void fade_out(float *samples, int frames) {
    for (int i = frames / 2; i < frames; i++)
        samples[i] *= (float)(0.5 - 0.5 * cos(2 * M_PI * i / frames));
}

/* In short runs, so that one table of phasors serves the whole signal. */
static double complex spectrum(const float *samples, int frames, double turns) {
    enum { RUN = 64 };
    const double complex step = cexp(-2 * M_PI * I * turns),
                         leap = cexp(-2 * M_PI * I * turns * RUN);
    double complex table[RUN], turn = 1, sum = 0;
    for (int i = 0; i < RUN; i++, turn *= step)
        table[i] = turn;
    turn = 1;
    for (int start = 0; start < frames; start += RUN, turn *= leap) {
        double complex part = 0;
        for (int i = 0; i < RUN; i++)
            part += samples[start + i] * table[i];
        sum += turn * part;
    }
    return sum;
}

static void analyse(struct response *response, struct recording *recording,
                    const struct response_request *request) {
    const int frames = recording->frames;
    double complex *gains = (double complex *)(response + 1);
    for (int c = 0; c < response->channels && !recording->settled; c++)
        fade_out(recording->channels[c], frames);
    for (int c = 0; c < response->channels; c++, gains += request->count) {
        const float *samples = recording->channels[c];
        for (int twin = 0; twin < c && !response->gain[c]; twin++) {
            if (memcmp((const void *)recording->channels[twin], samples, sizeof(float) * frames) ==
                0)
                response->gain[c] = response->gain[twin];
        }
        if (response->gain[c])
            continue;
        response->gain[c] = gains;
        for (int i = 0; i < request->count; i++) {
            const double turns = request->hz[i] / request->rate;
            gains[i] = spectrum(samples, frames, turns) / IMPULSE *
                       cexp(2 * M_PI * I * turns * recording->latency);
        }
    }
}

static int frames_for(const struct response_request *request) {
    return (request->max_frames / PIECE + 1) * PIECE;
}

struct response *response_new(const struct chain_plan *plan,
                              const struct response_request *request) {
    struct chain_plan open = *plan;
    open.ceiling = 120;
    const struct graph_options options = {
        .rate = request->rate, .tempo = request->tempo, .values = request->values, .at_rest = true};
    const size_t channels = (size_t)plan->channels;
    struct response *response =
        malloc(sizeof *response + channels * (size_t)request->count * sizeof(double complex));
    if (!response)
        return NULL;
    *response = (struct response){
        .channels = plan->channels,
        .count = request->count,
        .request = *request,
        .graph = graph_new(&open, &options),
        .samples = calloc(channels * (size_t)frames_for(request), sizeof(float)),
    };
    response->chain = response->graph ? chain_new(response->graph) : NULL;
    if (response->chain && response->samples)
        return response;
    response_free(response);
    return NULL;
}

void response_measure(struct response *response) {
    const int most = frames_for(&response->request);
    struct recording recording = {0};
    for (int c = 0; c < response->channels; c++)
        recording.channels[c] = response->samples + (size_t)c * (size_t)most;
    record(response, most, &recording);
    response->latency = recording.latency;
    response->frames = recording.frames;
    response->settled = recording.settled;
    analyse(response, &recording, &response->request);
}

void response_free(struct response *response) {
    if (!response)
        return;
    if (!response->chain)
        graph_free(response->graph);
    chain_free(response->chain);
    free(response->samples);
    free(response);
}

void response_log_frequencies(double *hz, int count, double low, double high) {
    for (int i = 0; i < count; i++)
        hz[i] = low * pow(high / low, (double)i / (count - 1));
}

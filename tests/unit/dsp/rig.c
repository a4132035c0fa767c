#include "tests/unit/dsp/rig.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHAIN "chains = { main = { %s }; };\n"
#define ONE_EFFECT                                                                                 \
    "chains = { main = { channels = 1; ceiling = 120; effects = { fx = { %s }; }; }; };\n"

static char error_text[16384];

const char *rig_required_keys(const char *type) {
    static const char *const keys[][2] = {
        {"steps", "values = [0, 1, -0.5];"},
        {"eq", "bands = { a = {}; b = {}; c = {}; };"},
        {"iir", "sos = ([0.1, 0.2, 0.1, 1, -1.2, 0.6], [1, 0, -1, 1, 0.3, 0.8]);"},
        {"circuit", "params = { r = { value = 0.5; min = 0.05; max = 1; }; }; signals = {"
                    "hp = \"tanh(in + 0.2*delay(out, 1 + r)) - 2*r*bp - out\"; bp = "
                    "\"integrate(hp)\"; out = \"integrate(bp)\"; };"}};
    for (int i = 0; i < COUNT_OF(keys); i++) {
        if (strcmp(keys[i][0], type) == 0)
            return keys[i][1];
    }
    return "";
}

static struct {
    const char *name;
    const struct unit_type *type;
} substitute;

void rig_substitute(const char *name, const struct unit_type *type) {
    substitute.name = name;
    substitute.type = type;
}

static void substitute_types(const struct chain_plan *chain) {
    FOR_EACH (unit, chain->units, chain->unit_count) {
        if (substitute.type && strcmp(unit->type->name, substitute.name) == 0)
            unit->type = substitute.type;
    }
}

static struct plan *load(const char *frame, const char *format, va_list args) {
    char *inside = NULL, *text = NULL;
    ck_assert_int_ge(vasprintf(&inside, format, args), 0);
    ck_assert_int_ge(asprintf(&text, frame, inside), 0);
    struct load_report report = {0};
    struct plan *plan = config_load_text(text, strlen(text), "test.conf", &report);
    size_t used = 0;
    error_text[0] = 0;
    for (int i = 0; i < report.errors.count && used < sizeof error_text; i++)
        used +=
            snprintf(error_text + used, sizeof error_text - used, "%s\n", report.errors.lines[i]);
    arena_free(&report.errors.arena);
    if (plan)
        substitute_types(&plan->chains[0].plan);
    free(inside);
    free(text);
    return plan;
}

#define LOAD(plan, frame, format)                                                                  \
    do {                                                                                           \
        va_list args;                                                                              \
        va_start(args, format);                                                                    \
        (plan) = load(frame, format, args);                                                        \
        va_end(args);                                                                              \
    } while (0)

struct plan *rig_plan(const char *format, ...) {
    struct plan *plan;
    LOAD(plan, CHAIN, format);
    return plan;
}

struct graph *rig_build(const struct plan *plan, double rate, const struct graph *previous,
                        char *error) {
    ck_assert_msg(plan != NULL, "%.2000s", error_text);
    const struct graph_options options = {
        .rate = (float)rate, .tempo = plan->tempo, .error = error, .previous = previous};
    return graph_new(&plan->chains[0].plan, &options);
}

static struct rig rig_from(struct plan *plan, double rate) {
    struct rig rig = {
        .plan = plan, .graph = rig_build(plan, rate, NULL, NULL), .rate = rate, .block = 256};
    ck_assert_ptr_nonnull(rig.graph);
    rig.chain = chain_new(rig.graph);
    ck_assert_ptr_nonnull(rig.chain);
    rig.channels = plan->chains[0].plan.channels;
    return rig;
}

struct rig rig_chain(double rate, const char *format, ...) {
    struct plan *plan;
    LOAD(plan, CHAIN, format);
    return rig_from(plan, rate);
}

struct rig rig_effect(double rate, const char *format, ...) {
    struct plan *plan;
    LOAD(plan, ONE_EFFECT, format);
    return rig_from(plan, rate);
}

const char *rig_errors(const char *format, ...) {
    struct plan *plan;
    LOAD(plan, CHAIN, format);
    if (plan)
        plan_free(plan);
    return error_text;
}

void rig_close(struct rig *rig) {
    chain_free(rig->chain);
    plan_free(rig->plan);
}

int rig_param(const struct rig *rig, const char *path) {
    const struct chain_plan *plan = &rig->plan->chains[0].plan;
    for (int i = 0; i < plan->param_count; i++) {
        if (strcmp(plan->params[i].path, path) == 0)
            return i;
    }
    ck_abort_msg("no parameter %s", path);
}

void rig_set(struct rig *rig, const char *path, double value, double glide_ms) {
    const int param = rig_param(rig, path);
    chain_set(rig->chain, param, param_clamp(rig->plan->chains[0].plan.params[param].info, value),
              (float)glide_ms);
}

void rig_reload(struct rig *rig, const char *format, ...) {
    struct plan *plan;
    LOAD(plan, CHAIN, format);
    rig_swap(rig, plan, rig_build(plan, rig->rate, rig->graph, NULL));
}

void rig_swap(struct rig *rig, struct plan *plan, struct graph *graph) {
    ck_assert_ptr_nonnull(graph);
    graph_follow(graph, rig->graph);
    graph_free(chain_collect(rig->chain));
    ck_assert(chain_swap(rig->chain, graph));
    plan_free(rig->plan);
    rig->plan = plan;
    rig->graph = graph;
}

void rig_run_channels(struct rig *rig, const float *const *in, float *const *out, int frames) {
    for (int done = 0; done < frames; done += rig->block) {
        const float *from[DSP_MAX_CHANNELS];
        float *to[DSP_MAX_CHANNELS];
        for (int c = 0; c < rig->channels; c++) {
            from[c] = in[c] ? in[c] + done : NULL;
            to[c] = out[c] ? out[c] + done : NULL;
        }
        chain_process(rig->chain, from, to,
                      frames - done < rig->block ? frames - done : rig->block);
    }
}

void rig_run(struct rig *rig, const float *in, float *out, int frames) {
    const float *from[DSP_MAX_CHANNELS];
    float *to[DSP_MAX_CHANNELS] = {out};
    for (int c = 0; c < DSP_MAX_CHANNELS; c++)
        from[c] = in;
    rig_run_channels(rig, from, to, frames);
}

/* Ends once the last fifth of the response sums to -100 dB of the norm of the whole. */
static float *impulse_response(struct rig *rig, float size, int *length) {
    float *response = NULL;
    double energy = 0;
    int last_loud = 0; /* an echo can follow a silence */
    for (int done = 0, frames = 512;; done = frames, frames += frames / 4 / 128 * 128) {
        ck_assert_msg(frames < 1 << 25, "the impulse response does not die away");
        float *longer = realloc(response, sizeof(float) * frames);
        ck_assert_ptr_nonnull(longer);
        response = longer;
        memset(response + done, 0, sizeof(float) * (frames - done));
        if (done == 0)
            response[0] = size;
        rig_run(rig, response + done, response + done, frames - done);
        double tail = 0;
        for (int i = done; i < frames; i++) {
            tail += fabsf(response[i]);
            energy += (double)response[i] * response[i];
        }
        ck_assert_msg(isfinite(energy), "the impulse response is not finite");
        *length = frames;
        last_loud = tail > 0.01 * sqrt(energy) ? frames : last_loud;
        if (frames > (energy > 0 ? 0.05 : 4) * rig->rate && done > 0 &&
            tail <= 1e-5 * sqrt(energy) && frames > 2 * last_loud)
            return response;
    }
}

double rig_response_error(struct rig *rig, response_fn *expected, const void *context,
                          double focus_hz) {
    static const double around[] = {0.5, 0.9, 0.99, 0.998, 1, 1.002, 1.01, 1.1, 2};
    enum { SPREAD = 23 };
    const float size = 0x1p-20f;
    const double top = 0.495 * rig->rate;
    int length = 0;
    float *response = impulse_response(rig, size, &length);
    const int latency = chain_report(rig->chain).latency;

    double worst = 0, peak = 0;
    for (int i = 0; i < SPREAD + COUNT_OF(around); i++) {
        const double hz = i < SPREAD ? 10 * pow(top / 10, i / (SPREAD - 1.0))
                                     : fmin(focus_hz * around[i - SPREAD], top);
        const double complex measured = signal_spectrum(response, length, hz, rig->rate) / size *
                                        cexp(2 * M_PI * I * hz * latency / rig->rate);
        const double complex wanted = expected(context, hz, rig->rate);
        ck_assert(isfinite(cabs(wanted)));
        worst = fmax(worst, cabs(measured - wanted));
        peak = fmax(peak, cabs(wanted));
    }
    free(response);
    return to_db(worst / peak);
}

double rig_click(struct rig *rig, void (*act)(struct rig *rig, const void *context),
                 const void *context) {
    const int lead = (int)(0.4 * rig->rate), frames = (int)(0.6 * rig->rate);
    /* An eighth of a period off both the crest and the zero crossing, a step and a corner show. */
    const int at = lead + (int)(rig->rate / 1600);
    float *y = signal_swelling_tone(frames, rig->rate);
    rig_run(rig, y, y, at);
    act(rig, context);
    rig_run(rig, y + at, y + at, frames - at);
    const double figure = signal_click(y + at - 64, frames - at + 64, rig->rate);
    free(y);
    return figure;
}

struct move {
    const char *path;
    double value;
};

static void act_set(struct rig *rig, const void *context) {
    const struct move *move = context;
    rig_set(rig, move->path, move->value, 20);
}

double rig_click_of_set(struct rig *rig, const char *path, double value) {
    return rig_click(rig, act_set, &(struct move){path, value});
}

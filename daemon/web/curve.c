#include "daemon/web/curve.h"

#include <math.h>
#include <sched.h>
#include <stdlib.h>

#include "dsp/response.h"

enum { POINTS = 192 };

/* The chain is built by the core's builder, which may read the plan. It is measured by a worker of
 * its own, so that no reload waits for that. */
struct curve {
    struct job job;
    const struct core *core;
    struct worker *measurer;
    curve_done_fn *done;
    void *user;
    bool busy;

    const struct chain_plan *plan;
    float *values;
    struct response_request request;
    double hz[POINTS];
    json_t *result;
    struct response *response;
};

static json_t *describe(const struct response *response, const double *frequencies) {
    json_t *hz = json_array(), *traces = json_array();
    for (int i = 0; i < POINTS; i++)
        json_array_append_new(hz, json_real(frequencies[i]));
    for (int c = 0; c < response->channels; c++) {
        int twin = 0;
        while (response->gain[twin] != response->gain[c])
            twin++;
        if (twin < c)
            continue;
        json_t *db = json_array();
        for (int i = 0; i < POINTS; i++)
            json_array_append_new(
                db, json_real(round(2000 * log10(fmax(cabs(response->gain[c][i]), 1e-6))) / 100));
        json_array_append_new(traces, db);
    }
    return json_pack("{so so}", "hz", hz, "db", traces);
}

static void build(struct job *job) {
    struct curve *curve = (struct curve *)job;
    curve->response = curve->values ? response_new(curve->plan, &curve->request) : NULL;
    free(curve->values);
}

static void measure(struct job *job) {
    struct curve *curve = (struct curve *)job;
    sched_setscheduler(0, SCHED_BATCH, &(struct sched_param){0});
    if (curve->response)
        response_measure(curve->response);
    curve->result = curve->response ? describe(curve->response, curve->hz) : NULL;
    response_free(curve->response);
}

static void on_measured(struct job *job) {
    struct curve *curve = (struct curve *)job;
    curve->busy = false;
    if (curve->done)
        curve->done(curve->user, curve->result);
    else
        json_decref(curve->result);
}

static void on_built(struct job *job) {
    struct curve *curve = (struct curve *)job;
    curve->job = (struct job){measure, on_measured};
    worker_add(curve->measurer, &curve->job);
}

void curve_start(struct curve *curve, int chain) {
    const struct tree *tree = core_tree(curve->core);
    const float played = (float)handle_status(core_handle(curve->core, chain)).rate;
    const float rate = fminf(fmaxf(played, DSP_MIN_RATE), DSP_MAX_RATE);
    response_log_frequencies(curve->hz, POINTS, 20, fmin(20000, 0.49 * rate));
    curve->plan = &tree_plan(tree)->chains[chain].plan;
    curve->values = tree_chain_values(tree, chain);
    curve->request = (struct response_request){
        rate, tree_tempo(tree)->value, curve->values, curve->hz, POINTS, (int)rate / 2};

    curve->busy = true;
    curve->job = (struct job){build, on_built};
    worker_add(core_builder(curve->core), &curve->job);
}

bool curve_is_busy(const struct curve *curve) {
    return curve->busy;
}

struct curve *curve_new(const struct core *core, curve_done_fn *done, void *user) {
    struct curve *curve = malloc(sizeof *curve);
    if (!curve)
        return NULL;
    *curve = (struct curve){.core = core, worker_new(core_loop(core)), done, user};
    if (curve->measurer)
        return curve;
    free(curve);
    return NULL;
}

void curve_free(struct curve *curve) {
    if (!curve)
        return;
    curve->done = NULL;
    worker_finish(core_builder(curve->core));
    worker_free(curve->measurer);
    free(curve);
}

#include "daemon/web/curve.h"

#include <math.h>
#include <sched.h>
#include <stdlib.h>
#include <sys/eventfd.h>

#include "daemon/control/tree_owner.h"
#include "dsp/response.h"

static void *measure(void *user) {
    struct curve *curve = user;
    sched_setscheduler(0, SCHED_BATCH, &(struct sched_param){0});
    response_measure(curve->response);
    atomic_store(&curve->done, true);
    eventfd_write(curve->wake_fd, 1);
    return NULL;
}

bool curve_start(struct curve *curve, const struct core *core, int chain, int wake_fd) {
    const struct table *table = &core_tree(core)->table;
    const float rate = fminf(
        fmaxf((float)handle_status(core_handle(core, chain)).rate, DSP_MIN_RATE), DSP_MAX_RATE);
    float *values = table_values(table, chain);
    const struct response_request request = {
        rate, table_tempo(table)->value, values, curve->hz, CURVE_POINTS, (int)rate / 2};
    response_log_frequencies(curve->hz, CURVE_POINTS, 20, fmin(20000, 0.49 * rate));
    curve->response = values ? response_new(&table->plan->chains[chain].plan, &request) : NULL;
    free(values);
    curve->wake_fd = wake_fd;
    atomic_store(&curve->done, false);
    if (curve->response && pthread_create(&curve->thread, NULL, measure, curve) == 0)
        return true;
    response_free(curve->response);
    curve->response = NULL;
    return false;
}

json_t *curve_finish(struct curve *curve) {
    pthread_join(curve->thread, NULL);
    const struct response *response = curve->response;
    json_t *hz = json_array(), *traces = json_array();
    for (int i = 0; i < CURVE_POINTS; i++)
        json_array_append_new(hz, json_real(curve->hz[i]));
    for (int c = 0; c < response->channels; c++) {
        int twin = 0;
        while (response->gain[twin] != response->gain[c])
            twin++;
        if (twin < c)
            continue;
        json_t *db = json_array();
        for (int i = 0; i < CURVE_POINTS; i++)
            json_array_append_new(
                db, json_real(round(2000 * log10(fmax(cabs(response->gain[c][i]), 1e-6))) / 100));
        json_array_append_new(traces, db);
    }
    response_free(curve->response);
    curve->response = NULL;
    return json_pack("{so so}", "hz", hz, "db", traces);
}

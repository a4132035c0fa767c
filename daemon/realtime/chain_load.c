#include "daemon/realtime/chain_load.h"

#include <math.h>
#include <stdlib.h>

#include "config/plan.h"

enum { SMALL_BYTES = 4 << 20, SMALL_PARAMS = 2048 }; /* a few milliseconds */

static float rate_of(const struct chain_load *load) {
    return fminf(fmaxf((float)load->rate, DSP_MIN_RATE), DSP_MAX_RATE);
}

bool chain_load_build(struct chain_load *load, char error[GRAPH_ERROR_SIZE]) {
    struct graph_options options = {
        .rate = rate_of(load), .tempo = tempo_param.initial, .previous = load->previous};
    options.error = error;
    load->graph = graph_new(load->plan, &options);
    graph_free(load->previous);
    load->previous = NULL;
    return load->graph != NULL;
}

void chain_load_free(struct chain_load *load) {
    graph_free(load->previous);
    graph_free(load->graph);
    free(load->values);
    *load = (struct chain_load){0};
}

bool chain_load_is_small(const struct chain_load *load) {
    return load->plan->param_count <= SMALL_PARAMS &&
           graph_state_bytes(load->plan, rate_of(load)) <= SMALL_BYTES;
}

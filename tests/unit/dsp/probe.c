#include "tests/unit/dsp/probe.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "dsp/registry.h"
#include "tests/unit/dsp/rig.h"

struct probe_log probes;
static int reported_latency;

struct probe {
    struct probe_record *record;
    float *lines;
    int delay;
    long heard; /* frames since the reset */
};

static struct unit_needs needs(const struct unit_setup *setup) {
    return (struct unit_needs){.state = sizeof(struct probe),
                               .max_latency = reported_latency,
                               .silence = PROBE_DELAY / setup->rate};
}

static bool create(void *state, const struct unit_setup *setup, char error[UNIT_ERROR_SIZE]) {
    if (probes.refuse_from && probes.created >= probes.refuse_from) {
        snprintf(error, UNIT_ERROR_SIZE, "no more probes");
        return false;
    }
    struct probe *probe = state;
    const int serial = atomic_fetch_add(&probes.created, 1);
    probe->delay = reported_latency ? reported_latency : PROBE_DELAY;
    probe->lines = calloc((size_t)probe->delay * (size_t)setup->channels, sizeof(float));
    if (!probe->lines || serial >= PROBE_RECORDS)
        abort();
    probe->record = &probes.records[serial];
    return true;
}

static void destroy(void *state) {
    struct probe *probe = state;
    probe->record->destroyed++;
    free(probe->lines);
}

static void reset(void *state, const struct unit_setup *setup) {
    (void)setup;
    struct probe *probe = state;
    probe->record->resets++;
    probe->heard = 0;
}

static int latency(const struct unit_setup *setup, const struct param_buffer *buffers) {
    (void)setup, (void)buffers;
    return reported_latency;
}

static unsigned process(void *state, const struct block *block) {
    struct probe *probe = state;
    const float sign = block->params[0].value ? -1.0f : 1.0f;
    for (int c = 0; c < block->setup->channels; c++) {
        for (long i = 0, n = probe->heard; i < block->frames; i++, n++) {
            float *sample = &probe->lines[c * probe->delay + n % probe->delay];
            block->out[c][i] = n < probe->delay ? 0 : sign * *sample;
            *sample = block->in[c][i];
        }
    }
    probe->heard += block->frames;
    probe->record->frames += block->frames;
    return 0;
}

void probes_begin(int latency_frames) {
    static struct unit_type type;
    const struct unit_type *gain = registry_find("gain");
    type = (struct unit_type){.name = "probe",
                              .params = gain->params,
                              .param_count = gain->param_count,
                              .needs = needs,
                              .create = create,
                              .destroy = destroy,
                              .reset = reset,
                              .latency = latency,
                              .process = process};
    memset(&probes, 0, sizeof probes);
    reported_latency = latency_frames;
    rig_substitute("gain", &type);
}

void probes_end(void) {
    for (int i = 0; i < probes.created; i++)
        ck_assert_int_eq(probes.records[i].destroyed, 1);
    rig_substitute(NULL, NULL);
}

/* What the fuzz targets share. */
#pragma once

#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "config/load.h"
#include "daemon/control/offline.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* A config either loads, or has errors that are each one line. */
static inline struct plan *fuzz_load(const void *text, size_t size) {
    struct load_report report = {0};
    struct plan *plan = config_load_text(text, size, "/nonexistent/fuzz.conf", &report);
    if (!plan == !report.errors.count)
        abort();
    for (int i = 0; i < report.errors.count; i++) {
        if (strchr(report.errors.lines[i], '\n'))
            abort();
    }
    arena_free(&report.errors.arena);
    return plan;
}

static inline const struct plan *fuzz_plan(void) {
    static const char text[] =
        "chains = { main = { effects = { a = { type = \"svf\"; }; }; }; };"
        "presets = { p = { main = { level = -3; }; }; };"
        "osc = { map = ({ address = \"/t\"; to = \"/main/a/mode\"; action = \"toggle\"; },"
        "{ address = \"/r\"; to = \"/main/a/q\"; action = \"relative\"; },"
        "{ address = \"/p\"; to = [\"/main/mix\", \"/main/level\"]; action = \"pickup\"; },"
        "{ address = \"/b\"; preset = \"p\"; }); };";
    static const struct plan *plan;
    return plan = plan ? plan : fuzz_load(text, sizeof text - 1);
}

/* Whatever was accepted must play, and give numbers. */
static inline void fuzz_play(struct offline *offline) {
    enum { FRAMES = 19 };
    float signal[FRAMES] = {1, -1, 0.5f}, *out[DSP_MAX_CHANNELS] = {signal};
    offline_process(offline, (const float *[DSP_MAX_CHANNELS]){signal}, out, FRAMES);
    for (int i = 0; i < FRAMES; i++) {
        if (!isfinite(signal[i]))
            abort();
    }
}

/* Frees the plan, which may be NULL. */
static inline void fuzz_play_plan(struct plan *plan) {
    char error[GRAPH_ERROR_SIZE];
    struct offline *offline =
        plan ? offline_new(plan, 0, DSP_MIN_RATE, plan->preset_count ? plan->presets : NULL, error)
             : NULL;
    if (offline)
        fuzz_play(offline);
    offline_free(offline);
    plan_free(plan);
}

#include "tests/bench/contender.h"

#include <dlfcn.h>
#include <err.h>
#include <ladspa.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "config/load.h"
#include "daemon/base/clock.h"
#include "dsp/chain.h"
#include "dsp/math/denormals.h"

enum { QUANTUM = 256, TURNS = 1001, FRAMES_A_TURN = 8192, MOST_PORTS = 64 };

static struct arena arena;

static void run_chains(struct contender *self, float **in, float **out, int frames) {
    for (struct chain **chain = self->data; *chain; chain++)
        chain_process(*chain, (const float *const *)in, out, frames);
}

struct plan *load_chain(const char *inside) {
    const char *text = arena_printf(&arena, "chains = { main = { %s }; };", inside);
    struct load_report report = {0};
    struct plan *plan = config_load_text(text, strlen(text), "bench", &report);
    if (!plan)
        errx(1, "%s", report.errors.lines[0]);
    return plan;
}

struct contender contend_chains(int count, const char *format, ...) {
    char *inside = NULL;
    va_list args;
    va_start(args, format);
    if (vasprintf(&inside, format, args) < 0)
        err(1, "vasprintf");
    va_end(args);
    struct plan *plan = load_chain(inside);
    struct chain **chains = arena_alloc(&arena, (size_t)count + 1, sizeof *chains);
    for (int i = 0; i < count; i++)
        chains[i] =
            chain_new(graph_new(&plan->chains[0].plan, &(struct graph_options){BENCH_RATE, 120}));
    plan_free(plan);
    free(inside);
    return (struct contender){run_chains, chains, QUANTUM};
}

static void *symbol(const char *path, const char *name) {
    void *library = dlopen(path, RTLD_NOW), *found = library ? dlsym(library, name) : NULL;
    if (!found)
        errx(1, "%s", dlerror());
    return found;
}

struct faust {
    void *dsp;
    void (*compute)(void *dsp, int frames, float **in, float **out);
};

static void run_faust(struct contender *self, float **in, float **out, int frames) {
    const struct faust *faust = self->data;
    faust->compute(faust->dsp, frames, in, out);
}

struct contender contend_faust(const char *folder, const char *name) {
    const char *path = arena_printf(&arena, "%s/%s.so", folder, name);
    struct faust *faust = arena_alloc(&arena, 1, sizeof *faust);
    void *(*make)(void) = symbol(path, "newmydsp");
    void (*start)(void *, int) = symbol(path, "initmydsp");
    *faust = (struct faust){make(), symbol(path, "computemydsp")};
    start(faust->dsp, BENCH_RATE);
    return (struct contender){run_faust, faust, QUANTUM};
}

struct ladspa {
    const LADSPA_Descriptor *plugin;
    LADSPA_Handle instances[2];
    float controls[MOST_PORTS];
};

static void run_ladspa(struct contender *self, float **in, float **out, int frames) {
    struct ladspa *ladspa = self->data;
    const LADSPA_Descriptor *plugin = ladspa->plugin;
    for (int i = 0, inputs = 0, outputs = 0; inputs < 2; i++) {
        for (unsigned long port = 0; port < plugin->PortCount; port++) {
            const LADSPA_PortDescriptor kind = plugin->PortDescriptors[port];
            if (LADSPA_IS_PORT_AUDIO(kind))
                plugin->connect_port(ladspa->instances[i], port,
                                     LADSPA_IS_PORT_INPUT(kind) ? in[inputs++] : out[outputs++]);
        }
        plugin->run(ladspa->instances[i], (unsigned long)frames);
    }
}

/* Every control stands at two fifths of its range, so that none is off. */
struct contender contend_ladspa(const char *file, const char *label) {
    const LADSPA_Descriptor_Function list =
        symbol(arena_printf(&arena, "/usr/lib/ladspa/%s.so", file), "ladspa_descriptor");
    const LADSPA_Descriptor *plugin = list(0);
    for (unsigned long i = 1; plugin && strcmp(plugin->Label, label) != 0; i++)
        plugin = list(i);
    if (!plugin || plugin->PortCount > MOST_PORTS)
        errx(1, "%s has no plugin %s", file, label);
    struct ladspa *ladspa = arena_alloc(&arena, 1, sizeof *ladspa);
    ladspa->plugin = plugin;
    for (int i = 0; i < 2; i++) {
        ladspa->instances[i] = plugin->instantiate(plugin, BENCH_RATE);
        for (unsigned long port = 0; port < plugin->PortCount; port++) {
            const LADSPA_PortRangeHint hint = plugin->PortRangeHints[port];
            ladspa->controls[port] = 0.6f * hint.LowerBound + 0.4f * hint.UpperBound;
            plugin->connect_port(ladspa->instances[i], port, &ladspa->controls[port]);
        }
        if (plugin->activate)
            plugin->activate(ladspa->instances[i]);
    }
    return (struct contender){run_ladspa, ladspa, QUANTUM};
}

static int ascending(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

double median(double *values, int count) {
    qsort(values, (size_t)count, sizeof *values, ascending);
    return values[count / 2];
}

void measure(struct contender *contenders, int count) {
    static _Alignas(DSP_ALIGN) float buffers[3][DSP_MAX_CHANNELS][BENCH_MOST_FRAMES + 16];
    float *noise[DSP_MAX_CHANNELS], *silence[DSP_MAX_CHANNELS], *out[DSP_MAX_CHANNELS];
    for (int c = 0; c < DSP_MAX_CHANNELS; c++) {
        noise[c] = buffers[0][c];
        silence[c] = buffers[1][c];
        out[c] = buffers[2][c];
        for (int i = 0; i < BENCH_MOST_FRAMES; i++)
            noise[c][i] = (float)(drand48() - 0.5) / 2;
    }
    double(*times)[TURNS] = arena_alloc(&arena, (size_t)count, sizeof *times);
    for (int turn = 0; turn < TURNS; turn++) {
        FOR_EACH (each, contenders, count) {
            /* Peers are given this; sweepd has to see to it itself, as it does in the daemon. */
            const uintptr_t mode = denormals_flush();
            if (each->run == run_chains)
                denormals_restore(mode);
            const uint64_t start = clock_now();
            for (int done = 0; done < FRAMES_A_TURN; done += each->frames)
                each->run(each, each->silent && turn ? silence : noise, out, each->frames);
            times[each - contenders][turn] = (double)(clock_now() - start) / FRAMES_A_TURN;
            denormals_restore(mode);
        }
    }
    for (int i = 0; i < count; i++)
        contenders[i].nanoseconds = median(times[i], TURNS);
}

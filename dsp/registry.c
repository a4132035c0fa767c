#include "dsp/registry.h"

#include <string.h>

#include "dsp/kernel/passes.h"

#define UNIT(name)                                                                                 \
    extern const struct unit_type unit_##name##_baseline, unit_##name##_avx2, unit_##name##_avx512;
#include "dsp/units.def"
#undef UNIT

static const struct unit_type *const baseline_types[] = {
#define UNIT(name) &unit_##name##_baseline,
#include "dsp/units.def"
#undef UNIT
    NULL,
};

static bool always(void) {
    return true;
}

#if defined(__x86_64__)
#define BASELINE_NAME "sse2"

static const struct unit_type *const avx2_types[] = {
#define UNIT(name) &unit_##name##_avx2,
#include "dsp/units.def"
#undef UNIT
    NULL,
};

static const struct unit_type *const avx512_types[] = {
#define UNIT(name) &unit_##name##_avx512,
#include "dsp/units.def"
#undef UNIT
    NULL,
};

static bool has_avx2(void) {
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}

static bool has_avx512(void) {
    return has_avx2() && __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512dq") &&
           __builtin_cpu_supports("avx512bw");
}
#elif defined(__aarch64__)
#define BASELINE_NAME "neon"
#else
#define BASELINE_NAME "generic"
#endif

/* Best first. */
static const struct path {
    const char *name;
    bool (*runs_here)(void);
    const struct unit_type *const *types;
    const struct passes *passes;
} paths[] = {
#if defined(__x86_64__)
    {"avx512", has_avx512, avx512_types, &passes_avx512},
    {"avx2", has_avx2, avx2_types, &passes_avx2},
#endif
    {BASELINE_NAME, always, baseline_types, &passes_baseline},
};

static const struct path *forced;

static const struct path *current_path(void) {
    const struct path *path = forced ? forced : paths;
    while (!path->runs_here())
        path++;
    return path;
}

bool registry_use_path(const char *name) {
    if (!name || !*name) {
        forced = NULL;
        return true;
    }
    for (int i = 0; i < COUNT_OF(paths); i++) {
        if (strcmp(paths[i].name, name) == 0 && paths[i].runs_here()) {
            forced = &paths[i];
            return true;
        }
    }
    return false;
}

const char *registry_path(void) {
    return current_path()->name;
}

const struct passes *registry_passes(void) {
    return current_path()->passes;
}

int registry_count(void) {
    return COUNT_OF(baseline_types) - 1;
}

const struct unit_type *registry_at(int index) {
    return current_path()->types[index];
}

const struct unit_type *registry_find(const char *name) {
    for (const struct unit_type *const *type = current_path()->types; *type; type++) {
        if (strcmp((*type)->name, name) == 0)
            return *type;
    }
    return NULL;
}

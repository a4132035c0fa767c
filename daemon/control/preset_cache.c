#include "daemon/control/preset_cache.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/base/allowance.h"

#define RETRY (30 * SECOND)
enum { QUICK_RETRIES = 2 };

struct cached {
    struct preset_name name;
    float *values;
    bool lasting;
    char *fault;
    struct allowance retries;
    uint64_t retry_at;
    struct cached *next;
};

struct preset_cache {
    struct cached *first;
    unsigned era;
};

static struct cached *find(const struct preset_cache *cache, const char *name) {
    struct cached *cached = cache->first;
    while (cached && strcmp(cached->name.text, name) != 0)
        cached = cached->next;
    return cached;
}

static struct cached *find_or_add(struct preset_cache *cache, const char *name) {
    struct cached *cached = find(cache, name);
    if (cached)
        return cached;
    cached = malloc(sizeof *cached);
    if (!cached)
        abort(); /* as an arena does: there is at most one for each file */
    *cached = (struct cached){preset_name_of(name), .next = cache->first};
    return cache->first = cached;
}

const float *preset_cache_values(const struct preset_cache *cache, const char *name) {
    const struct cached *cached = find(cache, name);
    return cached ? cached->values : NULL;
}

const float *preset_cache_lasting_values(const struct preset_cache *cache, const char *name) {
    const struct cached *cached = find(cache, name);
    return cached && cached->lasting ? cached->values : NULL;
}

void preset_cache_put(struct preset_cache *cache, const struct tree *tree, const char *name,
                      const struct snapshot *snapshot, bool lasting) {
    struct cached *cached = find_or_add(cache, name);
    free(cached->values);
    cached->values = preset_spread(tree, preset_from_snapshot(tree, name, snapshot, 0));
    cached->lasting = lasting;
}

const char *preset_cache_fault(const struct preset_cache *cache, const char *name) {
    const struct cached *cached = find(cache, name);
    return cached && clock_now() < cached->retry_at ? cached->fault : NULL;
}

void preset_cache_note_fault(struct preset_cache *cache, const char *name, const char *fault) {
    struct cached *cached = find_or_add(cache, name);
    free(cached->fault);
    cached->fault = strdup(fault);
    if (!allowance_take(&cached->retries, QUICK_RETRIES, 2 * RETRY))
        cached->retry_at = clock_now() + RETRY;
}

void preset_cache_clear(struct preset_cache *cache) {
    for (struct cached *cached = cache->first, *next; cached; cached = next) {
        next = cached->next;
        free(cached->values);
        free(cached->fault);
        free(cached);
    }
    *cache = (struct preset_cache){.era = cache->era + 1};
}

unsigned preset_cache_era(const struct preset_cache *cache) {
    return cache->era;
}

struct preset_cache *preset_cache_new(void) {
    struct preset_cache *cache = calloc(1, sizeof *cache);
    if (!cache)
        abort(); /* as an arena does */
    return cache;
}

void preset_cache_free(struct preset_cache *cache) {
    preset_cache_clear(cache);
    free(cache);
}

/* What is known of saved presets without reading them again: the values of those that are morphed,
 * and the faults of those that cannot be read. Main thread only. */
#pragma once

#include "daemon/control/presets.h"

struct preset_cache;

struct preset_cache *preset_cache_new(void);
void preset_cache_free(struct preset_cache *cache);

/* For when a file or the tree has changed. It begins a new era: a read that began in an earlier one
 * may be out of date. */
void preset_cache_clear(struct preset_cache *cache);
unsigned preset_cache_era(const struct preset_cache *cache);

/* Values are as preset_spread() gives them. The first is NULL if they are not known; the second
 * also if they are not `lasting`, and so were good only for the bundle that put them there. */
const float *preset_cache_values(const struct preset_cache *cache, const char *name);
const float *preset_cache_lasting_values(const struct preset_cache *cache, const char *name);
void preset_cache_put(struct preset_cache *cache, const struct tree *tree, const char *name,
                      const struct snapshot *snapshot, bool lasting);

/* Each read that fails is logged, so a file that has failed a few times is left alone for a while.
 * Returns its fault meanwhile, else NULL. */
const char *preset_cache_fault(const struct preset_cache *cache, const char *name);
void preset_cache_note_fault(struct preset_cache *cache, const char *name, const char *fault);

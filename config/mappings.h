/* `osc.map` and `midi`: what a controller's messages move. The plan has its chains. */
#pragma once

#include "config/check.h"

extern const char *const midi_source_keys[SOURCE_KINDS];

int midi_source_numbers(enum midi_source_kind kind); /* how many; 1 for a kind that has none */
bool midi_source_allows(enum midi_source_kind kind, enum map_action action);

/* Whether an address has the form that one of `osc.map` must have. */
bool mapping_may_have(const char *address);

/* The addresses of `osc.map` win over those of built-in parameters. This comes before anything that
 * names a parameter is read, and leaves the map's faults to read_osc_map(). */
void claim_osc_map(struct checker *checker, struct plan *plan, const struct setting *map);

void read_osc_map(struct checker *checker, struct plan *plan, const struct setting *map);
void read_midi(struct checker *checker, struct plan *plan, const struct setting *midi);

/* An eq's `file` becomes the settings that a user could have written, under those that they did. */
#pragma once

#include "config/check.h"

/* One for a load. */
struct eq_importer;
struct eq_importer *eq_importer_new(struct checker *checker, struct load_report *report);

/* `group` with the bands and the preamp of its `file`. */
const struct setting *import_eq(struct eq_importer *importer, const struct chain_plan *chain,
                                struct unit_plan *unit, const struct setting *group);

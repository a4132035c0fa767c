/* From text to settings, through libconfig. */
#pragma once

#include "config/report.h"

/* The file's top group, in `arena`; NULL if its syntax is past reading. There may be errors even
 * when there is a group. */
const struct setting *parse_config(const char *text, const char *path, struct arena *arena,
                                   struct load_report *report);

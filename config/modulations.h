/* `mod`: which modulator moves which parameter, and the live amount of each modulation. */
#pragma once

#include "config/run_order.h"

/* The `mod` of a unit or of one of its bands, and the parameters that it may move. */
struct mod_targets {
    const struct setting *mod; /* may be NULL */
    const char *path;          /* below which the amounts lie: "wah/mod" */
    int unit;
    struct strings names;
    int *params; /* one for each name */
};

void read_modulations(struct checker *checker, struct chain_plan *chain, struct run_order *order,
                      const struct mod_targets *targets);

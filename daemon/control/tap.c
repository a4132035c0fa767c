#include "daemon/control/tap.h"

#include <math.h>
#include <string.h>

#include "daemon/base/clock.h"

#define NEW_TEMPO 0.3 /* an interval this far from the mean is meant, and not a sloppy tap */

static double mean_interval(const struct tap *tap) {
    return (tap->times[tap->count - 1] - tap->times[0]) / (tap->count - 1);
}

static void keep_last(struct tap *tap, int count) {
    memmove(tap->times, tap->times + tap->count - count, count * sizeof *tap->times);
    tap->count = count;
}

void tap_tempo(struct tap *tap, struct tree *tree, struct origin origin) {
    const double seconds = (double)origin.time / SECOND;
    if (tap->count) {
        const double interval = seconds - tap->times[tap->count - 1];
        if (interval < 30 / tempo_param.max)
            return; /* a switch that bounced */
        if (interval > 60 / tempo_param.min)
            keep_last(tap, 0);
        else if (tap->count > 1 && fabs(interval / mean_interval(tap) - 1) > NEW_TEMPO)
            keep_last(tap, 1);
        else if (tap->count == TAP_MEMORY)
            keep_last(tap, TAP_MEMORY - 1);
    }
    tap->times[tap->count++] = seconds;

    /* The nearest beat moves a long sweep least, but within a run the old tempo says nothing. */
    const bool in_run = tap->count > 1 && tap->moves == tree_beat_moves(tree);
    tap->beat = in_run ? tap->beat + 1 : round(tree_beat(tree, origin.time));
    tree_begin(tree);
    if (tap->count > 1)
        tree_set(tree, (struct change){tree_tempo(tree), 60 / mean_interval(tap), GLIDE_DEFAULT},
                 origin);
    if (tree_move_beat(tree, tap->beat, origin.time, true))
        tap->moves = tree_beat_moves(tree);
    tree_commit(tree);
}

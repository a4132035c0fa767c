/* Finds the tempo and the phase of MIDI clock from when its ticks arrive. It reads no clock and
 * changes nothing else. All times are in seconds. */
#pragma once

#include <stdint.h>

#include "daemon/midi/jitter.h"

enum { TICKS_PER_BEAT = 24, TICK_MEMORY = 1024 };

#define TICK_SILENCE 0.5 /* with no tick for this long, the clock has ended */

struct tick {
    int64_t number;
    double time;
};

struct tick_line {
    struct tick through;
    double period;
    int count; /* of the ticks that it rests on; 0 for no line */
};

/* Starts zeroed. */
struct tick_fit {
    struct tick ticks[TICK_MEMORY]; /* a ring */
    int newest;
    int kept;   /* the latest ticks that may bear on the line */
    int strays; /* the latest ticks, all off the line */
    bool cued;  /* a transport message came among them, or just now */
    struct jitter jitter;
    struct tick_line line;
    bool trusted;
    bool heir;      /* the line took over from one that was trusted */
    int failures;   /* lines in a row that were never trusted */
    double backlog; /* ticks beyond what the fastest clock sends */
};

struct tick_reading {
    enum {
        TICK_FLOOD,  /* too many to be a clock's; they are not counted */
        TICK_FIRST,  /* after silence or a flood, so the count says nothing of the time between */
        TICK_UNSURE, /* there is no line yet, or it is off the line */
        TICK_ON_NEW_LINE, /* the tempo has changed, and is not known yet; the phase is */
        TICK_ON_LINE,
    } kind;
    struct tick tick; /* counted with the lost ones and without the doubled ones, once that shows */

    /* On a line, the tick's time is without its jitter. These are for TICK_ON_LINE alone. */
    double tempo, doubt; /* the true tempo is no further off than `doubt` */
};

struct tick_reading tick_fit_take(struct tick_fit *fit, double time);

/* The sender may begin its ticks anew here, so a gap is no sign of lost ones. */
void tick_fit_cue(struct tick_fit *fit);

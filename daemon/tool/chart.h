/* A response, drawn in the terminal or as SVG. */
#pragma once

#include <stdio.h>

#include "dsp/response.h"

struct trace {
    const char *label;
    const double complex *gain;
};

struct chart {
    const char *title;
    const double *hz; /* evenly spaced in pitch */
    int count;
    struct trace traces[DSP_MAX_CHANNELS];
    int trace_count;
};

struct scale {
    double bottom, top, step;
};

double chart_db(double complex gain); /* no lower than -300 */
double chart_degrees(double complex gain);

/* Off the bottom of the chart, where a phase would be that of rounding noise. */
bool chart_is_faint(double complex gain, struct scale db_scale);
struct scale chart_db_scale(const struct chart *chart);

/* From 0 at the left to 1 at the right. */
double chart_across(const struct chart *chart, double hz);

/* The next frequency above `hz` that gets a label: 20, 50, 100, 200, ... */
double chart_next_mark(double hz);
const char *chart_mark_text(double hz, char text[16]);

void chart_print(FILE *out, const struct chart *chart, int columns);
void chart_write_svg(FILE *out, const struct chart *chart);

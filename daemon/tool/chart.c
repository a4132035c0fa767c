/* The scales, and the chart for a terminal. */
#include "daemon/tool/chart.h"

#include <math.h>
#include <string.h>

enum { MARGIN = 8, MAX_COLUMNS = 200, ROWS_PER_STEP = 2, MAX_STEPS = 9, MAX_ROWS = 32 };
#define DEEPEST 72.0 /* dB below the peak */

double chart_db(double complex gain) {
    return 20 * log10(fmax(cabs(gain), 1e-15));
}

double chart_degrees(double complex gain) {
    return carg(gain) * (180 / M_PI);
}

bool chart_is_faint(double complex gain, struct scale db_scale) {
    return chart_db(gain) < db_scale.bottom - db_scale.step / 2;
}

struct scale chart_db_scale(const struct chart *chart) {
    double high = -INFINITY, low = INFINITY;
    for (int t = 0; t < chart->trace_count; t++) {
        for (int i = 0; i < chart->count; i++) {
            high = fmax(high, chart_db(chart->traces[t].gain[i]));
            low = fmin(low, chart_db(chart->traces[t].gain[i]));
        }
    }
    low = fmax(low, high - DEEPEST) - 0.5;
    struct scale scale = {.step = 1.5};
    do {
        scale.step *= 2;
        scale.top = scale.step * ceil((high + 0.5) / scale.step);
        scale.bottom = scale.step * floor(low / scale.step);
    } while (scale.top - scale.bottom > MAX_STEPS * scale.step);
    return scale;
}

double chart_across(const struct chart *chart, double hz) {
    return log(hz / chart->hz[0]) / log(chart->hz[chart->count - 1] / chart->hz[0]);
}

double chart_next_mark(double hz) {
    const double decade = pow(10, floor(log10(hz) + 1e-9)), digit = hz / decade + 1e-6;
    return decade * (digit < 2 ? 2 : digit < 5 ? 5 : 10);
}

const char *chart_mark_text(double hz, char text[16]) {
    snprintf(text, 16, hz < 1000 ? "%g" : "%gk", hz < 1000 ? hz : hz / 1000);
    return text;
}

static char symbol_of(int trace) {
    return "*o+x#@"[trace % 6];
}

static void print_panel(FILE *out, const struct chart *chart, int columns, struct scale scale,
                        double (*value)(double complex), const char *unit) {
    const int rows = ROWS_PER_STEP * (int)lround((scale.top - scale.bottom) / scale.step) + 1;
    const struct scale levels = chart_db_scale(chart);
    char cells[MAX_ROWS][MAX_COLUMNS];
    memset(cells, ' ', sizeof cells);
    for (double hz = chart->hz[0]; (hz = chart_next_mark(hz)) <= chart->hz[chart->count - 1];) {
        for (int row = 0; row < rows; row += ROWS_PER_STEP)
            cells[row][lround(chart_across(chart, hz) * (columns - 1))] = '.';
    }
    for (int t = chart->trace_count - 1; t >= 0; t--) {
        for (int i = 0; i < chart->count; i++) {
            const long row =
                lround((scale.top - value(chart->traces[t].gain[i])) / scale.step * ROWS_PER_STEP);
            if (row >= 0 && row < rows && !chart_is_faint(chart->traces[t].gain[i], levels))
                cells[row][lround(chart_across(chart, chart->hz[i]) * (columns - 1))] =
                    symbol_of(t);
        }
    }
    fprintf(out, "%*s\n", MARGIN - 2, unit);
    for (int row = 0; row < rows; row++) {
        if (row % ROWS_PER_STEP)
            fprintf(out, "%*s |%.*s\n", MARGIN - 2, "", columns, cells[row]);
        else
            fprintf(out, "%*g +%.*s\n", MARGIN - 2, scale.top - row * scale.step / ROWS_PER_STEP,
                    columns, cells[row]);
    }
}

static void print_axis(FILE *out, const struct chart *chart, int columns) {
    char text[16];
    int used = fprintf(out, "%*s", MARGIN - 2, "Hz");
    for (double hz = chart->hz[0]; (hz = chart_next_mark(hz)) <= chart->hz[chart->count - 1];) {
        const int end = MARGIN + (int)lround(chart_across(chart, hz) * (columns - 1)) + 2;
        if (end - used > (int)strlen(chart_mark_text(hz, text)))
            used += fprintf(out, "%*s", end - used, text);
    }
    fputc('\n', out);
}

void chart_print(FILE *out, const struct chart *chart, int columns) {
    columns = (int)fmin(fmax(columns - MARGIN - 2, 20), MAX_COLUMNS);
    fprintf(out, "%s\n", chart->title);
    for (int t = 0; chart->trace_count > 1 && t < chart->trace_count; t++)
        fprintf(out, "  %c %s\n", symbol_of(t), chart->traces[t].label);
    print_panel(out, chart, columns, chart_db_scale(chart), chart_db, "dB");
    print_axis(out, chart, columns);
    print_panel(out, chart, columns, (struct scale){-180, 180, 90}, chart_degrees, "deg");
    print_axis(out, chart, columns);
}

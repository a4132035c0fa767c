/* The titles and labels are made of names from a config, which need no escaping. */
#include <math.h>
#include <string.h>

#include "daemon/tool/chart.h"

enum { WIDTH = 760, HEIGHT = 470, LEFT = 56, RIGHT = WIDTH - 20 };

static const char *const colors[] = {"#1565c0", "#d84315", "#2e7d32", "#8e24aa",
                                     "#f9a825", "#00838f", "#6d4c41", "#c2185b"};

struct panel {
    int top, height;
    struct scale scale;
    double (*value)(double complex);
    const char *unit;
};

static double x_of(const struct chart *chart, double hz) {
    return LEFT + (RIGHT - LEFT) * chart_across(chart, hz);
}

static double y_of(const struct panel *panel, double value) {
    return panel->height * (panel->scale.top - value) / (panel->scale.top - panel->scale.bottom);
}

static void write_grid(FILE *out, const struct chart *chart, const struct panel *panel) {
    const struct scale scale = panel->scale;
    char text[16];
    for (int i = 0; scale.top - i * scale.step >= scale.bottom; i++) {
        const double value = scale.top - i * scale.step, y = panel->top + y_of(panel, value);
        fprintf(out,
                "<path d=\"M%d %.1fH%d\" stroke=\"%s\"/>"
                "<text x=\"%d\" y=\"%.1f\" text-anchor=\"end\">%g</text>\n",
                LEFT, y, RIGHT, value == 0 ? "#999" : "#ddd", LEFT - 6, y + 4, value);
    }
    for (double hz = chart->hz[0]; (hz = chart_next_mark(hz)) <= chart->hz[chart->count - 1];)
        fprintf(out,
                "<path d=\"M%.1f %dv%d\" stroke=\"#ddd\"/>"
                "<text x=\"%.1f\" y=\"%d\" text-anchor=\"middle\">%s</text>\n",
                x_of(chart, hz), panel->top, panel->height, x_of(chart, hz),
                panel->top + panel->height + 15, chart_mark_text(hz, text));
    fprintf(out,
            "<text transform=\"translate(14 %d) rotate(-90)\" text-anchor=\"middle\">%s</text>"
            "<text x=\"%d\" y=\"%d\">Hz</text>\n",
            panel->top + panel->height / 2, panel->unit, LEFT, panel->top + panel->height + 15);
}

static void write_panel(FILE *out, const struct chart *chart, const struct panel *panel) {
    const struct scale levels = chart_db_scale(chart);
    write_grid(out, chart, panel);
    fprintf(out, "<svg y=\"%d\" height=\"%d\" fill=\"none\" stroke-width=\"1.7\">\n", panel->top,
            panel->height);
    for (int t = chart->trace_count - 1; t >= 0; t--) {
        fprintf(out, "<path stroke=\"%s\" d=\"", colors[t % COUNT_OF(colors)]);
        double last = NAN;
        for (int i = 0; i < chart->count; i++) {
            if (panel->value == chart_degrees && chart_is_faint(chart->traces[t].gain[i], levels)) {
                last = NAN;
                continue;
            }
            const double value = panel->value(chart->traces[t].gain[i]);
            const bool joined = fabs(value - last) < 180; /* but not where the phase wraps */
            fprintf(out, "%c%.1f %.1f", joined ? 'L' : 'M', x_of(chart, chart->hz[i]),
                    fmin(y_of(panel, value), panel->height + 20));
            last = value;
        }
        fputs("\"/>\n", out);
    }
    fputs("</svg>\n", out);
}

void chart_write_svg(FILE *out, const struct chart *chart) {
    fprintf(out,
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%d\" viewBox=\"0 0 %d "
            "%d\" "
            "font-family=\"sans-serif\" font-size=\"12\" fill=\"#333\">\n<title>%s</title>\n"
            "<rect width=\"100%%\" height=\"100%%\" fill=\"#fff\"/>\n"
            "<text x=\"%d\" y=\"20\" font-size=\"14\" font-weight=\"bold\">%s</text>\n",
            WIDTH, HEIGHT, WIDTH, HEIGHT, chart->title, LEFT, chart->title);
    for (int t = 0, x = LEFT; chart->trace_count > 1 && t < chart->trace_count; t++) {
        fprintf(out, "<text x=\"%d\" y=\"39\" fill=\"%s\">%s</text>\n", x,
                colors[t % COUNT_OF(colors)], chart->traces[t].label);
        x += 7 * (int)strlen(chart->traces[t].label) + 14;
    }
    write_panel(out, chart, &(struct panel){50, 240, chart_db_scale(chart), chart_db, "dB"});
    write_panel(out, chart, &(struct panel){324, 120, {-180, 180, 90}, chart_degrees, "degrees"});
    fputs("</svg>\n", out);
}

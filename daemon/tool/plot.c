#include <getopt.h>
#include <math.h>
#include <string.h>
#include <strings.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "daemon/base/log.h"
#include "daemon/base/program.h"
#include "daemon/tool/chart.h"
#include "daemon/tool/local.h"

enum { POINTS = 512, LONGEST_SECONDS = 60, MAX_CHAINS = 8 };
#define LOWEST_HZ 10.0

struct plot_options {
    const char *config, *path, *chains[MAX_CHAINS];
    int chain_count;
    double rate;
    bool csv;
};

struct plot {
    struct arena arena;
    struct chart chart;
    struct response *responses[MAX_CHAINS];
    double hz[POINTS];
};

/* One for each group of channels that behave alike. */
static void add_traces(struct plot *plot, const struct chain_plan *chain,
                       const struct response *response, bool named) {
    for (int c = 0; c < chain->channels && plot->chart.trace_count < DSP_MAX_CHANNELS; c++) {
        const char *label = named ? chain->name : "";
        int first = -1, alike = 0;
        for (int other = 0; other < chain->channels; other++) {
            if (response->gain[other] != response->gain[c])
                continue;
            first = alike++ ? first : other;
            label = arena_printf(&plot->arena, "%s%s%s", label, *label ? " " : "",
                                 chain->positions[other]);
        }
        if (first == c)
            plot->chart.traces[plot->chart.trace_count++] =
                (struct trace){alike == chain->channels ? chain->name : label, response->gain[c]};
    }
}

static bool measure(struct plot *plot, const struct plan *plan, const struct plot_options *asked) {
    const struct response_request wanted = {
        (float)asked->rate, plan->tempo, NULL,
        plot->hz,           POINTS,      (int)(LONGEST_SECONDS * asked->rate)};
    response_log_frequencies(plot->hz, POINTS, LOWEST_HZ, 0.49 * asked->rate);
    plot->chart = (struct chart){.hz = plot->hz, .count = POINTS};
    const char *subject = "Response";
    for (int i = 0; i == 0 || i < asked->chain_count; i++) {
        const int index = local_chain(plan, asked->chains[i]);
        if (index < 0)
            return false;
        const struct chain_plan *chain = &plan->chains[index].plan;
        plot->responses[i] = response_new(chain, &wanted);
        if (!plot->responses[i])
            return !tool_fail("this chain needs too much memory at this rate");
        response_measure(plot->responses[i]);
        if (!plot->responses[i]->settled)
            log_line(LOG_WARNING, "%s still rings after %d s or oscillates, so its plot is rough",
                     chain->name, LONGEST_SECONDS);
        add_traces(plot, chain, plot->responses[i], asked->chain_count > 1);
        subject = asked->chain_count > 1 ? subject : chain->name;
    }
    plot->chart.title = arena_printf(&plot->arena, "%s at %g Hz", subject, asked->rate);
    return true;
}

static void write_csv(FILE *out, const struct chart *chart) {
    if (chart->trace_count > 1)
        log_line(LOG_WARNING, "the responses differ; this is that of %s", chart->traces[0].label);
    fputs("hz,db,degrees\n", out);
    for (int i = 0; i < chart->count; i++)
        fprintf(out, "%.9g,%.5f,%.4f\n", chart->hz[i], chart_db(chart->traces[0].gain[i]),
                chart_degrees(chart->traces[0].gain[i]));
}

static int show(const struct chart *chart, const struct plot_options *asked, const char *config) {
    struct winsize terminal = {.ws_col = 80};
    struct output_file output;
    if (asked->path) {
        const char *dot = strrchr(asked->path, '.');
        if (!output_open(&output, asked->path, &config, 1))
            return TOOL_FAILED;
        const bool csv = asked->csv || (dot && strcasecmp(dot, ".csv") == 0);
        (csv ? write_csv : chart_write_svg)(output.stream, chart);
        return output_close(&output, true);
    }
    ioctl(STDOUT_FILENO, TIOCGWINSZ, &terminal);
    if (asked->csv)
        write_csv(stdout, chart);
    else
        chart_print(stdout, chart, terminal.ws_col ? terminal.ws_col : 80);
    return TOOL_DONE;
}

static int run(const struct tool_options *options, int argc, char **argv) {
    (void)options;
    static const struct option known[] = {
        {"config", required_argument, NULL, 'c'}, {"chain", required_argument, NULL, 'n'},
        {"rate", required_argument, NULL, 'r'},   {"csv", no_argument, NULL, 'v'},
        {"output", required_argument, NULL, 'o'}, {0}};
    struct plot_options asked = {.rate = 48000};
    for (int option; (option = getopt_long(argc, argv, "c:o:", known, NULL)) != -1;) {
        if (option == 'c')
            asked.config = optarg;
        else if (option == 'o')
            asked.path = optarg;
        else if (option == 'v')
            asked.csv = true;
        else if (option == 'n' && asked.chain_count < MAX_CHAINS)
            asked.chains[asked.chain_count++] = optarg;
        else if (option != 'r' ||
                 !program_number("--rate", optarg, DSP_MIN_RATE, DSP_MAX_RATE, &asked.rate))
            return TOOL_USAGE;
    }
    if (optind < argc)
        return TOOL_USAGE;
    struct plan *plan = local_load(asked.config);
    struct plot plot = {0};
    const int status =
        plan && measure(&plot, plan, &asked) ? show(&plot.chart, &asked, plan->path) : TOOL_FAILED;
    for (int i = 0; i < MAX_CHAINS; i++)
        response_free(plot.responses[i]);
    arena_free(&plot.arena);
    plan_free(plan);
    return status;
}

DEFINE_COMMAND(plot) = {
    .name = "plot",
    .usage = "-c FILE [--chain NAME]... [--rate HZ] [--csv | -o FILE.svg]",
    .help = "show a chain's small-signal response, with modulation at rest",
    .run = run,
};

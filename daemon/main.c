/* sweepd: the command line, and the life of the parts. */
#include <getopt.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sysexits.h>

#include "config/load.h"
#include "daemon/base/log.h"
#include "daemon/base/program.h"
#include "daemon/osc/osc.h"
#include "daemon/service.h"
#include "daemon/web/web.h"

enum { EXIT_USAGE = 2, GO_ON = -1 };

static const char no_resources[] = "cannot start: out of memory or file descriptors";

static const char usage[] =
    "Usage: sweepd [-c FILE] [--listen ADDR] [--port N] [--web-port N] [--state-dir DIR] [-v]\n";

static const char help[] =
    "\nHosts chains of filters, phasers and flangers as PipeWire nodes, played over OSC.\n\n"
    "  -c, --config FILE    else ~/.config/sweepd/sweepd.conf, else /etc/sweepd/sweepd.conf,\n"
    "                       else a built-in one\n"
    "      --listen ADDR    the address for OSC and the panel; 0.0.0.0 or :: lets tablets in\n"
    "      --port N         the OSC port, UDP and TCP (9900)\n"
    "      --web-port N     the port of the panel and OSCQuery (9901)\n"
    "      --state-dir DIR  where live values and presets are saved (~/.local/state/sweepd)\n"
    "  -v, --verbose        log more\n"
    "  -h, --help\n"
    "      --version\n\n"
    "SIGHUP reloads the config. SIGTERM and SIGINT fade out, save and exit. See also sweepctl.\n";

static bool read_option(int option, struct core_options *options) {
    switch (option) {
    case 'c':
        options->config = optarg;
        return true;
    case 'l':
        options->listen = strcmp(optarg, "localhost") == 0 ? "127.0.0.1" : optarg;
        if (!config_is_address(options->listen))
            log_line(LOG_ERR, "sweepd: --listen takes a numeric address, such as 0.0.0.0 or ::");
        return config_is_address(options->listen);
    case 'p':
        return program_integer("--port", optarg, 1, MAX_PORT, &options->port);
    case 'w':
        return program_integer("--web-port", optarg, 1, MAX_PORT, &options->web_port);
    case 's':
        options->state_dir = optarg;
        return *optarg;
    case 'v':
        log_set_level(LOG_DEBUG);
        return true;
    default:
        return false;
    }
}

/* An exit status, or GO_ON. */
static int read_options(int argc, char **argv, struct core_options *options) {
    static const struct option known[] = {{"config", required_argument, NULL, 'c'},
                                          {"listen", required_argument, NULL, 'l'},
                                          {"port", required_argument, NULL, 'p'},
                                          {"web-port", required_argument, NULL, 'w'},
                                          {"state-dir", required_argument, NULL, 's'},
                                          {"verbose", no_argument, NULL, 'v'},
                                          {"help", no_argument, NULL, 'h'},
                                          {"version", no_argument, NULL, 'V'},
                                          {0}};
    bool fine = true;
    for (int option; fine && (option = getopt_long(argc, argv, "c:vh", known, NULL)) != -1;) {
        if (option == 'h')
            return printf("%s%s", usage, help) < 0;
        if (option == 'V')
            return puts("sweepd " SWEEPD_VERSION) < 0;
        fine = read_option(option, options);
    }
    if (fine && optind < argc)
        log_line(LOG_ERR, "sweepd: unexpected \"%s\"; a config goes after -c", argv[optind]);
    if (fine && optind == argc)
        return GO_ON;
    fputs(usage, stderr);
    return EXIT_USAGE;
}

static char *default_state_dir(void) {
    const char *given = getenv("STATE_DIRECTORY");
    return given && *given ? strndup(given, strcspn(given, ":"))
                           : config_user_path("XDG_STATE_HOME", ".local/state", "sweepd");
}

static int serve(sd_event *loop, const struct core_options *options) {
    enum load_result result;
    struct core *core = core_new(loop, options, &result);
    if (!core)
        return result == LOAD_BAD_CONFIG ? EX_CONFIG : EXIT_FAILURE;
    const char *path = core_plan(core)->path;
    log_line(LOG_INFO, "sweepd " SWEEPD_VERSION ", with %s", path ? path : "the built-in config");

    struct control *control = control_new(core);
    if (!control)
        log_line(LOG_ERR, "%s", no_resources);
    struct osc *osc = control ? osc_start(control) : NULL;
    struct web *web = osc ? web_start(osc_peer_context(osc)) : NULL;
    struct audio *audio = web ? audio_start(control) : NULL;
    const bool served = audio && service_run(core, audio);
    audio_stop(audio);
    web_stop(web);
    osc_stop(osc);
    control_free(control);
    core_free(core);
    return served ? EXIT_SUCCESS : EXIT_FAILURE;
}

int main(int argc, char **argv) {
    struct core_options options = {0};
    int status = read_options(argc, argv, &options);
    if (status != GO_ON)
        return status;
    if (!program_choose_kernels())
        return EXIT_USAGE;
    service_prepare();

    sd_event *loop = NULL;
    if (sd_event_new(&loop) < 0) {
        log_line(LOG_ERR, "%s", no_resources);
        return EXIT_FAILURE;
    }
    char *state_dir = options.state_dir ? NULL : default_state_dir();
    if (state_dir)
        options.state_dir = state_dir;
    status = serve(loop, &options);
    free(state_dir);
    sd_event_unref(loop);
    return status;
}

#include "daemon/service.h"

#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <systemd/sd-daemon.h>

#include "daemon/base/log.h"
#include "daemon/base/timer.h"

#define STATUS_DELAY (200 * MILLISECOND)
enum { FEEDS_PER_TIMEOUT = 4, WANTED_FILES = 16384, STATUS_SIZE = 300 };

static const int signals[] = {SIGHUP, SIGINT, SIGTERM};

struct service {
    struct core *core;
    struct audio *audio;
    struct core_hook hook;
    struct timer watchdog, status;
    uint64_t feed_interval;
    sd_event_source *signals[COUNT_OF(signals)];
    int reloads; /* that SIGHUP asked for, and that have not ended */
    bool stopping, hung;
    char said[STATUS_SIZE];
};

void service_prepare(void) {
    sigset_t set;
    sigemptyset(&set);
    for (int i = 0; i < COUNT_OF(signals); i++)
        sigaddset(&set, signals[i]);
    sigprocmask(SIG_BLOCK, &set, NULL);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);

    /* Each PipeWire node takes several descriptors, and there may be hundreds. */
    struct rlimit files;
    if (getrlimit(RLIMIT_NOFILE, &files) == 0 && files.rlim_cur < WANTED_FILES) {
        files.rlim_cur = files.rlim_max < WANTED_FILES ? files.rlim_max : WANTED_FILES;
        setrlimit(RLIMIT_NOFILE, &files);
    }
}

static void on_faded(void *user) {
    const struct service *service = user;
    sd_event_exit(core_loop(service->core), 0);
}

static void on_reloaded(void *user, const char *errors) {
    (void)errors; /* they are in the log */
    struct service *service = user;
    if (--service->reloads == 0 && !service->stopping)
        sd_notify(0, "READY=1");
}

static int on_signal(sd_event_source *source, const struct signalfd_siginfo *info, void *user) {
    (void)source;
    struct service *service = user;
    if (service->stopping)
        return 0;
    if (info->ssi_signo == SIGHUP) {
        sd_notify(0, "RELOADING=1");
        service->reloads++;
        reloader_ask(core_reloader(service->core), (struct completion){on_reloaded, service});
        return 0;
    }
    service->stopping = true;
    sd_notify(0, "STOPPING=1");
    audio_fade_out(service->audio, on_faded, service);
    return 0;
}

/* That this runs at all shows that the main loop is alive. */
static void on_watchdog(void *user) {
    struct service *service = user;
    const bool alive = audio_is_alive(service->audio);
    if (alive)
        sd_notify(0, "WATCHDOG=1");
    else if (!service->hung)
        log_line(LOG_ERR, "the audio thread does not answer");
    service->hung = !alive;
    timer_at(&service->watchdog, clock_now() + service->feed_interval);
}

static void send_status(void *user) {
    struct service *service = user;
    const struct plan *plan = core_plan(service->core);
    json_t *status = core_status(service->core);
    const char *problem = json_string_value(json_array_get(json_object_get(status, "problems"), 0));
    int playing = 0;
    for (int i = 0; i < plan->chain_count; i++)
        playing += handle_status(core_handle(service->core, i)).running;
    char line[STATUS_SIZE];
    if (problem)
        snprintf(line, sizeof line, "%s", problem);
    else
        snprintf(line, sizeof line, "%d of %d chains playing; OSC on port %d", playing,
                 plan->chain_count, plan->osc.port);
    json_decref(status);
    for (char *end = line; (end = strchr(end, '\n'));)
        *end = ' ';
    text_disarm(line);
    if (strcmp(line, service->said) != 0)
        sd_notifyf(0, "STATUS=%s", line);
    snprintf(service->said, sizeof service->said, "%s", line);
}

static void on_news(void *user) {
    struct service *service = user;
    timer_by(&service->status, clock_now() + STATUS_DELAY);
}

bool service_run(struct core *core, struct audio *audio) {
    sd_event *loop = core_loop(core);
    struct service service = {.core = core, .audio = audio};
    service.hook =
        (struct core_hook){.running_changed = on_news, .status_changed = on_news, .user = &service};
    bool fine = timer_open(&service.watchdog, loop, on_watchdog, &service) &&
                timer_open(&service.status, loop, send_status, &service);
    for (int i = 0; fine && i < COUNT_OF(signals); i++)
        fine = sd_event_add_signal(loop, &service.signals[i], signals[i], on_signal, &service) >= 0;

    if (fine) {
        uint64_t timeout_us = 0;
        if (sd_watchdog_enabled(0, &timeout_us) > 0) {
            service.feed_interval = timeout_us * 1000 / FEEDS_PER_TIMEOUT;
            on_watchdog(&service);
        }
        core_attach(core, &service.hook);
        on_news(&service);
        sd_notify(0, "READY=1");
        fine = sd_event_loop(loop) >= 0;
        core_finish_work(core); /* while those who asked for it can still be answered */
        core_detach(core, &service.hook);
    }
    if (!fine)
        log_line(LOG_ERR, "the main loop failed: out of memory or file descriptors");
    for (int i = 0; i < COUNT_OF(signals); i++)
        sd_event_source_disable_unref(service.signals[i]);
    timer_close(&service.watchdog);
    timer_close(&service.status);
    return fine;
}

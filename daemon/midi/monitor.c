#include "daemon/midi/monitor.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "config/text_file.h"
#include "daemon/base/allowance.h"
#include "daemon/base/timer.h"

#define LINE_INTERVAL (5 * MILLISECOND)
enum { LINE_BURST = 200, LINE_SIZE = 600 };

struct monitor {
    struct core *core;
    struct midi_watch *watch;
    struct core_hook hook;
    struct timer tidy;
    struct allowance lines;
    int left_out;

    bool in_message, open;
    int outcomes;
    char line[LINE_SIZE];
};

bool monitor_is_watched(const struct monitor *monitor) {
    return monitor->watch->count > 0;
}

bool monitor_is_open(const struct monitor *monitor) {
    return monitor->open;
}

static void tell(const struct monitor *monitor) {
    struct arena arena = {0};
    midi_watch_tell(monitor->watch, text_printable(&arena, monitor->line));
    arena_free(&arena);
}

static bool start_line(struct monitor *monitor) {
    const bool watched = monitor_is_watched(monitor);
    monitor->open = watched && allowance_take(&monitor->lines, LINE_BURST, LINE_INTERVAL);
    monitor->left_out += watched && !monitor->open;
    monitor->outcomes = 0;
    *monitor->line = 0;
    return monitor->open;
}

/* In the config's words. */
static void describe(struct midi_event event, char *text, size_t size) {
    static const char *const transport[] = {"clock", "", "start", "continue", "stop"};
    const int kind = midi_event_kind(event), channel = midi_event_channel(event);
    if (kind >= MIDI_CLOCK)
        (void)snprintf(text, size, "%s", transport[kind - MIDI_CLOCK]);
    else if (kind == MIDI_SONG_POSITION)
        (void)snprintf(text, size, "song position %d", midi_event_wide(event));
    else if (kind == MIDI_PROGRAM_CHANGE)
        (void)snprintf(text, size, "channel %d program %d", channel, event.number);
    else if (kind == MIDI_PITCH_BEND)
        (void)snprintf(text, size, "channel %d pitchbend = %d", channel, midi_event_wide(event));
    else if (kind == MIDI_PRESSURE)
        (void)snprintf(text, size, "channel %d pressure = %d", channel, event.number);
    else
        (void)snprintf(text, size, "channel %d %s %d = %d", channel,
                       kind == MIDI_CONTROL_CHANGE ? "cc" : "note", event.number,
                       kind == MIDI_NOTE_OFF ? 0 : event.value);
}

bool monitor_begin(struct monitor *monitor, struct midi_event event) {
    monitor->in_message = true;
    if (start_line(monitor))
        describe(event, monitor->line, sizeof monitor->line);
    return monitor->open;
}

void monitor_add(struct monitor *monitor, const char *format, ...) {
    if (monitor->in_message ? !monitor->open : !start_line(monitor))
        return;
    char text[LINE_SIZE];
    va_list list;
    va_start(list, format);
    (void)vsnprintf(text, sizeof text, format, list);
    va_end(list);
    const size_t used = strlen(monitor->line);
    (void)snprintf(monitor->line + used, sizeof monitor->line - used, "%s%.500s",
                   monitor->outcomes++ ? "; "
                   : used              ? ": "
                                       : "",
                   text);
    if (!monitor->in_message)
        monitor_end(monitor);
}

void monitor_end(struct monitor *monitor) {
    if (monitor->open && !monitor->outcomes)
        strncat(monitor->line, ": not mapped", sizeof monitor->line - 1 - strlen(monitor->line));
    if (monitor->open)
        tell(monitor);
    monitor->in_message = monitor->open = false;
}

/* Nobody says when a watcher has gone. */
static void tidy(void *user) {
    struct monitor *monitor = user;
    midi_watch_remove(monitor->watch, NULL);
    if (monitor->left_out) {
        (void)snprintf(monitor->line, sizeof monitor->line, "%d more came too fast to show",
                       monitor->left_out);
        tell(monitor);
    }
    monitor->left_out = 0;
    if (monitor_is_watched(monitor))
        timer_at(&monitor->tidy, clock_now() + SECOND);
    else
        core_listening_changed(monitor->core);
}

static void on_listening_changed(void *user) {
    struct monitor *monitor = user;
    if (monitor_is_watched(monitor))
        timer_by(&monitor->tidy, clock_now() + SECOND);
}

struct monitor *monitor_new(struct control *control) {
    struct monitor *monitor = malloc(sizeof *monitor);
    if (!monitor)
        return NULL;
    *monitor = (struct monitor){control_core(control),
                                control_midi_watch(control),
                                {.listening_changed = on_listening_changed, .user = monitor}};
    if (!timer_open(&monitor->tidy, core_loop(monitor->core), tidy, monitor)) {
        free(monitor);
        return NULL;
    }
    core_attach(monitor->core, &monitor->hook);
    on_listening_changed(monitor);
    return monitor;
}

void monitor_free(struct monitor *monitor) {
    if (!monitor)
        return;
    core_detach(monitor->core, &monitor->hook);
    timer_close(&monitor->tidy);
    free(monitor);
}

/* `sweepctl devices`: what the daemon sees, or with no daemon, what this user's PipeWire has. */
#include <string.h>

#include "daemon/base/log.h"
#include "daemon/pipewire/devices.h"
#include "daemon/pipewire/session.h"
#include "daemon/tool/json_output.h"
#include "daemon/tool/remote.h"
#include "daemon/tool/remote_find.h"

static void ignore(void *user) {
    (void)user;
}

/* NULL, with the cause printed, on failure. */
static json_t *ask_pipewire(void) {
    static struct session session;
    sd_event *loop = NULL;
    json_t *devices = NULL;
    log_set_level(LOG_ERR);
    if (sd_event_new(&loop) < 0) {
        tool_fail("out of memory or file descriptors");
        return NULL;
    }
    /* A round trip each for the objects, what they say of themselves, cards, and their volumes. */
    bool answered = session_open(&session, loop, (struct session_events){ignore, ignore, ignore});
    for (int trip = 0; answered && trip < 4; trip++)
        answered = session_sync(&session) && session_sync_second(&session);
    if (answered)
        devices = devices_describe(&session.map);
    else
        tool_fail("no sweepd is running, and PipeWire cannot be reached (%s). Start either",
                  strerror(session.error ? session.error : ETIMEDOUT));
    session_close(&session);
    sd_event_unref(loop);
    return devices;
}

/* As a config would have it. */
static void print_quoted(const json_t *string) {
    char *text = strdup(json_is_string(string) ? json_string_value(string) : "");
    if (!text)
        return;
    text_disarm(text);
    putchar('"');
    for (const char *at = text; *at; at++)
        printf(*at == '"' || *at == '\\' ? "\\%c" : "%c", *at);
    putchar('"');
    free(text);
}

static void print_audio_device(const json_t *device) {
    const json_t *positions = json_object_get(device, "positions");
    const double volume = json_number_value(json_object_get(device, "volume"));
    fputs("\n      ", stdout);
    print_quoted(json_object_get(device, "description"));
    if (json_is_true(json_object_get(device, "default")))
        fputs(", the default", stdout);
    if (json_is_true(json_object_get(device, "chain")))
        fputs(", a chain", stdout);
    if (json_is_true(json_object_get(device, "muted")))
        fputs(", muted", stdout);
    if (volume <= -0.05 || volume >= 0.05)
        printf(", at %+.1f dB", volume);
    fputs("\n      [", stdout);
    for (size_t i = 0; i < json_array_size(positions); i++) {
        fputs(i ? ", " : "", stdout);
        print_quoted(json_array_get(positions, i));
    }
    putchar(']');
}

static void print_section(const char *title, const json_t *list) {
    printf("%s%s\n", title, json_array_size(list) ? "" : " none");
    for (size_t i = 0; i < json_array_size(list); i++) {
        const json_t *device = json_array_get(list, i);
        fputs("  ", stdout);
        print_quoted(json_object_get(device, "name"));
        if (json_object_get(device, "positions"))
            print_audio_device(device);
        putchar('\n');
    }
}

static void print_devices(const json_t *devices) {
    print_section("Inputs, for `input` and `input_channels`:", json_object_get(devices, "inputs"));
    print_section("\nOutputs, for `output` and `output_channels`:",
                  json_object_get(devices, "outputs"));
    print_section("\nMIDI ports, for `midi.input`:", json_object_get(devices, "midi"));
    print_section("\nMIDI ports, for `midi.output`:", json_object_get(devices, "midi_outputs"));
}

static json_t *fetch(const struct tool_options *options) {
    return remote_is_there(options) ? remote_ask_json(options, "/sweepd/devices") : ask_pipewire();
}

static int run(const struct tool_options *options, int argc, char **argv) {
    return json_output_run(options, argc, argv, fetch, print_devices);
}

DEFINE_COMMAND(devices) = {
    .name = "devices",
    .usage = "[--json]",
    .help = "list the inputs, outputs and MIDI ports, with the names that a config takes",
    .run = run,
};

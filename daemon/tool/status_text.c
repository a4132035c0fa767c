#include "daemon/tool/status_text.h"

#include "daemon/tool/remote.h"

static const char *text_of(const json_t *object, const char *key, const char *absent) {
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : absent;
}

static double number_of(const json_t *object, const char *key) {
    return json_number_value(json_object_get(object, key));
}

static void print_row(const char *label, const char *text) {
    printf("%-10s", label);
    remote_print_text(stdout, text);
}

static void print_list(const char *label, const json_t *list) {
    printf("%-10s%s", label, json_array_size(list) ? "" : "none");
    for (size_t i = 0; i < json_array_size(list); i++) {
        const char *text = json_string_value(json_array_get(list, i));
        fputs(i ? ", " : "", stdout);
        remote_print_text(stdout, text ? text : "?");
    }
    putchar('\n');
}

static void print_chain(const json_t *chain) {
    putchar('\n');
    remote_print_text(stdout, text_of(chain, "name", "?"));
    fputs(": ", stdout);
    remote_print_text(stdout, text_of(chain, "node", "?"));
    printf(", %.0f channels, %s\n", number_of(chain, "channels"),
           json_is_true(json_object_get(chain, "running")) ? "running" : "idle");
    print_list("  from", json_object_get(chain, "inputs"));
    print_list("  to", json_object_get(chain, "outputs"));
    if (json_object_get(chain, "volume"))
        printf("  volume  %.1f dB%s\n", number_of(chain, "volume"),
               json_is_true(json_object_get(chain, "muted")) ? ", muted" : "");
    printf("  clock   rate %.0f Hz, quantum %.0f, added latency %.0f frames\n",
           number_of(chain, "rate"), number_of(chain, "quantum"), number_of(chain, "latency"));
    printf("  DSP     load %.2f%%, peak %.2f%%, overruns %.0f, lost blocks %.0f\n",
           100 * number_of(chain, "load"), 100 * number_of(chain, "peak_load"),
           number_of(chain, "overruns"), number_of(chain, "lost_blocks"));
    printf("  guards  ceiling %.0f, bad input %.0f, resets %.0f\n", number_of(chain, "clipped"),
           number_of(chain, "bad_input"), number_of(chain, "resets"));
}

static void print_services(const json_t *status) {
    const json_t *pipewire = json_object_get(status, "pipewire"),
                 *osc = json_object_get(status, "osc");
    const json_t *web = json_object_get(status, "web");
    print_row("PipeWire",
              json_is_true(json_object_get(pipewire, "connected")) ? "connected" : "away");
    if (number_of(pipewire, "priority") > 0)
        printf(", realtime priority %.0f\n", number_of(pipewire, "priority"));
    else
        puts(", no realtime priority");
    print_row("OSC", text_of(osc, "udp", "closed"));
    printf(", %zu subscribers\n", json_array_size(json_object_get(osc, "subscribers")));
    if (text_of(osc, "last_ignored", NULL)) {
        print_row("ignored", text_of(osc, "last_ignored", ""));
        puts(", which is outside network.allow");
    }
    print_row("panel", text_of(web, "url", "off"));
    fputs(", Zeroconf ", stdout);
    remote_print_text(stdout, text_of(web, "zeroconf", "off"));
    putchar('\n');
}

static void print_midi(const json_t *status) {
    const json_t *clock = json_object_get(status, "midi_clock"),
                 *learnt = json_object_get(status, "learnt");
    if (json_is_true(json_object_get(clock, "following")))
        printf("clock     %.1f a minute\n", number_of(clock, "tempo"));
    else if (json_is_object(clock))
        puts("clock     none is coming");
    for (size_t i = 0; i < json_array_size(learnt); i++) {
        const char *line = json_string_value(json_array_get(learnt, i));
        print_row(i ? "" : "learnt", line ? line : "?");
        putchar('\n');
    }
    if (text_of(status, "learning", NULL)) {
        print_row("learning", text_of(status, "learning", ""));
        putchar('\n');
    }
}

void status_print(const json_t *status) {
    print_row("sweepd", text_of(status, "version", "?"));
    fputs(", kernels ", stdout);
    remote_print_text(stdout, text_of(status, "simd", "?"));
    putchar('\n');
    print_row("config", text_of(status, "config", "built in"));
    putchar('\n');
    print_row("preset", text_of(status, "preset", "none"));
    fputs(json_is_true(json_object_get(status, "preset_changed")) ? ", changed" : "", stdout);
    putchar('\n');
    print_midi(status);
    print_services(status);

    const json_t *chains = json_object_get(status, "chains");
    for (size_t i = 0; i < json_array_size(chains); i++)
        print_chain(json_array_get(chains, i));

    const json_t *problems = json_object_get(status, "problems");
    puts(json_array_size(problems) ? "\nProblems:" : "\nNo problems.");
    for (size_t i = 0; i < json_array_size(problems); i++) {
        const char *text = json_string_value(json_array_get(problems, i));
        fputs("- ", stdout);
        remote_print_text(stdout, text ? text : "?");
        putchar('\n');
    }
}

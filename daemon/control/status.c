#include "daemon/control/status.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "config/text_file.h"
#include "dsp/registry.h"

json_t *json_text(const char *text) {
    json_t *string = text ? json_string(text) : json_null();
    if (string)
        return string;
    struct arena arena = {0};
    string = json_string(text_printable(&arena, text));
    arena_free(&arena);
    return string;
}

void status_add_problem(json_t *status, const char *format, ...) {
    char text[4096];
    va_list args;
    va_start(args, format);
    vsnprintf(text, sizeof text, format, args);
    va_end(args);
    json_array_append_new(json_object_get(status, "problems"), json_text(text));
}

static void add_chain_problems(json_t *status, const char *name,
                               const struct chain_handle *handle) {
    const struct handle_status now = handle_status(handle);
    if (now.held)
        status_add_problem(status,
                           "%s/%s is held stable: as set, its loop would be unstable. Lower its "
                           "feedback, resonance or cutoff.",
                           name, now.held);
    if (now.too_heavy)
        status_add_problem(status,
                           "%s is too heavy for this machine, and was silenced so that the rest "
                           "can play. Take effects out of it, bypass some, or use less "
                           "oversampling; it tries again after any change.",
                           name);
    else if (now.running && now.peak_load > 1)
        status_add_problem(status,
                           "%s has taken longer than a quantum. Use a larger quantum or less "
                           "oversampling, or move chains to another instance.",
                           name);
    if (handle_failed_rate(handle))
        status_add_problem(status,
                           "%s is out of tune: at %u Hz its delays need too much memory. "
                           "Use fewer, or a lower rate.",
                           name, handle_failed_rate(handle));
}

static json_t *describe_chain(const struct chain_config *chain, const struct chain_handle *handle) {
    static const char *const kinds[] = {"sink", "source", "filter"};
    const struct handle_status now = handle_status(handle);
    return json_pack("{ss ss si sb si si si sf sf sf sf sI sI sI sI ss? sb}", "name",
                     chain->plan.name, "node", kinds[chain->node], "channels", chain->plan.channels,
                     "running", now.running, "rate", (int)now.rate, "quantum", (int)now.quantum,
                     "latency", now.latency, "load", now.load, "peak_load", now.peak_load,
                     "meter_in", now.meter_in, "meter_out", now.meter_out, "overruns",
                     (json_int_t)now.overruns, "clipped", (json_int_t)now.clipped, "bad_input",
                     (json_int_t)now.bad_input, "resets", (json_int_t)now.resets, "held", now.held,
                     "too_heavy", now.too_heavy);
}

json_t *status_describe(struct status_facts facts) {
    const struct plan *plan = facts.plan;
    json_t *status = json_pack("{ss so so ss so s[] s[]}", "version", SWEEPD_VERSION, "config",
                               json_text(plan->path), "state_dir", json_text(facts.state_dir),
                               "simd", registry_path(), "reload_errors",
                               json_text(facts.reload_errors), "chains", "problems");
    if (facts.reload_errors)
        status_add_problem(status, "The last reload changed nothing. Mend this and save again:\n%s",
                           facts.reload_errors);
    if (facts.save_error)
        status_add_problem(status,
                           "Live values cannot be saved in %s: %s. Make room there, or make it "
                           "writable; sweepd keeps trying.",
                           facts.state_dir, strerror(facts.save_error));
    for (int i = 0; i < plan->chain_count; i++) {
        json_array_append_new(json_object_get(status, "chains"),
                              describe_chain(&plan->chains[i], rack_handle(facts.rack, i)));
        add_chain_problems(status, plan->chains[i].plan.name, rack_handle(facts.rack, i));
    }
    return status;
}

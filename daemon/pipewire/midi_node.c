#include "daemon/pipewire/midi_node.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/base/log.h"
#include "daemon/midi/midi.h"
#include "daemon/midi/sequencer.h"
#include "daemon/pipewire/link_watch.h"
#include "daemon/pipewire/midi_filter.h"

#define LINK_SETTLES (50 * MILLISECOND) /* it is active before its far end has heard so */

struct midi_node {
    struct control *control;
    struct midi *meaning;
    struct session *session;
    struct sequencer *sequencer;
    struct midi_filter *filter;
    struct link_watch watches[2]; /* by the direction of the filter's port */
    struct link_health links;
    struct timer came, went; /* ports change in a reload, which midi.h may not have seen yet */
    bool output_came, output_linked; /* since `came` fired; since the filter last was awaited */
};

/* Between midi.h and the ports */

static void on_batch(void *user, const struct midi_batch *batch) {
    const struct midi_node *midi = user;
    if (batch->count)
        midi_take(midi->meaning, batch->events, batch->count);
    if (batch->lost)
        midi_input_broke(midi->meaning);
}

static void on_send(void *user, const struct midi_event *events, int count) {
    const struct midi_node *midi = user;
    sequencer_send(midi->sequencer, events, count);
    if (midi->watches[PW_DIRECTION_OUTPUT].started)
        midi_filter_send(midi->filter, events, count);
}

/* The clock may be wanted from this moment, but midi.h can be asked only later. */
static void on_wants_changed(void *user) {
    const struct midi_node *midi = user;
    midi_filter_want_clock(midi->filter, true);
    sequencer_want_clock(midi->sequencer, true);
    midi->session->events.changed(midi->session->events.user);
}

static void on_link_started(void *user) {
    const struct midi_node *midi = user;
    midi_filter_await(midi->filter, clock_now() + LINK_SETTLES);
}

static void on_output_link_started(void *user) {
    struct midi_node *midi = user;
    midi->output_linked = true;
    on_link_started(midi);
}

static void on_port_came(void *user, bool output) {
    struct midi_node *midi = user;
    midi->output_came |= output;
    timer_by(&midi->came, clock_now());
}

static void on_links_settled(void *user) {
    struct midi_node *midi = user;
    on_port_came(midi, midi->output_linked);
    midi->output_linked = false;
}

static void on_input_went(void *user) {
    struct midi_node *midi = user;
    timer_by(&midi->went, clock_now());
}

static void tell_came(void *user) {
    struct midi_node *midi = user;
    midi_port_came(midi->meaning, midi->output_came);
    midi->output_came = false;
}

/* A last note-on that is still on its way would hold its key for good. */
static void tell_went(void *user) {
    const struct midi_node *midi = user;
    sequencer_read(midi->sequencer);
    midi_filter_read(midi->filter);
    midi_input_broke(midi->meaning);
}

struct midi_node *midi_node_new(struct control *control, struct session *session) {
    struct midi_node *midi = calloc(1, sizeof *midi);
    if (!midi)
        return NULL;
    sd_event *loop = core_loop(control_core(control));
    midi->control = control;
    midi->session = session;
    link_watch_open(&midi->watches[PW_DIRECTION_INPUT],
                    (struct link_watch_events){on_link_started, on_input_went, midi});
    link_watch_open(&midi->watches[PW_DIRECTION_OUTPUT],
                    (struct link_watch_events){on_output_link_started, NULL, midi});
    if (timer_open(&midi->came, loop, tell_came, midi) &&
        timer_open(&midi->went, loop, tell_went, midi))
        midi->sequencer = sequencer_new(
            loop, (struct sequencer_events){on_batch, on_port_came, on_input_went, midi});
    if (midi->sequencer)
        midi->filter = midi_filter_new(
            loop, session, (struct midi_filter_events){on_batch, on_links_settled, midi});
    if (midi->filter)
        midi->meaning = midi_new(control, (struct midi_ports){on_send, on_wants_changed, midi});
    if (midi->meaning)
        return midi;
    log_line(LOG_WARNING, "cannot make the MIDI node: %s", strerror(errno));
    midi_node_free(midi);
    return NULL;
}

void midi_node_free(struct midi_node *midi) {
    if (!midi)
        return;
    midi_free(midi->meaning);
    FOR_EACH (watch, midi->watches, 2)
        link_watch_close(watch);
    midi_filter_free(midi->filter);
    sequencer_free(midi->sequencer);
    timer_close(&midi->came);
    timer_close(&midi->went);
    free(midi);
}

/* Which ports are used */

static bool is_named(const struct global_node *node, const struct global_port *port,
                     struct strings parts) {
    for (int i = 0; i < parts.count; i++) {
        if (strcasestr(port->alias, parts.items[i]) || strcasestr(node->name, parts.items[i]))
            return true;
    }
    return false;
}

/* From a path such as "alsa:seq:default:client_24:capture_0". */
static bool read_address(const struct global_port *port, struct sequencer_port *address) {
    const bool output = port->direction == PW_DIRECTION_INPUT;
    const char *side = output ? ":playback_" : ":capture_";
    const char *client = strstr(port->path, ":client_"), *number = strstr(port->path, side);
    if (!spa_strstartswith(port->path, "alsa:seq:") || !client || !number)
        return false;
    *address =
        (struct sequencer_port){(int)strtol(client + strlen(":client_"), NULL, 10),
                                (int)strtol(number + strlen(side), NULL, 10), output, port->serial};
    return true;
}

/* Whether this port would give the daemon its own feedback. */
static bool echoes(const struct globals *globals, const struct global_node *node,
                   const struct global_port *port, struct strings outputs) {
    struct sequencer_port from, to;
    if (!read_address(port, &from) || !sequencer_client_echoes(from.client))
        return false;
    const struct global_port *other;
    spa_list_for_each (other, &globals->ports, link) {
        if (read_address(other, &to) && to.output && to.client == from.client &&
            to.number == from.number)
            return is_named(node, other, outputs);
    }
    return false;
}

static bool is_wanted(const struct midi_node *midi, const struct global_port *port) {
    const struct plan *plan = core_plan(control_core(midi->control));
    const struct globals *globals = session_globals(midi->session);
    const struct global_node *node = port->midi ? globals_node(globals, port->node) : NULL;
    if (!node || spa_streq(node->name, MIDI_NODE_NAME))
        return false;
    if (port->direction == PW_DIRECTION_INPUT)
        return is_named(node, port, plan->midi.outputs);
    if (!midi_wants_input(midi->meaning) || echoes(globals, node, port, plan->midi.outputs))
        return false;
    /* WirePlumber has that port wherever there is Bluetooth, with or without anyone behind it. */
    return plan->midi.inputs.count ? is_named(node, port, plan->midi.inputs)
                                   : port->physical && !spa_streq(node->name, "bluez_midi.server");
}

static void want_port(struct midi_node *midi, const struct global_port *port,
                      const struct global_port *own) {
    const struct globals *globals = session_globals(midi->session);
    const uint32_t output = (port->direction == PW_DIRECTION_OUTPUT ? port : own)->id;
    const uint32_t input = (port->direction == PW_DIRECTION_OUTPUT ? own : port)->id;
    /* A port that someone has patched to the node must not be joined twice. */
    const struct global_link *patched = globals_link_between(globals, output, input);
    if (patched && !globals_link_is_own(globals, patched))
        return;
    struct sequencer_port address;
    if (!read_address(port, &address) || !sequencer_want(midi->sequencer, address))
        links_want(&midi->session->links, output, input, false, &midi->links);
}

void midi_node_want_links(struct midi_node *midi) {
    const struct globals *globals = session_globals(midi->session);
    midi_filter_want_output(midi->filter,
                            core_plan(control_core(midi->control))->midi.outputs.count);
    midi_filter_want_clock(midi->filter, midi_wants_clock(midi->meaning));
    sequencer_want_clock(midi->sequencer, midi_wants_clock(midi->meaning));
    midi->links = (struct link_health){0};
    for (enum pw_direction side = 0; side < 2; side++) {
        const struct global_port *port, *own = midi_filter_port(midi->filter, side);
        spa_list_for_each (port, &globals->ports, link) {
            if (own && port->direction != side && is_wanted(midi, port))
                want_port(midi, port, own);
        }
        link_watch_update(&midi->watches[side], globals, own);
    }
    sequencer_drop_unwanted(midi->sequencer);
}

void midi_node_report(const struct midi_node *midi, json_t *status) {
    const bool outputs = core_plan(control_core(midi->control))->midi.outputs.count;
    if (*midi->links.error)
        status_add_problem(status,
                           "The link with a MIDI port has failed (%s). Plug it in again, or name "
                           "only the others in midi.input%s.",
                           midi->links.error, outputs ? " and midi.output" : "");
}

#include "daemon/osc/commands.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/base/program.h"
#include "daemon/osc/server.h"
#include "daemon/osc/udp.h"

#define LOAD_BUTTON "/sweepd/preset/load/"
enum { JSON_PART = 8000 };

static bool is_number(const struct argument *argument) {
    return argument->kind == ARGUMENT_NUMBER && isfinite(argument->number);
}

static bool is_whole(const struct argument *argument, double least, double most) {
    return is_number(argument) && argument->number == floor(argument->number) &&
           argument->number >= least && argument->number <= most;
}

/* No argument, or the number that a button sends. */
static bool is_press(const struct message *message) {
    return message->count == 0 || (message->count == 1 && is_number(&message->arguments[0]));
}

static const char *check_press(struct osc_peer *peer, const struct message *message,
                               struct action *action) {
    (void)peer, (void)action;
    return is_press(message) ? NULL : "expected no argument, or a button's number";
}

/* The daemon as a whole */

static const char *run_reload(struct osc *osc, struct osc_peer *peer, const struct action *action) {
    (void)peer, (void)action;
    return core_reload(osc->core);
}

static const char *run_reset(struct osc *osc, struct osc_peer *peer, const struct action *action) {
    (void)peer, (void)action;
    core_reset(osc->core);
    return NULL;
}

static const char *run_panic(struct osc *osc, struct osc_peer *peer, const struct action *action) {
    (void)peer, (void)action;
    core_panic(osc->core);
    return NULL;
}

static const char *run_tap(struct osc *osc, struct osc_peer *peer, const struct action *action) {
    (void)peer, (void)action;
    core_tap(osc->core);
    return NULL;
}

/* ASCII, so that a part can end anywhere. */
static const char *send_json(struct osc_peer *peer, const struct action *action, json_t *json) {
    char *text = json_dumps(json, JSON_COMPACT | JSON_ENSURE_ASCII | JSON_REAL_PRECISION(7));
    json_decref(json);
    if (!text)
        return "out of memory";
    const int parts = (int)((strlen(text) + JSON_PART - 1) / JSON_PART);
    for (int i = 0; i < parts; i++) {
        char part[JSON_PART + 1] = "";
        strncat(part, text + (size_t)i * JSON_PART, JSON_PART);
        lo_message message = lo_message_new();
        if (message) {
            lo_message_add_int32(message, i + 1);
            lo_message_add_int32(message, parts);
            lo_message_add_string(message, part);
        }
        peer_send(peer, action->command->address, message, false);
    }
    free(text);
    return NULL;
}

static const char *run_status(struct osc *osc, struct osc_peer *peer, const struct action *action) {
    return send_json(peer, action, core_status(osc->core));
}

static const char *run_devices(struct osc *osc, struct osc_peer *peer,
                               const struct action *action) {
    json_t *devices = core_devices(osc->core);
    return devices ? send_json(peer, action, devices) : "sweepd is waiting for PipeWire";
}

/* Presets */

static const char *check_exists(const struct core *core, const char *name, bool to_delete) {
    for (int i = 0; i < core_preset_count(core); i++) {
        const struct preset_info preset = core_preset_at(core, i);
        if (strcmp(preset.name, name) == 0)
            return to_delete && !preset.saved
                       ? "that preset is written in the config; remove it there"
                       : NULL;
    }
    static char cause[128];
    (void)snprintf(cause, sizeof cause, "there is no preset named \"%.80s\"", name);
    return cause;
}

static const char *check_name(const struct message *message, int most, struct action *action) {
    if (message->count < 1 || message->count > most || message->arguments[0].kind != ARGUMENT_TEXT)
        return most == 1 ? "expected a preset's name"
                         : "expected a preset's name and an optional glide";
    action->text = message->arguments[0].text;
    return NULL;
}

static const char *check_save(struct osc_peer *peer, const struct message *message,
                              struct action *action) {
    const char *error = check_name(message, 1, action);
    return error ? error : core_preset_check(peer->osc->core, action->text);
}

static const char *check_delete(struct osc_peer *peer, const struct message *message,
                                struct action *action) {
    const char *error = check_name(message, 1, action);
    return error ? error : check_exists(peer->osc->core, action->text, true);
}

static const char *check_load(struct osc_peer *peer, const struct message *message,
                              struct action *action) {
    const char *error = check_name(message, 2, action);
    if (!error && message->count == 2)
        error = route_glide(&message->arguments[1], &action->glide_ms);
    return error ? error : check_exists(peer->osc->core, action->text, false);
}

static const char *check_load_button(struct osc_peer *peer, const struct message *message,
                                     struct action *action) {
    action->text = message->address + strlen(LOAD_BUTTON);
    const char *error = check_press(peer, message, action);
    if (!error && message->count == 1 && message->arguments[0].number > 1)
        error = route_glide(&message->arguments[0], &action->glide_ms);
    return error ? error : check_exists(peer->osc->core, action->text, false);
}

static const char *run_save(struct osc *osc, struct osc_peer *peer, const struct action *action) {
    (void)peer;
    return core_preset_save(osc->core, action->text);
}

static const char *run_delete(struct osc *osc, struct osc_peer *peer, const struct action *action) {
    (void)peer;
    return core_preset_delete(osc->core, action->text);
}

static const char *run_load(struct osc *osc, struct osc_peer *peer, const struct action *action) {
    (void)peer;
    return action->when
               ? core_preset_schedule(osc->core, action->text, action->glide_ms, action->when)
               : core_preset_load(osc->core, action->text, action->glide_ms);
}

static const char *run_list(struct osc *osc, struct osc_peer *peer, const struct action *action) {
    (void)action;
    for (int i = 0; i < core_preset_count(osc->core); i++) {
        const struct preset_info preset = core_preset_at(osc->core, i);
        lo_message message = lo_message_new();
        if (message) {
            lo_message_add_string(message, preset.name);
            lo_message_add_string(message, preset.saved ? "saved" : "config");
        }
        peer_send(peer, "/sweepd/preset", message, false);
    }
    return NULL;
}

/* Feedback and queries */

static const char *check_port(struct osc_peer *peer, const struct message *message,
                              struct action *action) {
    (void)peer;
    if (message->count == 0)
        return NULL;
    if (message->count > 1 || !is_whole(&message->arguments[0], 1, MAX_PORT))
        return "expected no argument, or a port from 2 to 65535";
    /* A 1 is a button's press. */
    action->number = message->arguments[0].number > 1 ? (int32_t)message->arguments[0].number : 0;
    return NULL;
}

static const char *check_subscribe(struct osc_peer *peer, const struct message *message,
                                   struct action *action) {
    const char *error = check_port(peer, message, action);
    if (error || feedback_subscribers(peer->osc) < OSC_MAX_SUBSCRIBERS)
        return error;
    const struct osc_peer *subscriber = udp_sibling(peer, action->number);
    return subscriber && subscriber->subscription != NOT_SUBSCRIBED ? NULL : feedback_full;
}

static const char *run_subscribe(struct osc *osc, struct osc_peer *peer,
                                 const struct action *action) {
    (void)osc;
    struct osc_peer *subscriber = udp_adopt_sibling(peer, action->number);
    return subscriber ? feedback_subscribe(subscriber, SUBSCRIBED) : "out of memory";
}

static const char *run_unsubscribe(struct osc *osc, struct osc_peer *peer,
                                   const struct action *action) {
    const struct osc_peer *named = udp_sibling(peer, action->number);
    for (struct osc_peer *other = osc->peers; other; other = other->next) {
        const bool meant = other == named || (!action->number && other->mover == peer);
        if (meant && other->subscription != BY_SEND_TO) {
            feedback_unsubscribe(other);
            other->opted_out = true;
        }
    }
    return NULL;
}

static const char *run_query(struct osc *osc, struct osc_peer *peer, const struct action *action) {
    if (!catalog_each(&osc->catalog, action->text, feedback_owe_answer, peer))
        catalog_each_below(&osc->catalog, action->text, feedback_owe_answer, peer);
    return NULL;
}

static const char *check_get(struct osc_peer *peer, const struct message *message,
                             struct action *action) {
    const struct catalog *catalog = &peer->osc->catalog;
    action->text = "";
    if (is_press(message))
        return NULL;
    if (message->count > 1 || message->arguments[0].kind != ARGUMENT_TEXT)
        return "expected no argument, or an address or a pattern as text";
    action->text = message->arguments[0].text;
    if (catalog_has(catalog, action->text) ||
        catalog_each_below(catalog, action->text, catalog_ignore, NULL))
        return NULL;
    return route_explain_unknown(core_tree(peer->osc->core), action->text);
}

static const char *check_sync(struct osc_peer *peer, const struct message *message,
                              struct action *action) {
    (void)peer;
    if (message->count == 0)
        return NULL;
    if (message->count > 1 || !is_whole(&message->arguments[0], INT32_MIN, INT32_MAX))
        return "expected no argument, or a whole number to send back";
    action->number = (int32_t)message->arguments[0].number;
    return NULL;
}

static const char *run_sync(struct osc *osc, struct osc_peer *peer, const struct action *action) {
    (void)osc;
    peer->owed_sync = true;
    peer->sync_id = action->number;
    return NULL;
}

static const struct osc_command commands[] = {
    {"/sweepd/reload", check_press, run_reload, LAST},
    {"/sweepd/reset", check_press, run_reset, COSTLY},
    {"/sweepd/panic", check_press, run_panic, COSTLY},
    {"/sweepd/tap", check_press, run_tap, 0},
    {"/sweepd/status", check_press, run_status, COSTLY | NEEDS_PEER},
    {"/sweepd/devices", check_press, run_devices, COSTLY | NEEDS_PEER},
    {"/sweepd/preset/save", check_save, run_save, COSTLY},
    {"/sweepd/preset/load", check_load, run_load, COSTLY | ON_FRAME},
    {"/sweepd/preset/delete", check_delete, run_delete, COSTLY},
    {"/sweepd/preset/list", check_press, run_list, COSTLY | NEEDS_PEER},
    {"/sweepd/subscribe", check_subscribe, run_subscribe, COSTLY | NEEDS_PEER},
    {"/sweepd/unsubscribe", check_port, run_unsubscribe, NEEDS_PEER},
    {"/sweepd/get", check_get, run_query, SEARCHES | NEEDS_PEER},
    {"/sweepd/sync", check_sync, run_sync, NEEDS_PEER},
};
static const struct osc_command load_button = {"/sweepd/preset/load", check_load_button, run_load,
                                               COSTLY | ON_FRAME};
static const struct osc_command query = {"/sweepd/get", NULL, run_query, NEEDS_PEER};

/* By the exact address alone: a query of /sweepd/ with a wildcard must not reset anything. */
static const struct osc_command *find_command(const char *address) {
    if (strncmp(address, LOAD_BUTTON, strlen(LOAD_BUTTON)) == 0)
        return &load_button;
    for (int i = 0; i < COUNT_OF(commands); i++)
        if (strcmp(address, commands[i].address) == 0)
            return &commands[i];
    return NULL;
}

bool message_is_release(const struct message *message) {
    return message->count == 1 && is_whole(&message->arguments[0], 0, 0);
}

const char *action_check(struct osc_peer *peer, const struct message *message,
                         struct action *action) {
    const struct osc_command *command = find_command(message->address);
    *action = (struct action){.glide_ms = GLIDE_DEFAULT};
    if (command) {
        if (message_is_release(message) && command->run != run_sync)
            return NULL;
        action->command = command;
        return command->check(peer, message, action);
    }
    if (!catalog_has(&peer->osc->catalog, message->address))
        return route_unknown;
    if (message->count > 0)
        return "a meter is read-only";
    action->command = &query;
    action->text = message->address;
    return NULL;
}

void action_run(struct osc *osc, struct osc_peer *peer, const struct action *action) {
    if (!peer && (action->command->traits & NEEDS_PEER))
        return;
    const char *error = action->command->run(osc, peer, action);
    /* The core has logged it. Whoever asks for a reload always learns why it failed. */
    if (error && peer && (action->command->run == run_reload || peer_may_complain(peer)))
        peer_send_error(peer, action->command->address, error);
}

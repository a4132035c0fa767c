#include "daemon/osc/gate.h"

#include <stdlib.h>

#include "daemon/base/allowance.h"
#include "daemon/base/log.h"

#define LOG_INTERVAL (10 * SECOND)
enum { LOG_BURST = 10 };

struct gate {
    const struct core *core;
    struct allowance log_lines;
    union net_address last_stranger;
    uint64_t strangers;
};

struct gate *gate_new(const struct core *core) {
    struct gate *gate = calloc(1, sizeof *gate);
    if (gate)
        gate->core = core;
    return gate;
}

bool gate_may_log(struct gate *gate) {
    return allowance_take(&gate->log_lines, LOG_BURST, LOG_INTERVAL);
}

bool gate_admits(struct gate *gate, const union net_address *sender) {
    if (net_allows(core_plan(gate->core), &sender->any))
        return true;

    char name[NET_TEXT_SIZE];
    const bool known = gate->strangers && net_same_host(&sender->any, &gate->last_stranger.any);
    if (!known && gate_may_log(gate))
        log_line(LOG_NOTICE, "OSC: ignoring %s, which is outside network.allow",
                 net_format(sender, name));
    gate->last_stranger = *sender;
    gate->strangers++;
    return false;
}

bool gate_still_serves(const struct gate *gate, const union net_address *client,
                       const union net_address *local) {
    const struct plan *plan = core_plan(gate->core);
    union net_address listen;
    if (!net_allows(plan, &client->any) || !net_parse(plan->network.listen, 0, &listen))
        return false;
    if (net_is_wildcard(&listen))
        return listen.any.sa_family == AF_INET6 || client->any.sa_family == AF_INET;
    return net_same_host(&listen.any, &local->any);
}

void gate_describe_strangers(const struct gate *gate, json_t *osc_status) {
    char name[NET_TEXT_SIZE];
    json_object_update_new(
        osc_status, json_pack("{sI ss?}", "ignored", (json_int_t)gate->strangers, "last_ignored",
                              gate->strangers ? net_format(&gate->last_stranger, name) : NULL));
}

void gate_forget_strangers(struct gate *gate) {
    gate->strangers = 0;
}

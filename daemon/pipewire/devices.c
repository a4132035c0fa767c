#include "daemon/pipewire/devices.h"

#include <math.h>
#include <string.h>

#include "daemon/control/core.h"
#include "daemon/pipewire/midi_filter.h"

enum { MAX_HOPS = 8 };

static bool serves(const struct global_node *node, enum pw_direction side) {
    if (strstr(node->media_class, "/Internal"))
        return false;
    return spa_strstartswith(node->media_class,
                             side == PW_DIRECTION_INPUT ? "Audio/Source" : "Audio/Sink") ||
           spa_streq(node->media_class, "Audio/Duplex");
}

static bool is_chain(const struct global_node *node) {
    return node->link_group && spa_strstartswith(node->link_group, CHAIN_LINK_GROUP);
}

/* Not another program's effect or loopback. A headset can be a loopback of its own card. */
static bool is_real(const struct global_node *node) {
    return !node->link_group || node->on_card;
}

/* Whether the virtual devices from `device` on lead to the chain that `own` is part of. */
static bool leads_back(const struct globals *globals, const struct global_node *device,
                       enum pw_direction side, const struct global_node *own, int hops) {
    if (!device->link_group)
        return false;
    if (hops == MAX_HOPS || spa_streq(device->link_group, own->link_group))
        return true;
    const struct global_link *link;
    const struct global_node *last = NULL;
    spa_list_for_each (link, &globals->links, link) {
        const struct global_node *near = globals_node(globals, link->nodes[side]);
        if (!near || near == device || !spa_streq(near->link_group, device->link_group))
            continue;
        const struct global_node *far = globals_node(globals, link->nodes[!side]);
        if (far && far != last && leads_back(globals, far, side, own, hops + 1))
            return true;
        last = far;
    }
    return false;
}

static const struct global_node *moved_to(const struct globals *globals,
                                          const struct global_node *own) {
    uint32_t serial = 0;
    if (!own->moved_to || !spa_atou32(own->moved_to, &serial, 10))
        return globals_node_named(globals, own->moved_to);
    const struct global_node *node;
    spa_list_for_each (node, &globals->nodes, link) {
        if (node->serial == serial)
            return node;
    }
    return NULL;
}

static bool can_stand_in(const struct global_node *node, enum pw_direction side) {
    return node && node->described && serves(node, side) && is_real(node);
}

/* What the default would be if there were no chains. */
static const struct global_node *real_default(const struct globals *globals,
                                              enum pw_direction side) {
    const struct global_node *node, *best = NULL;
    FOR_EACH (name, defaults_device(globals->defaults, side)->chosen, CHOICES_KEPT) {
        node = globals_node_named(globals, *name);
        if (can_stand_in(node, side))
            return node;
    }
    spa_list_for_each (node, &globals->nodes, link) {
        if (can_stand_in(node, side) && (!best || node->priority > best->priority))
            best = node;
    }
    return best;
}

const struct global_node *devices_choose(const struct globals *globals, enum pw_direction side,
                                         const struct global_node *own) {
    if (!own || !own->described)
        return NULL;
    const struct global_node *device = moved_to(globals, own);
    if (device && device->described && !leads_back(globals, device, side, own, 0))
        return device;
    device = globals_node_named(globals, defaults_device(globals->defaults, side)->name);
    if (!device || !device->described)
        return NULL; /* the session manager is about to name one */
    const bool fits =
        serves(device, side) && !is_chain(device) && !leads_back(globals, device, side, own, 0);
    return fits ? device : real_default(globals, side);
}

/* From 0 for the same text to 1 for nothing in common. */
static float unlikeness(const char *name, const char *known) {
    const float length = (float)strlen(name), known_length = (float)strlen(known);
    const float edits = (float)edit_distance(name, known) / fmaxf(length, known_length);
    const bool part = length >= 3 && strcasestr(known, name);
    return part ? fminf(edits, 0.3f * (1 - length / known_length)) : edits;
}

const struct global_node *devices_nearest(const struct globals *globals, enum pw_direction side,
                                          const char *name) {
    const struct global_node *node, *nearest = NULL;
    float least = 1.0f / 3; /* two cards' names have about half in common */
    spa_list_for_each (node, &globals->nodes, link) {
        if (!serves(node, side) || (is_chain(node) && !strstr(name, "sweep")))
            continue;
        const float far = fminf(unlikeness(name, node->name), unlikeness(name, node->description));
        if (far < least) {
            least = far;
            nearest = node;
        }
    }
    return nearest;
}

float device_volume(const struct global_node *device, int port) {
    return port < device->volume_count
               ? 20 * log10f(fminf(fmaxf(device->volumes[port], 1e-6f), 1e6f))
               : 0;
}

static json_t *describe_device(const struct globals *globals, const struct global_node *node,
                               enum pw_direction side) {
    struct port_list ports;
    globals_list_ports(globals, node->id, SPA_DIRECTION_REVERSE(side), &ports);
    json_t *names = json_array();
    float volume = device_volume(node, 0);
    for (int i = 0; i < ports.positions.count; i++) {
        json_array_append_new(names, json_text(ports.positions.names[i]));
        volume = fminf(volume, device_volume(node, i));
    }
    json_t *device =
        json_pack("{so so so sb sb}", "name", json_text(node->name), "description",
                  json_text(node->description), "positions", names, "default",
                  spa_streq(node->name, defaults_device(globals->defaults, side)->name), "chain",
                  is_chain(node));
    if (node->volume_count) {
        json_object_set_new(device, "volume", json_real(volume));
        json_object_set_new(device, "muted", json_boolean(node->muted));
    }
    return device;
}

json_t *devices_describe(const struct globals *globals) {
    json_t *sides[] = {json_array(), json_array()}, *midi[] = {json_array(), json_array()};
    const struct global_node *node;
    const struct global_port *port;
    spa_list_for_each (node, &globals->nodes, link) {
        for (int side = 0; side < 2; side++) {
            if (serves(node, side))
                json_array_append_new(sides[side], describe_device(globals, node, side));
        }
    }
    spa_list_for_each (port, &globals->ports, link) {
        node = globals_node(globals, port->node);
        /* An alias may be no more than "out". */
        const char *name = !node || strchr(port->alias, ':') ? port->alias : node->name;
        if (node && port->midi && !spa_streq(node->name, MIDI_NODE_NAME))
            json_array_append_new(midi[port->direction],
                                  json_pack("{so so sb}", "name", json_text(name), "node",
                                            json_text(node->name), "physical", port->physical));
    }
    return json_pack("{so so so so}", "inputs", sides[0], "outputs", sides[1], "midi",
                     midi[PW_DIRECTION_OUTPUT], "midi_outputs", midi[PW_DIRECTION_INPUT]);
}

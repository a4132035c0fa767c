/* One node of PipeWire's registry, and what it says of itself: its group, its ports and its volume.
 */
#pragma once

#include <pipewire/pipewire.h>

#include "daemon/pipewire/channels.h"

/* Its strings are never NULL, but for `link_group` and `moved_to`. */
struct global_node {
    struct spa_list link; /* its owner's */
    uint32_t id, serial;
    char *name, *description, *media_class;
    int priority;
    bool on_card;

    /* The rest comes a moment later. */
    bool described;
    char *link_group; /* shared by the two ends of a virtual device */
    uint32_t port_count;
    float volumes[MAX_POSITIONS]; /* linear, in the order of its ports */
    int volume_count;
    bool muted;
    char *moved_to; /* the name or the serial of the device that a mixer chose for it */
};

struct global_node_events {
    void (*changed)(void *user);
    void *user;
};

/* Binds the node on `registry`, and its card, if it has one, on `card_registry`. Never NULL. */
MUST_USE struct global_node *global_node_new(struct pw_registry *registry,
                                             struct pw_registry *card_registry, uint32_t id,
                                             const struct spa_dict *props,
                                             struct global_node_events events);
void global_node_free(struct global_node *node);

/* Sets `moved_to`. `device` may be NULL. */
void global_node_move(struct global_node *node, const char *device);

bool global_node_is_audio_device(const struct global_node *node);

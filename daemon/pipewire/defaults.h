/* The session manager's "default" metadata: the default devices, and the streams that a mixer has
 * moved. `side` is a chain's: the default source is that of PW_DIRECTION_INPUT. */
#pragma once

#include "daemon/pipewire/global_node.h"

enum { CHOICES_KEPT = 4 };

struct default_device {
    char *name;                 /* in force, or NULL */
    char *chosen[CHOICES_KEPT]; /* by the user, the latest first */
};

struct defaults_events {
    struct global_node *(*find_node)(void *user, uint32_t id); /* or NULL */
    void (*changed)(void *user);
    void *user;
};

struct defaults;

/* It binds on `registry`. Never NULL. */
MUST_USE struct defaults *defaults_new(struct pw_registry *registry, struct defaults_events events);
void defaults_free(struct defaults *defaults);

/* The metadata has been announced, with this id. */
void defaults_follow(struct defaults *defaults, uint32_t id);

/* A global has gone; PW_ID_ANY stands for all. Returns whether that took the metadata. */
bool defaults_forget(struct defaults *defaults, uint32_t id);

const struct default_device *defaults_device(const struct defaults *defaults,
                                             enum pw_direction side);

/* PipeWire sends a change of metadata to nobody else while some client is binding it, so one can be
 * missed. They are unsure from when something happens that may change them, such as a device that
 * comes or goes, until they are read again. Do that a moment later. */
void defaults_set_unsure(struct defaults *defaults);
bool defaults_are_unsure(const struct defaults *defaults);
void defaults_reread(struct defaults *defaults);

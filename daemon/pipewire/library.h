/* For working round what older releases of PipeWire's client library lack. The release that counts
 * is the one that is loaded, not the one whose headers were there. */
#pragma once

#include <pipewire/pipewire.h>

bool library_is_before(const char *version);

/* The client-node proxy behind a stream or a filter of this process, or NULL. */
struct pw_proxy *library_node_proxy(struct pw_core *core, uint32_t node);

/* Older ones make a filter active whatever its flags, and ignore pw_filter_set_active(). */
bool library_filter_starts_active(void);
void library_set_filter_active(struct pw_core *core, struct pw_filter *filter, bool active);

/* The control layer's door: every way in sends its messages here. Main thread only.
 *
 * Each client's bundles take effect, and are answered, in the order sent. One that depends on slow
 * work waits for it, and so does all that the same client sends after it. Nobody else does. */
#pragma once

#include "daemon/control/address_index.h"
#include "daemon/control/client.h"
#include "daemon/control/core.h"
#include "daemon/control/current_preset.h"
#include "daemon/control/learning.h"
#include "daemon/control/midi_watch.h"

struct control;

/* NULL when memory runs out. It listens to the tree, so make it before any way in. */
MUST_USE struct control *control_new(struct core *core);

/* For a render. Nothing ever waits there, and no message has a time. */
MUST_USE struct control *control_new_offline(struct tree *tree);

/* Its clients are closed by now. Slow work is finished, and what waits for it is dropped. */
void control_free(struct control *control);

struct core *control_core(const struct control *control); /* NULL in a render */

/* Its numbers last until the tree's next `rebuilt` or `remapped` call. */
const struct address_index *control_index(const struct control *control);

const struct current_preset *control_preset(const struct control *control);
struct learning *control_learning(const struct control *control);
struct midi_watch *control_midi_watch(struct control *control);

/* NULL without memory. End it with client_close(). */
MUST_USE struct client *control_open(struct control *control, const struct client_kind *kind,
                                     void *user);

/* Takes the bundle. A fault goes to the client's `refuse`. */
void control_send(struct control *control, struct client *client, struct bundle bundle);
void control_send_now(struct control *control, struct client *client,
                      const struct message *message);

/* Why an offline control layer would refuse the message, or NULL. It lasts until the next call. */
MUST_USE const char *control_check(struct control *control, struct client *client,
                                   const struct message *message);

/* A command: a message under /sweepd/ that is not a parameter. Checking one changes nothing, so
 * that a bundle can be refused whole. */
#pragma once

#include "daemon/control/address.h"
#include "daemon/control/address_index.h"
#include "daemon/control/client.h"
#include "daemon/control/core.h"
#include "daemon/control/current_preset.h"
#include "daemon/control/learning.h"
#include "daemon/control/midi_watch.h"
#include "daemon/control/preset_reads.h"
#include "daemon/control/tap.h"

/* What a bundle acts on, and for whom. */
struct command_context {
    struct tree *tree;
    const struct address_index *index;
    struct tap *tap;
    struct core *core; /* NULL in a render */
    struct client *client;
    struct preset_reads *reads;
    struct current_preset *preset;
    struct learning *learning; /* NULL in a render */
    struct midi_watch *watch;
};

/* A command with its arguments checked. */
struct action {
    const struct command *command; /* NULL for a button's release */
    const char *text;              /* a preset's name, or a pattern; it points into the message */
    float position;                /* of a morph */
    float glide_ms;
    int32_t number;
    uint64_t time;                 /* of its time tag, else of its arrival */
    const struct message *message; /* it lasts until the command has run */
};

enum command_trait {
    IN_RENDER = 1,    /* it makes sense without a daemon */
    ANSWERS = 2,      /* it means nothing unless its sender can be answered */
    PASSES = 4,       /* it has no answer, so it need not wait for its sender's slow work */
    AFTER_RELOAD = 8, /* it depends on the config, so it waits for anyone's reload */
    ON_FRAME = 16,    /* it takes its time tag to the audio thread itself */
    COSTLY = 32,      /* it writes a file, builds a report or touches every parameter */
    SEARCHES = 64,    /* it matches `text` against every address */
    TAKES_ZERO = 128, /* a lone 0 is its argument, and no release */
    TAKES_NAME = 256, /* so is a 0 that came as text */
};

/* Both return NULL, or the cause. A check may also return `command_must_wait` itself, and is then
 * made again when some slow work has ended. */
struct command {
    const char *address;
    const char *(*check)(const struct command_context *context, const struct message *message,
                         struct action *action);
    const char *(*run)(const struct command_context *context, const struct action *action);
    unsigned traits;
    const char *type, *help; /* for those that OSCQuery lists */
};

extern const char command_must_wait[];

const char *command_check_press(const struct command_context *context,
                                const struct message *message, struct action *action);

/* Makes the changes on the frame of the origin's time. Returns NULL, or the cause. */
MUST_USE const char *command_make_changes(const struct command_context *context,
                                          const struct change *changes, int count,
                                          struct origin origin);
extern const char command_too_many_scheduled[];

/* For a command that ANSWERS. */
void command_answer(const struct command_context *context, const char *address,
                    const struct argument *arguments, int count);

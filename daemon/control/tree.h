/* The parameter tree: every live value by its address, and the one door for changing them. With the
 * tempo it keeps the beat. */
#pragma once

#include "config/plan.h"
#include "daemon/realtime/event.h"

struct tree;

/* Parameters and their indices last until the next `rebuilt` call. */
struct parameter {
    const char *address; /* "/main/wah/cutoff"; the tempo is "/sweepd/tempo" */
    const struct param_info *info;
    float value, config_value;
    uint64_t moved_at; /* the time of the last change's origin */
    int index;
    int chain, in_chain; /* indices into the plan; both -1 for the tempo */
};

#define GLIDE_DEFAULT (-1.0f) /* the config's `smoothing`, or a stream's own pace */

struct change {
    const struct parameter *parameter;
    double value; /* not NaN; it is clamped */
    float glide_ms;
};

/* Who asked for a change, and when. */
struct origin {
    uint64_t sender; /* a client's id, which is then spared the echo; 0 for nobody */
    uint64_t time;
};

/* The caller owns it, and keeps it in place while it listens. Any function may be NULL. */
struct tree_listener {
    /* Only when the value is a new one. A reload changes values with `rebuilt` alone. */
    void (*changed)(void *user, const struct parameter *parameter, uint64_t sender);
    void (*rebuilt)(void *user); /* a new plan took over; the old one is freed afterwards */
    void *user;
    void (*remapped)(void *user); /* the maps have changed, and nothing else */
    struct tree_listener *next;
};

/* Where changes go: to the chains' handles, or to a render. */
struct tree_output {
    void (*post)(void *user, int chain, struct event event); /* -1 is every chain */
    void (*commit)(void *user);                              /* a batch is complete; may be NULL */
    uint64_t (*now)(void *user); /* about when what is posted now is heard */
    void *user;
};

/* Any thread. At the config's values, and with no output yet. The plan must outlast it. */
MUST_USE struct tree *tree_new(const struct plan *plan);
void tree_free(struct tree *tree);

/* The rest is for the main thread. */

/* The beat starts here, at 0. */
void tree_connect(struct tree *tree, struct tree_output output);

/* Swaps two trees' plans and parameters, but not their beats, outputs or listeners. */
void tree_exchange(struct tree *tree, struct tree *other);
void tree_announce_rebuilt(struct tree *tree);

/* They must last as long as they are in use. */
void tree_set_maps(struct tree *tree, const struct maps *maps);
void tree_announce_remapped(struct tree *tree);

const struct plan *tree_plan(const struct tree *tree);
const struct maps *tree_maps(const struct tree *tree); /* the plan's, and what has been learnt */
int tree_count(const struct tree *tree);
const struct parameter *tree_at(const struct tree *tree, int index); /* in the plan's order */
const struct parameter *tree_find(const struct tree *tree, const char *address); /* or NULL */
const struct parameter *tree_tempo(const struct tree *tree);

/* A chain's values, as a graph wants them. The caller frees them; NULL without memory. */
MUST_USE float *tree_chain_values(const struct tree *tree, int chain);

/* A change that had to wait does not undo one that was asked for after it. */
void tree_set(struct tree *tree, struct change change, struct origin origin);
void tree_reset(struct tree *tree, struct origin origin);
void tree_panic(struct tree *tree);

/* All that is set between these two lands on one frame of each chain. They nest. */
void tree_begin(struct tree *tree);
void tree_commit(struct tree *tree);

/* The two halves of tree_set(), for a change that reaches its chain at another time. The event is
 * sent when the batch ends. With no parameter, it is for the beat. */
void tree_post(struct tree *tree, const struct parameter *parameter, struct event event);
void tree_assign(struct tree *tree, const struct parameter *parameter, float value,
                 struct origin origin);

/* The event for a change, with its value clamped and its glide known. */
struct event tree_event(const struct tree *tree, enum event_kind kind, struct change change);

/* The beat. Its position is in beats, and no change of tempo breaks it. */

double tree_beat(const struct tree *tree, uint64_t time);
unsigned tree_beat_moves(const struct tree *tree); /* how often it has been moved */

/* The beat was at `position` at `time`, which is not in the future. If it `jumps`, every chain
 * crossfades to there; if not, as for a clock to be followed, they steer out a small difference.
 * A move that had to wait does not undo a later one, and returns false. */
bool tree_move_beat(struct tree *tree, double position, uint64_t time, bool jumps);

/* Tells every chain of the beat, which has the tree's tempo from `time` on. For after a change of
 * tempo other than by tree_set(), and for new chains. */
void tree_send_beat(struct tree *tree, uint64_t time);

void tree_listen(struct tree *tree, struct tree_listener *listener);
void tree_unlisten(struct tree *tree, struct tree_listener *listener);

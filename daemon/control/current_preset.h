/* The preset that was last loaded or saved, whether it has been changed since, and where a morph
 * stands. Main thread only. */
#pragma once

#include "daemon/control/core.h"

#define PRESET_CURRENT_ADDRESS "/sweepd/preset/current"

struct current_preset;

/* `core` is NULL in a render. */
struct current_preset *current_preset_new(struct tree *tree, struct core *core);
void current_preset_free(struct current_preset *current);

const char *current_preset_name(const struct current_preset *current); /* "" for none */

/* Whether a value differs from what it was right after the load or save. Those of `preset_safe` do
 * not count, nor does the tempo while `midi.clock` is set. */
bool current_preset_is_changed(const struct current_preset *current);

/* The position of the morph at PRESET_MORPH_ADDRESS, with or without /A/B after it. It is 0 unless
 * the address `shows_morph`: unless its pair is the last that moved. */
float current_preset_morph(const struct current_preset *current, const char *address);
bool current_preset_shows_morph(const struct current_preset *current, const char *address);

/* What a call of the `preset_moved` hook is about. */
struct preset_news {
    bool current;   /* the name, or whether it has been changed */
    bool position;  /* of the morph */
    bool pair;      /* the morph is another, so the last one's position is now 0 */
    uint64_t mover; /* the client that moved the morph, or 0 */
};
struct preset_news current_preset_news(const struct current_preset *current);

/* The rest is for the commands. */

/* The pair that PRESET_MORPH_ADDRESS alone moves. */
const struct preset_pair *current_preset_pair(const struct current_preset *current);
void current_preset_name_pair(struct current_preset *current, const struct preset_pair *pair);

/* A load, a step or a morph. */
struct preset_move {
    struct preset_name name; /* of the preset that it makes current */
    struct origin origin;    /* its sender is a morph's mover, or 0 */
    bool step;               /* by next or previous */
    struct preset_pair pair; /* of a morph */
    float position;
};

/* Makes the changes on the frame of the move's time, and its preset current with them. A move that
 * had to wait does not undo a later one. False, with nothing done, if too much is scheduled. */
MUST_USE bool current_preset_move(struct current_preset *current, const struct preset_move *move,
                                  const struct changes *changes);

/* The last move that made a preset current, or none. Only its time and `step` are of use. */
const struct preset_move *current_preset_last_move(const struct current_preset *current);

/* The live values are being saved under that name; and later, they could not be. */
void current_preset_save(struct current_preset *current, const char *name, uint64_t time);
void current_preset_save_failed(struct current_preset *current, const char *name);

void current_preset_reset(struct current_preset *current, uint64_t time); /* to none */

struct preset_cache *current_preset_cache(const struct current_preset *current);

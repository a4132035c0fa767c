/* Makes a tree's tempo and beat follow MIDI clock and transport. It reads no clock: `now` is the
 * daemon's time. */
#pragma once

#include "daemon/control/tree.h"
#include "daemon/midi/event.h"
#include "daemon/midi/tick_fit.h"

/* Starts zeroed. Positions are in ticks. */
struct follower {
    uint16_t port;
    uint64_t heard_at;    /* anything from that port; 0 for never */
    uint64_t claimed_at;  /* when it took over, or last made sense */
    uint64_t measured_at; /* the last tick that was on the line; 0 for none since it came */
    uint64_t ticked_at;
    struct tick_fit fit;
    int64_t number; /* of the last tick */

    double measured;
    float tempo;  /* that the tree is held to; 0 before the first */
    double doubt; /* when that was chosen */
    uint64_t tempo_at;

    enum { TRANSPORT_UNKNOWN, TRANSPORT_STOPPED, TRANSPORT_RUNNING } transport;
    enum {
        SONG_UNKNOWN,
        SONG_CUED,    /* `song` is the position of the next tick that plays */
        SONG_PLAYING, /* `song` is a tick's position, less its number */
    } place;
    int64_t song;

    enum { GRIP_NONE, GRIP_SLIPPED, GRIP_FIRM } grip;
    double offset;     /* the beat's position at a tick, less its number */
    unsigned moves;    /* of the tree's beat, when last seen */
    uint64_t moved_at; /* none of those is later */
};

void follower_take(struct follower *follower, struct tree *tree, struct midi_event event,
                   uint64_t now);

bool follower_is_following(const struct follower *follower, uint64_t now);
bool follower_is_running(const struct follower *follower, uint64_t now);

/* Undoes anyone else's change of tempo, if clock is being followed. */
void follower_restore_tempo(const struct follower *follower, struct tree *tree, uint64_t now);

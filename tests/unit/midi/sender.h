/* A simulated sequencer and its cable, in front of a follower with a real tree. Times are in
 * seconds. */
#pragma once

#include "daemon/midi/follower.h"

/* What the way from the sequencer does to a tick's time, in this order. */
struct cable {
    double jitter;     /* uniform, either way */
    double stalls;     /* the share of ticks that are up to 40 ms late, and hold up the next */
    double grid;       /* it waits for the next multiple of this */
    double grid_noise; /* and is then up to this late */
};

struct sender {
    struct cable cable;
    uint64_t seed;
    uint16_t port;
    double time;    /* when the last tick was meant */
    double arrival; /* of the last message */

    struct plan plan;
    struct tree *tree;
    struct tree_listener listener;
    struct follower follower;
    int tempo_changes, moves, jumps; /* that the chains were told of; a new tempo is also a move */
};

/* The tree's tempo is 90. */
struct sender *sender_new(struct cable cable, uint64_t seed);
void sender_free(struct sender *sender);

void sender_deliver(struct sender *sender, struct midi_event event, double time);
void sender_send(struct sender *sender, uint8_t status, int data); /* just after the last message */
void sender_ticks(struct sender *sender, double tempo, int count);

uint64_t sender_now(const struct sender *sender);
double sender_tempo(const struct sender *sender);

/* The tree's beat, in ticks, when the last tick would have come with the cable's mean delay. */
double sender_position(const struct sender *sender);

#include "tests/unit/midi/sender.h"

#include <math.h>
#include <stdlib.h>

#include "tests/unit/suite.h"

static uint64_t nanoseconds(double time) {
    return (uint64_t)llround(time * SECOND);
}

uint64_t sender_now(const struct sender *sender) {
    return nanoseconds(sender->arrival);
}

static uint64_t now(void *user) {
    return sender_now(user);
}

static void post(void *user, int chain, struct event event) {
    (void)chain;
    struct sender *sender = user;
    sender->moves += event.kind == EVENT_BEAT;
    sender->jumps += event.kind == EVENT_BEAT_JUMP;
}

static void on_changed(void *user, const struct parameter *parameter, uint64_t from) {
    (void)parameter, (void)from;
    struct sender *sender = user;
    sender->tempo_changes++;
}

struct sender *sender_new(struct cable cable, uint64_t seed) {
    struct sender *sender = calloc(1, sizeof *sender);
    ck_assert_ptr_nonnull(sender);
    sender->cable = cable;
    sender->seed = seed;
    sender->time = sender->arrival = random_between(&sender->seed, 1e6, 2e6);
    sender->plan.tempo = 90;
    sender->tree = tree_new(&sender->plan);
    sender->listener = (struct tree_listener){on_changed, .user = sender};
    tree_listen(sender->tree, &sender->listener);
    tree_connect(sender->tree, (struct tree_output){post, NULL, now, sender});
    sender->moves = 0;
    return sender;
}

void sender_free(struct sender *sender) {
    tree_free(sender->tree);
    free(sender);
}

void sender_deliver(struct sender *sender, struct midi_event event, double time) {
    sender->arrival = fmax(sender->arrival, time);
    event.time = sender_now(sender);
    follower_take(&sender->follower, sender->tree, event, event.time);
}

void sender_send(struct sender *sender, uint8_t status, int data) {
    sender_deliver(sender, (struct midi_event){status, data & 0x7f, data >> 7, sender->port},
                   sender->time);
}

void sender_ticks(struct sender *sender, double tempo, int count) {
    const struct cable cable = sender->cable;
    for (int i = 0; i < count; i++) {
        sender->time += 2.5 / tempo;
        double time = sender->time + random_between(&sender->seed, -cable.jitter, cable.jitter);
        if (random_between(&sender->seed, 0, 1) < cable.stalls)
            time += random_between(&sender->seed, 0, 0.04);
        if (cable.grid > 0)
            time = ceil(time / cable.grid) * cable.grid +
                   random_between(&sender->seed, 0, cable.grid_noise);
        sender_deliver(sender, (struct midi_event){MIDI_CLOCK, .port = sender->port}, time);
    }
}

double sender_tempo(const struct sender *sender) {
    return tree_tempo(sender->tree)->value;
}

double sender_position(const struct sender *sender) {
    const double delay = (sender->cable.grid + sender->cable.grid_noise) / 2;
    return TICKS_PER_BEAT * tree_beat(sender->tree, nanoseconds(sender->time + delay));
}

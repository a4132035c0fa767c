/* A new tempo crossfades every synced delay, is told to every subscriber and is saved. So the tree
 * gets the roundest tempo that the ticks allow, and keeps it until they rule it out. What is left
 * of the difference is made up by small moves of the beat, which the chains steer out. */
#include "daemon/midi/follower.h"

#include <math.h>

#define CRYSTALS 0.0001 /* by which two clocks may differ, and mean the same tempo */
#define TEMPO_EVERY (200 * MILLISECOND)
#define STEER_EVERY (250 * MILLISECOND)
#define NEAR 0.0005 /* seconds that are not worth a move */
#define SILENCE ((uint64_t)(TICK_SILENCE * SECOND))
#define PATIENCE (3 * SECOND) /* with ticks that make no sense */
enum { TICKS_PER_SIXTEENTH = TICKS_PER_BEAT / 4 };

static bool is_within(uint64_t span, uint64_t then, uint64_t now) {
    return then && now < then + span;
}

bool follower_is_following(const struct follower *follower, uint64_t now) {
    return is_within(SILENCE, follower->ticked_at, now) &&
           is_within(PATIENCE, follower->measured_at, now);
}

bool follower_is_running(const struct follower *follower, uint64_t now) {
    return follower->transport == TRANSPORT_RUNNING && is_within(SILENCE, follower->heard_at, now);
}

/* The tempo */

static float roundest(double tempo, double within) {
    static const double steps[] = {1, 0.5, 0.1, 0.01, 0.001};
    double rounded = tempo;
    FOR_EACH (step, steps, COUNT_OF(steps)) {
        rounded = round(tempo / *step) * *step;
        if (fabs(rounded - tempo) <= within)
            break;
    }
    return param_clamp(&tempo_param, rounded);
}

/* It is also chosen again each time that the doubt has halved, which soon ends. */
static void choose_tempo(struct follower *follower, const struct tick_reading *reading,
                         uint64_t now) {
    const double allowed = reading->doubt + 2 * CRYSTALS * reading->tempo;
    const bool stands =
        fabs(follower->tempo - reading->tempo) <= allowed && reading->doubt > follower->doubt / 2;
    if (stands || is_within(TEMPO_EVERY, follower->tempo_at, now))
        return;
    const float tempo = roundest(reading->tempo, allowed / 2);
    if (tempo != follower->tempo)
        follower->tempo_at = now;
    follower->tempo = tempo;
    follower->doubt = reading->doubt;
}

void follower_restore_tempo(const struct follower *follower, struct tree *tree, uint64_t now) {
    if (follower_is_following(follower, now) && tree_tempo(tree)->value != follower->tempo)
        tree_set(tree, (struct change){tree_tempo(tree), follower->tempo, GLIDE_DEFAULT},
                 (struct origin){.time = now});
}

/* The beat */

/* By how many ticks the tree's beat trails the clock's. */
static double trail(const struct follower *follower, const struct tree *tree, struct tick tick) {
    const uint64_t time = (uint64_t)llround(fmax(tick.time, 0) * SECOND);
    return (double)tick.number + follower->offset - tree_beat(tree, time) * TICKS_PER_BEAT;
}

static void move(struct follower *follower, struct tree *tree, double ticks, uint64_t time,
                 bool jumps) {
    tree_move_beat(tree, tree_beat(tree, time) + ticks / TICKS_PER_BEAT, time, jumps);
    follower->moves = tree_beat_moves(tree);
}

static void locate(struct follower *follower, struct tree *tree, struct tick tick, uint64_t now) {
    follower->place = SONG_PLAYING;
    follower->song -= tick.number;
    follower->grip = GRIP_FIRM;
    follower->offset = (double)follower->song;
    move(follower, tree, trail(follower, tree, tick), now, true);
    follower->moved_at = now;
}

static void steer(struct follower *follower, struct tree *tree, struct tick tick, uint64_t now) {
    if (follower->grip == GRIP_NONE)
        follower->offset -= trail(follower, tree, tick);
    if (follower->grip == GRIP_SLIPPED) { /* the beat has run on, and is the best guess */
        const double missed = -round(trail(follower, tree, tick));
        follower->offset += missed;
        follower->song += follower->place == SONG_PLAYING ? (int64_t)missed : 0;
    }
    follower->grip = GRIP_FIRM;

    const double ticks = trail(follower, tree, tick);
    if (fabs(ticks) * 60 / (TICKS_PER_BEAT * follower->tempo) < NEAR ||
        is_within(STEER_EVERY, follower->moved_at, now))
        return;
    /* It is dated back, or it would overrule a tap or a reset that is still on its way. */
    move(follower, tree, ticks, now - STEER_EVERY, false);
    follower->moved_at = now;
}

static void take_tick(struct follower *follower, struct tree *tree, uint64_t time, uint64_t now) {
    const struct tick_reading reading = tick_fit_take(&follower->fit, (double)time / SECOND);
    follower->number = reading.tick.number;
    follower->ticked_at = now;
    if (follower->moves != tree_beat_moves(tree)) { /* someone has placed the beat */
        follower->moves = tree_beat_moves(tree);
        follower->moved_at = now;
        follower->grip = GRIP_NONE;
    }
    if (reading.kind == TICK_FLOOD || reading.kind == TICK_FIRST) {
        follower->measured_at = 0;
        follower->grip = follower->grip == GRIP_NONE ? GRIP_NONE : GRIP_SLIPPED;
    }
    if (reading.kind == TICK_FLOOD)
        return;

    tree_begin(tree);
    if (reading.kind == TICK_ON_LINE) {
        follower->measured = reading.tempo;
        follower->measured_at = follower->claimed_at = now;
        choose_tempo(follower, &reading, now);
        follower_restore_tempo(follower, tree, now);
    }
    if (follower->transport == TRANSPORT_RUNNING && follower->place == SONG_CUED)
        locate(follower, tree, reading.tick, now);
    else if (reading.kind == TICK_ON_LINE || reading.kind == TICK_ON_NEW_LINE)
        steer(follower, tree, reading.tick, now);
    tree_commit(tree);
}

/* The transport */

static void cue(struct follower *follower, int64_t position) {
    follower->place = SONG_CUED;
    follower->song = position;
}

static void stop(struct follower *follower) {
    if (follower->place == SONG_PLAYING)
        cue(follower, follower->song + follower->number + 1);
    follower->transport = TRANSPORT_STOPPED;
}

static bool admits(struct follower *follower, uint16_t port, uint64_t now) {
    const bool heard = is_within(SILENCE, follower->heard_at, now);
    if (port != follower->port) {
        if (heard && is_within(PATIENCE, follower->claimed_at, now))
            return false;
        *follower = (struct follower){
            .port = port, .claimed_at = now, .tempo = follower->tempo, .doubt = follower->doubt};
    }
    if (!heard)
        follower->claimed_at = now;
    follower->heard_at = now;
    return true;
}

void follower_take(struct follower *follower, struct tree *tree, struct midi_event event,
                   uint64_t now) {
    const int kind = event.status;
    if ((kind != MIDI_CLOCK && kind != MIDI_START && kind != MIDI_CONTINUE && kind != MIDI_STOP &&
         kind != MIDI_SONG_POSITION) ||
        !admits(follower, event.port, now))
        return;
    if (kind == MIDI_CLOCK) {
        take_tick(follower, tree, event.time, now);
        return;
    }
    tick_fit_cue(&follower->fit);
    if (kind == MIDI_START || kind == MIDI_SONG_POSITION)
        cue(follower, kind == MIDI_START ? 0 : midi_event_wide(event) * TICKS_PER_SIXTEENTH);
    if (kind == MIDI_START || kind == MIDI_CONTINUE)
        follower->transport = TRANSPORT_RUNNING;
    if (kind == MIDI_STOP)
        stop(follower);
}

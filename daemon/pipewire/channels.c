#include "daemon/pipewire/channels.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#define ROOT_HALF ((float)M_SQRT1_2)

int positions_find(const struct positions *positions, const char *position) {
    for (int i = 0; i < positions->count; i++) {
        if (strcmp(positions->names[i], position) == 0)
            return i;
    }
    return -1;
}

void positions_add(struct positions *positions, const char *position) {
    char *place = positions->names[positions->count];
    snprintf(place, POSITION_SIZE, "%s", position);
    for (int n = positions->count;
         strcmp(place, "UNK") == 0 || positions_find(positions, place) >= 0; n++)
        snprintf(place, POSITION_SIZE, "AUX%d", n);
    positions->count++;
}

bool positions_equal(const struct positions *a, const struct positions *b) {
    bool equal = a->count == b->count;
    for (int i = 0; equal && i < a->count; i++)
        equal = strcmp(a->names[i], b->names[i]) == 0;
    return equal;
}

struct positions positions_of_chain(const struct chain_plan *chain) {
    struct positions positions = {0};
    for (int c = 0; c < chain->channels; c++)
        positions_add(&positions, chain->positions[c]);
    return positions;
}

/* A matrix in the making, seen in the direction of the sound. */
struct matching {
    const struct positions *from, *to;
    bool output;
    struct channel_matrix *matrix;
    bool any;
};

static void add_gain(struct matching *matching, int from, int to, float gain) {
    matching->matrix->gains[matching->output ? to : from][matching->output ? from : to] += gain;
    matching->any = true;
}

/* Where a position goes that the far side lacks: the first of its rows that can be met. The gains
 * are those of PipeWire's converter. */
static const struct fold {
    const char *from, *to[2];
    float gain;
    bool shares; /* 3 dB less where it joins a channel of that position */
} folds[] = {
    {"MONO", {"FL", "FR"}, 1},
    {"MONO", {"FC"}, 1},
    {"FC", {"FL", "FR"}, ROOT_HALF},
    {"FL", {"FC"}, ROOT_HALF},
    {"FR", {"FC"}, ROOT_HALF},
    {"RC", {"RL", "RR"}, ROOT_HALF},
    {"RC", {"SL", "SR"}, ROOT_HALF},
    {"RC", {"FL", "FR"}, 0.5f},
    {"RC", {"FC"}, 0.5f},
    {"RL", {"RC"}, ROOT_HALF},
    {"RL", {"SL"}, 1, true},
    {"RL", {"FL"}, ROOT_HALF},
    {"RL", {"FC"}, 0.5f},
    {"RR", {"RC"}, ROOT_HALF},
    {"RR", {"SR"}, 1, true},
    {"RR", {"FR"}, ROOT_HALF},
    {"RR", {"FC"}, 0.5f},
    {"SL", {"RL"}, 1, true},
    {"SL", {"RC"}, ROOT_HALF},
    {"SL", {"FL"}, ROOT_HALF},
    {"SL", {"FC"}, 0.5f},
    {"SR", {"RR"}, 1, true},
    {"SR", {"RC"}, ROOT_HALF},
    {"SR", {"FR"}, ROOT_HALF},
    {"SR", {"FC"}, 0.5f},
    {"FLC", {"FL"}, 1},
    {"FLC", {"FC"}, ROOT_HALF},
    {"FRC", {"FR"}, 1},
    {"FRC", {"FC"}, ROOT_HALF},
    {"LFE", {"FC"}, 0.5f},
    {"LFE", {"FL", "FR"}, 0.5f * ROOT_HALF},
};

static void fold_channel(struct matching *matching, int from) {
    FOR_EACH (fold, folds, COUNT_OF(folds)) {
        const int first = positions_find(matching->to, fold->to[0]);
        const int second = fold->to[1] ? positions_find(matching->to, fold->to[1]) : first;
        if (strcmp(fold->from, matching->from->names[from]) != 0 || first < 0 || second < 0)
            continue;
        const bool joins = fold->shares && positions_find(matching->from, fold->to[0]) >= 0;
        add_gain(matching, from, first, joins ? fold->gain * ROOT_HALF : fold->gain);
        if (second != first)
            add_gain(matching, from, second, fold->gain);
        return;
    }
}

/* One feeds all, one gets the mean, and the same number pair up. NULL stands for 0, 1, 2 ... */
static void pair_in_order(struct matching *matching, const int *from, int from_count, const int *to,
                          int to_count) {
    for (int f = 0; f < from_count; f++) {
        for (int t = 0; t < to_count; t++) {
            if (f == t || from_count == 1 || to_count == 1)
                add_gain(matching, from ? from[f] : f, to ? to[t] : t,
                         to_count == 1 ? 1.0f / (float)from_count : 1);
        }
    }
}

static bool is_mono(const struct positions *positions) {
    return positions->count == 1 && strcmp(positions->names[0], "MONO") == 0;
}

static bool has_positions(const struct positions *positions) {
    for (int i = 0; i < positions->count; i++) {
        if (strncmp(positions->names[i], "AUX", 3) == 0)
            return false;
    }
    return true;
}

static void match_positions(struct matching *matching) {
    for (int from = 0; from < matching->from->count; from++) {
        const int same = positions_find(matching->to, matching->from->names[from]);
        if (same >= 0)
            add_gain(matching, from, same, 1);
        else
            fold_channel(matching, from);
    }
}

static void match_unpicked(struct matching *matching, struct positions *chain,
                           struct positions *device, bool mono_as_centre) {
    if (device->count == 1 && positions_find(chain, device->names[0]) < 0)
        snprintf(device->names[0], POSITION_SIZE, "MONO");
    const bool positioned = has_positions(chain) && has_positions(device);
    const bool to_mono = positioned && is_mono(matching->to);
    if (to_mono && mono_as_centre && matching->from->count > 1) {
        snprintf((matching->output ? device : chain)->names[0], POSITION_SIZE, "FC");
        match_positions(matching);
    } else if (to_mono) {
        pair_in_order(matching, NULL, matching->from->count, NULL, 1);
    } else {
        match_positions(matching);
    }
    matching->matrix->by_position = positioned && matching->any;
    if (matching->any)
        return;
    /* A mono chain takes no more of an interface than its first pair. */
    const int ports = chain->count == 1 && device->count > 2 ? 2 : device->count;
    pair_in_order(matching, NULL, matching->output ? chain->count : ports, NULL,
                  matching->output ? ports : chain->count);
}

static void summarise(struct channel_matrix *matrix, int ports, int channels) {
    matrix->plain = true;
    for (int p = 0; p < ports; p++) {
        bool used = false;
        FOR_EACH (gain, matrix->gains[p], channels) {
            used |= *gain != 0;
            matrix->plain &= *gain == 0 || *gain == 1;
        }
        if (used)
            matrix->used[matrix->used_count++] = p;
    }
}

const char *channels_match(const struct channel_request *request, struct channel_matrix *matrix) {
    const struct strings picks = request->picks;
    const bool output = request->output;
    struct positions chain = *request->chain, device = *request->device;
    struct matching matching = {output ? &chain : &device, output ? &device : &chain, output,
                                matrix};
    *matrix = (struct channel_matrix){.plain = true};
    int picked[MAX_POSITIONS];
    for (int i = 0; i < picks.count; i++) {
        picked[i] = positions_find(&device, picks.items[i]);
        if (picked[i] < 0)
            return picks.items[i];
    }
    if (!picks.count)
        match_unpicked(&matching, &chain, &device, request->mono_as_centre);
    else if (output)
        pair_in_order(&matching, NULL, chain.count, picked, picks.count);
    else
        pair_in_order(&matching, picked, picks.count, NULL, chain.count);
    summarise(matrix, device.count, chain.count);
    return NULL;
}

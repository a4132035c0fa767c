#include "daemon/pipewire/channels.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#define ROOT_HALF ((float)M_SQRT1_2)

int layout_find(const struct layout *layout, const char *position) {
    for (int i = 0; i < layout->count; i++) {
        if (strcmp(layout->positions[i], position) == 0)
            return i;
    }
    return -1;
}

void layout_add(struct layout *layout, const char *position) {
    char *place = layout->positions[layout->count];
    snprintf(place, POSITION_SIZE, "%s", position);
    for (int n = layout->count; strcmp(place, "UNK") == 0 || layout_find(layout, place) >= 0; n++)
        snprintf(place, POSITION_SIZE, "AUX%d", n);
    layout->count++;
}

bool layout_equals(const struct layout *a, const struct layout *b) {
    bool equal = a->count == b->count;
    for (int i = 0; equal && i < a->count; i++)
        equal = strcmp(a->positions[i], b->positions[i]) == 0;
    return equal;
}

struct layout layout_of_chain(const struct chain_plan *chain) {
    struct layout layout = {0};
    for (int c = 0; c < chain->channels; c++)
        layout_add(&layout, chain->positions[c]);
    return layout;
}

/* A matrix in the making, seen in the direction of the sound. */
struct flow {
    const struct layout *from, *to;
    bool output;
    struct channel_matrix *matrix;
    bool any;
};

static void add_gain(struct flow *flow, int from, int to, float gain) {
    flow->matrix->gains[flow->output ? to : from][flow->output ? from : to] += gain;
    flow->any = true;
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

static void fold_channel(struct flow *flow, int from) {
    FOR_EACH (fold, folds, COUNT_OF(folds)) {
        const int first = layout_find(flow->to, fold->to[0]);
        const int second = fold->to[1] ? layout_find(flow->to, fold->to[1]) : first;
        if (strcmp(fold->from, flow->from->positions[from]) != 0 || first < 0 || second < 0)
            continue;
        const bool joins = fold->shares && layout_find(flow->from, fold->to[0]) >= 0;
        add_gain(flow, from, first, joins ? fold->gain * ROOT_HALF : fold->gain);
        if (second != first)
            add_gain(flow, from, second, fold->gain);
        return;
    }
}

/* One feeds all, one gets the mean, and the same number pair up. NULL stands for 0, 1, 2 ... */
static void pair_in_order(struct flow *flow, const int *from, int from_count, const int *to,
                          int to_count) {
    for (int f = 0; f < from_count; f++) {
        for (int t = 0; t < to_count; t++) {
            if (f == t || from_count == 1 || to_count == 1)
                add_gain(flow, from ? from[f] : f, to ? to[t] : t,
                         to_count == 1 ? 1.0f / (float)from_count : 1);
        }
    }
}

static bool is_mono(const struct layout *layout) {
    return layout->count == 1 && strcmp(layout->positions[0], "MONO") == 0;
}

static bool has_positions(const struct layout *layout) {
    for (int i = 0; i < layout->count; i++) {
        if (strncmp(layout->positions[i], "AUX", 3) == 0)
            return false;
    }
    return true;
}

static void match_positions(struct flow *flow) {
    for (int from = 0; from < flow->from->count; from++) {
        const int same = layout_find(flow->to, flow->from->positions[from]);
        if (same >= 0)
            add_gain(flow, from, same, 1);
        else
            fold_channel(flow, from);
    }
}

static void match_unpicked(struct flow *flow, struct layout *chain, struct layout *device,
                           bool mono_as_centre) {
    if (device->count == 1 && layout_find(chain, device->positions[0]) < 0)
        snprintf(device->positions[0], POSITION_SIZE, "MONO");
    const bool positioned = has_positions(chain) && has_positions(device);
    const bool to_mono = positioned && is_mono(flow->to);
    if (to_mono && mono_as_centre && flow->from->count > 1) {
        snprintf((flow->output ? device : chain)->positions[0], POSITION_SIZE, "FC");
        match_positions(flow);
    } else if (to_mono) {
        pair_in_order(flow, NULL, flow->from->count, NULL, 1);
    } else {
        match_positions(flow);
    }
    flow->matrix->by_position = positioned && flow->any;
    if (flow->any)
        return;
    /* A mono chain takes no more of an interface than its first pair. */
    const int ports = chain->count == 1 && device->count > 2 ? 2 : device->count;
    pair_in_order(flow, NULL, flow->output ? chain->count : ports, NULL,
                  flow->output ? ports : chain->count);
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
    struct layout chain = *request->chain, device = *request->device;
    struct flow flow = {output ? &chain : &device, output ? &device : &chain, output, matrix};
    *matrix = (struct channel_matrix){.plain = true};
    int picked[MAX_POSITIONS];
    for (int i = 0; i < picks.count; i++) {
        picked[i] = layout_find(&device, picks.items[i]);
        if (picked[i] < 0)
            return picks.items[i];
    }
    if (!picks.count)
        match_unpicked(&flow, &chain, &device, request->mono_as_centre);
    else if (output)
        pair_in_order(&flow, NULL, chain.count, picked, picks.count);
    else
        pair_in_order(&flow, picked, picks.count, NULL, chain.count);
    summarise(matrix, device.count, chain.count);
    return NULL;
}

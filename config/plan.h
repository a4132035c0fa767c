/* A whole config file as checked plain data. Nothing in it changes after loading. */
#pragma once

#include "dsp/plan.h"
#include "dsp/setting.h"

enum node_kind { NODE_SINK, NODE_SOURCE, NODE_FILTER };

struct strings {
    const char **items;
    int count;
};

/* For a list that starts zeroed, and that only this function grows. `text` is not copied. */
void strings_add(struct arena *arena, struct strings *strings, const char *text);

struct chain_config {
    struct chain_plan plan;
    enum node_kind node;
    const char *input, *output;                     /* PipeWire node names, or NULL */
    struct strings input_channels, output_channels; /* positions of those devices; none for all */
    const char *description;                        /* never NULL */
    struct strings properties;                      /* "key=value" */
};

/* IPv4 ranges are stored as IPv4-mapped IPv6 ones. */
struct address_range {
    uint8_t bytes[16];
    int bits;
};

struct endpoint {
    const char *host; /* a name or an address, without brackets */
    int port;
};

/* Where a fader or a MIDI controller goes: 0..1 becomes min..max on the parameter's curve. */
struct map_target {
    const char *address; /* of a parameter that exists, or "/sweepd/tempo" */
    float min, max;      /* in its range; min may lie above max */
};

struct osc_mapping {
    const char *address;
    struct map_target *targets; /* one for each argument */
    int target_count;
};

struct midi_mapping {
    int channel;              /* 1 to 16, or 0 for any */
    int cc, program;          /* 0 to 127; the one not in use is -1 */
    struct map_target target; /* with `cc` */
    const char *preset;       /* with `program`; it may be one saved at run time */
};

struct preset_value {
    const char *address; /* "/main/swirl/rate" */
    float value;
};

struct preset {
    const char *name;
    struct preset_value *values;
    int count;
};

#define TEMPO_ADDRESS "/sweepd/tempo"
extern const struct param_info tempo_param;

struct plan {
    struct arena arena;
    const char *path; /* NULL for the built-in config */

    struct chain_config *chains;
    int chain_count;
    struct preset *presets;
    int preset_count;
    float smoothing, tempo;
    bool watch;

    struct {
        const char *listen; /* a numeric address */
        struct address_range *allow;
        int allow_count;
    } network;
    struct {
        int port, reply_port; /* reply_port is 0 when unset */
        struct endpoint *send_to;
        int send_to_count;
        struct osc_mapping *map;
        int map_count;
    } osc;
    struct {
        bool enabled;
        int port;
        struct strings hosts; /* further names that a browser may call this machine */
        bool zeroconf;
    } web;
    struct {
        struct midi_mapping *map;
        int map_count;
        struct strings inputs; /* parts of the names of ports to link; none for every device */
    } midi;
};

void plan_free(struct plan *plan);

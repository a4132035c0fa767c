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

enum map_action { MAP_SET, MAP_TOGGLE, MAP_RELATIVE, MAP_PICKUP, MAP_ACTIONS };

/* How an endless encoder writes its clicks. The last is OSC's own. */
enum encoding { ENCODING_TWOS_COMPLEMENT, ENCODING_OFFSET, ENCODING_SIGN, ENCODING_NUMBER };

/* A control's travel: 0..1 becomes min..max on the parameter's curve. */
struct travel {
    enum map_action action;
    float min, max; /* in the parameter's range; min may lie above max */
    float step;     /* the part of the travel that an encoder's click is */
};

/* Whether the control's position stands for the value. */
static inline bool travel_is_absolute(struct travel travel) {
    return travel.action == MAP_SET || travel.action == MAP_PICKUP;
}

/* Where a control goes. */
struct map_target {
    enum { TARGET_PARAMETER, TARGET_MORPH, TARGET_COMMAND } kind;
    const char *address; /* a parameter's exists */
    const char *preset;  /* a command's argument, or NULL; it may be one saved at run time */
    struct travel travel;
};

enum { MAX_TARGETS = 16 };

struct osc_mapping {
    const char *address;
    struct map_target *targets; /* one for each argument */
    int target_count;
    enum encoding encoding;
    bool learnt;
};

enum { ANY_CHANNEL = 0, ANY_BANK = -1, LAST_BANK = 16383 };

struct midi_source {
    enum midi_source_kind {
        SOURCE_CC,
        SOURCE_CC14,
        SOURCE_NOTE,
        SOURCE_PITCHBEND,
        SOURCE_PRESSURE,
        SOURCE_PROGRAM,
        SOURCE_KINDS,
    } kind;
    int number;  /* 0 for the kinds that have none */
    int channel; /* from 1 */
    int bank;    /* of a program */
};

struct midi_mapping {
    struct midi_source source;
    struct map_target target;
    enum encoding encoding;
};

struct maps {
    struct osc_mapping *osc;
    struct midi_mapping *midi;
    int osc_count, midi_count;
};

const struct osc_mapping *maps_find_osc(const struct maps *maps, const char *address); /* or NULL */

/* Whether all its targets are parameters, and its action is "set". */
bool mapping_only_sets(const struct osc_mapping *mapping);

/* Whether all that comes from `other` comes from `source` too. */
static inline bool midi_source_covers(struct midi_source source, struct midi_source other) {
    return source.kind == other.kind && source.number == other.number &&
           (source.channel == ANY_CHANNEL || source.channel == other.channel) &&
           (source.bank == ANY_BANK || source.bank == other.bank);
}

struct preset_value {
    const char *address; /* "/main/swirl/rate" */
    float value;
};

struct preset {
    const char *name;
    struct preset_value *values;
    int count;
};

#define COMMAND_PREFIX "/sweepd/"
#define TEMPO_ADDRESS "/sweepd/tempo"
#define PRESET_LOAD_ADDRESS "/sweepd/preset/load"
#define PRESET_MORPH_ADDRESS "/sweepd/preset/morph"
extern const struct param_info tempo_param;

struct plan {
    struct arena arena;
    const char *path; /* NULL for the built-in config */
    struct errors warnings;

    struct chain_config *chains;
    int chain_count;
    struct preset *presets;
    int preset_count;
    struct strings preset_safe; /* the addresses that it covers, sorted; `presets` lack them */
    struct maps maps;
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
    } osc;
    struct {
        bool enabled;
        int port;
        struct strings hosts; /* further names that a browser may call this machine */
        bool zeroconf;
    } web;
    struct {
        struct strings inputs;  /* parts of the names of ports to link; none for every device */
        struct strings outputs; /* the same; none for no feedback */
        bool clock;
    } midi;
};

void plan_free(struct plan *plan);

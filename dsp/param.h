/* A parameter's one declaration. Config checks, OSC, the panel and the docs all derive from it. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* All but a PARAM_NUMBER switch by crossfade. */
enum param_kind {
    PARAM_NUMBER,  /* glides, and takes `mod` */
    PARAM_INSTANT, /* `sync`, which does not glide: the values between two mean nothing */
    PARAM_INTEGER, /* min, min + step, ... */
    PARAM_CHOICE,  /* an index into `choices` */
    PARAM_SWITCH,  /* 0 or 1 */
};

/* The scale that glides, `mod` and /norm move along. A logarithmic range lies above zero. */
enum param_curve { CURVE_LINEAR, CURVE_LOG };

/* Holds while the discrete parameter `param`, of the same unit or band, has a value whose bit is
 * set in `values`. One with no name always holds. */
struct param_condition {
    const char *param;
    uint32_t values;
};

struct param_info {
    const char *name;
    const char *unit; /* "Hz", "ms", "dB", "octaves", "semitones", "degrees", "beats", or NULL */
    const char *help; /* one line */
    enum param_kind kind;
    enum param_curve curve;
    float min, max, initial;
    float step;                     /* PARAM_INTEGER; 0 means 1 */
    const char *const *choices;     /* max + 1 names */
    struct param_condition when[2]; /* the parameter is ignored unless both hold */
    bool glides; /* a PARAM_SWITCH that needs no crossfade: it is seen going from 0 to 1 */
};

/* The fields of a table row: {PARAM_LOG("q", NULL, 0.1f, 100, 0.7071f), .help = "..."}. */
#define PARAM_LINEAR(name_, unit_, min_, max_, initial_)                                           \
    .name = (name_), .unit = (unit_), .min = (min_), .max = (max_), .initial = (initial_)
#define PARAM_LOG(name_, unit_, min_, max_, initial_)                                              \
    PARAM_LINEAR(name_, unit_, min_, max_, initial_), .curve = CURVE_LOG
#define PARAM_FREQUENCY(name_, initial_) PARAM_LOG(name_, "Hz", 5, 24000, initial_)
#define PARAM_CHOICES(name_, names)                                                                \
    .name = (name_), .kind = PARAM_CHOICE, .choices = (names),                                     \
    .max = (int)(sizeof(names) / sizeof((names)[0])) - 1
#define PARAM_TOGGLE(name_) .name = (name_), .kind = PARAM_SWITCH, .max = 1
#define AUTO_GAIN_ROW(help_) PARAM_TOGGLE("auto_gain"), .glides = true, .help = (help_)
#define BIT(n) (1u << (n))

static inline bool param_is_discrete(const struct param_info *param) {
    return param->kind >= PARAM_INTEGER;
}

static inline bool param_switches(const struct param_info *param) {
    return param->kind != PARAM_NUMBER && !param->glides;
}

/* The nearest value that the parameter can take. `value` is not NaN. */
float param_clamp(const struct param_info *param, double value);

/* The value at `position` (0 to 1) from `low` to `high` along the parameter's curve, and back.
 * `low` may lie above `high`. Both results are clamped. */
float param_from_position(const struct param_info *param, double low, double high, double position);
float param_to_position(const struct param_info *param, double low, double high, double value);

/* The index of a choice in any letter case, or -1. */
int param_find_choice(const struct param_info *param, const char *name);

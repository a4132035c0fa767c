#include "config/eq_file.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "config/report.h"
#include "config/text_file.h"

/* A width in octaves gives a Q that depends a little on the rate. */
#define BANDWIDTH_RATE 48000.0

enum { NEEDS_GAIN = 1, SHELF = 2, CORNER = 4 }; /* CORNER: Fc is the shelf's edge, not its middle */

static const struct filter_type {
    const char *name, *mode;
    unsigned traits;
    double q; /* when none is given; 0 if one must be, or a shelf's slope stands in */
} filter_types[] = {
    {"PK", "bell", NEEDS_GAIN},
    {"PEQ", "bell", NEEDS_GAIN},
    {"Modal", "bell", NEEDS_GAIN},
    {"LP", "lowpass", 0, M_SQRT1_2},
    {"LPQ", "lowpass", 0, M_SQRT1_2},
    {"HP", "highpass", 0, M_SQRT1_2},
    {"HPQ", "highpass", 0, M_SQRT1_2},
    {"BP", "bandpass", 0, M_SQRT1_2},
    {"LS", "lowshelf", NEEDS_GAIN | SHELF | CORNER},
    {"HS", "highshelf", NEEDS_GAIN | SHELF | CORNER},
    {"LSC", "lowshelf", NEEDS_GAIN | SHELF},
    {"HSC", "highshelf", NEEDS_GAIN | SHELF},
    {"NO", "notch", 0, 30},
    {"AP", "allpass"},
};

static const char *const unsupported[] = {
    "GraphicEQ", "Convolution", "Include", "Copy",  "Delay",     "Eval",   "If",
    "ElseIf",    "Else",        "EndIf",   "Stage", "VSTPlugin", "Device", "LoudnessCorrection"};

struct eq_reader {
    struct eq_file file;
    const struct chain_plan *chain;
    struct arena *arena;
    struct errors *errors;
    struct setting place;
    const char *at; /* in the line */
    uint32_t channels;
    bool has_preamp;
};

static bool fail(struct eq_reader *r, const char *why) {
    errors_add(r->errors, &r->place, "%s", why);
    return false;
}

static bool at_end(struct eq_reader *r) {
    while (blank_length(r->at))
        r->at += blank_length(r->at);
    return !*r->at;
}

static bool take_word(struct eq_reader *r, const char *word) {
    const size_t length = strlen(word);
    if (at_end(r) || strncasecmp(r->at, word, length) != 0 ||
        (isalpha((unsigned char)*word) && isalpha((unsigned char)r->at[length])))
        return false;
    r->at += length;
    return true;
}

/* The last point or comma is the decimal mark, but for a frequency with exactly three digits after
 * its only one: Room EQ Wizard writes 1250 as 1,250 or 1.250. */
static bool take_number(struct eq_reader *r, bool frequency, double *number) {
    char digits[40];
    int length = 0, marks = 0, mark_at = 0;
    at_end(r);
    const char *at = r->at;
    const bool minus = *at == '-' || strncmp(at, "\u2212", 3) == 0;
    at += *at == '-' || *at == '+' ? 1 : 3 * minus;
    for (; length < (int)sizeof digits - 1; at++) {
        const int blank = frequency && length ? blank_length(at) + (*at == '\'') : 0;
        if (blank && strspn(at + blank, "0123456789") == 3) {
            at += blank - 1;
        } else if (*at == '.' || *at == ',') {
            marks++;
            mark_at = length;
        } else if (isdigit((unsigned char)*at)) {
            digits[length++] = *at;
        } else {
            break;
        }
    }
    digits[length] = 0;
    if (!length || marks > 1 + frequency)
        return false;
    const int decimals = marks ? length - mark_at : 0;
    const bool thousands = frequency && marks == 1 && decimals == 3 && mark_at >= 1 && mark_at <= 2;
    char *end = (char *)at;
    const long exponent = tolower((unsigned char)*at) == 'e' ? strtol(at + 1, &end, 10) : 0;
    *number = strtod(digits, NULL) / pow(10, thousands ? 0 : decimals) * pow(10, (double)exponent);
    *number = minus ? -*number : *number;
    r->at = end;
    return isfinite(*number);
}

/* Each is NAN until it is read. */
struct fields {
    double freq, gain, q, octaves, slope;
};

static bool take_field(struct eq_reader *r, double *field, const char *unit, bool frequency) {
    if (!isnan(*field))
        return fail(r, "this filter gives one of its values twice");
    if (!take_number(r, frequency, field))
        return fail(r, arena_printf(r->arena, "expected a number at \"%.20s\"", r->at));
    if (unit)
        take_word(r, unit);
    return true;
}

static bool take_fields(struct eq_reader *r, struct fields *f) {
    double decay = NAN; /* a modal filter's target, which its Q already meets */
    if (take_number(r, false, &f->slope) && !take_word(r, "dB"))
        return fail(r, "expected dB after the slope");
    bool fine = true;
    while (fine && !at_end(r)) {
        if (take_word(r, "Fc"))
            fine = take_field(r, &f->freq, "Hz", true);
        else if (take_word(r, "Gain"))
            fine = take_field(r, &f->gain, "dB", false);
        else if (take_word(r, "Q"))
            fine = take_field(r, &f->q, NULL, false);
        else if (take_word(r, "BW") && take_word(r, "Oct"))
            fine = take_field(r, &f->octaves, NULL, false);
        else if (take_word(r, "T60") && take_word(r, "target"))
            fine = take_field(r, &decay, "ms", true);
        else
            fine = fail(r, arena_printf(r->arena, "\"%.20s\" is not supported in a filter", r->at));
    }
    return fine;
}

/* Bristow-Johnson, "Cookbook formulae for audio EQ biquad filter coefficients", relates a shelf's
 * slope S to its Q. */
static void shape_shelf(const struct filter_type *type, const struct fields *f,
                        struct eq_filter *filter) {
    const double a = pow(10, f->gain / 40), spread = a + 1 / a;
    double slope = isnan(f->slope) ? 0.9 : f->slope / 12;
    if (isnan(f->q))
        filter->q = 1 / sqrt(spread * (1 / slope - 1) + 2);
    else
        slope = 1 / ((1 / (f->q * f->q) - 2) / spread + 1);
    if (type->traits & CORNER && !(isnan(f->q) && isnan(f->slope)))
        filter->freq *= pow(10, (type->mode[0] == 'l' ? 1 : -1) * fabs(f->gain) / 80 / slope);
}

static bool shape(struct eq_reader *r, const struct filter_type *type, const struct fields *f,
                  struct eq_filter *filter) {
    if (isnan(f->freq) || (type->traits & NEEDS_GAIN && isnan(f->gain)))
        return fail(r, isnan(f->freq) ? "this filter has no Fc" : "this filter has no Gain");
    if (!isnan(f->q) + !isnan(f->octaves) + !isnan(f->slope) > 1)
        return fail(r, "this filter is ambiguous: it has more than one of Q, BW Oct and a slope");
    if (!isnan(type->traits & SHELF ? f->octaves : f->slope))
        return fail(r, "a shelf takes Q or a slope, and other filters take Q or BW Oct");

    *filter = (struct eq_filter){type->mode,
                                 f->freq,
                                 type->traits & NEEDS_GAIN ? f->gain : 0,
                                 isnan(f->q) ? type->q : f->q,
                                 r->channels,
                                 r->place.line};
    const double w = 2 * M_PI * fmin(f->freq / BANDWIDTH_RATE, 0.49);
    if (!isnan(f->octaves))
        filter->q = 0.5 / sinh(M_LN2 / 2 * f->octaves * w / sin(w));
    if (type->traits & SHELF)
        shape_shelf(type, f, filter);
    return (filter->q > 0 && isfinite(filter->q + filter->freq)) ||
           fail(r, "this filter needs a Q, a BW Oct or a slope that a filter can have");
}

static void read_filter(struct eq_reader *r) {
    if (take_word(r, "OFF"))
        return;
    if (!take_word(r, "ON")) {
        fail(r, "expected ON or OFF after the filter's number");
        return;
    }
    if (take_word(r, "None"))
        return;
    const struct filter_type *type = filter_types;
    while (type < filter_types + COUNT_OF(filter_types) && !take_word(r, type->name))
        type++;
    if (type == filter_types + COUNT_OF(filter_types)) {
        errors_add(r->errors, &r->place, "the filter type \"%.*s\" is not supported",
                   (int)fmin((double)strcspn(r->at, " \t"), 20), r->at);
        return;
    }
    struct fields fields = {NAN, NAN, NAN, NAN, NAN};
    struct eq_filter filter;
    if (!take_fields(r, &fields) || !shape(r, type, &fields, &filter))
        return;
    r->file.filters = arena_grow(r->arena, r->file.filters, (size_t)r->file.count, sizeof filter);
    r->file.filters[r->file.count++] = filter;
}

static void read_preamp(struct eq_reader *r) {
    double db = 0;
    const bool read = take_number(r, false, &db);
    take_word(r, "dB");
    if (!read || !at_end(r) || fabs(db) > 100)
        fail(r, "expected a level, as in \"Preamp: -6.5 dB\"");
    for (int c = 0; c < DSP_MAX_CHANNELS; c++)
        r->file.preamp[c] += r->channels >> c & 1 ? db : 0;
    r->has_preamp = true;
}

static int find_channel(const struct chain_plan *chain, const char *word) {
    static const char *const aliases[][2] = {{"L", "FL"}, {"R", "FR"}, {"C", "FC"}, {"SUB", "LFE"}};
    for (int i = 0; i < COUNT_OF(aliases); i++)
        word = strcasecmp(word, aliases[i][0]) == 0 ? aliases[i][1] : word;
    char *end = NULL;
    const long number = strtol(word, &end, 10);
    for (int c = 0; c < chain->channels; c++) {
        if (strcasecmp(word, chain->positions[c]) == 0 || (!*end && number == c + 1))
            return c;
    }
    return -1;
}

static void read_channels(struct eq_reader *r) {
    r->channels = 0;
    while (!at_end(r)) {
        const int length = (int)strcspn(r->at, " \t,");
        const char *word = arena_printf(r->arena, "%.*s", length, r->at);
        const int channel = find_channel(r->chain, word);
        r->at += length + (r->at[length] == ',');
        if (channel >= 0 || strcasecmp(word, "all") == 0) {
            r->channels |= channel < 0 ? ~0u : BIT(channel);
        } else if (length) {
            errors_add(r->errors, &r->place, "the chain has no channel \"%.20s\"; it has %s", word,
                       names_listed(r->arena, r->chain->positions, r->chain->channels));
            r->channels = ~0u;
            return;
        }
    }
    if (!r->channels)
        fail(r, "this Channel line names no channel");
}

/* What is no command is a title, a date or a note. */
static void read_line(struct eq_reader *r) {
    double number = 0;
    if (take_word(r, "Filter")) {
        const bool numbered = take_number(r, false, &number);
        if (take_word(r, ":") || (numbered && strstr(r->at, "Fc")))
            read_filter(r);
    } else if (take_word(r, "Preamp")) {
        if (take_word(r, ":") || strstr(r->at, "dB"))
            read_preamp(r);
    } else if (take_word(r, "Channel")) {
        if (take_word(r, ":"))
            read_channels(r);
    } else if (strstr(r->at, "ON ") && strstr(r->at, " Fc ")) {
        fail(r, "this looks like a filter, but does not start with \"Filter:\"");
    }
}

static bool is_unsupported(struct eq_reader r) {
    for (int i = 0; i < COUNT_OF(unsupported); i++) {
        if (!take_word(&r, unsupported[i]))
            continue;
        if (!take_word(&r, ":") || take_word(&r, "all"))
            return false;
        errors_add(r.errors, &r.place, "%s: is not supported; only parametric filters are",
                   unsupported[i]);
        return true;
    }
    return false;
}

struct eq_file eq_file_parse(const char *text, const char *path, const struct chain_plan *chain,
                             struct arena *arena, struct errors *errors) {
    struct eq_reader r = {
        .chain = chain, .arena = arena, .errors = errors, .place.file = path, .channels = ~0u};
    const int before = errors->count;
    for (const char *line = text; *line && errors->count < CONFIG_MAX_ERRORS;) {
        r.place.line++;
        r.at = arena_printf(arena, "%.*s", (int)strcspn(line, "#\n"), line);
        if (!is_unsupported(r))
            read_line(&r);
        line = strchrnul(line, '\n');
        line += *line == '\n';
    }
    r.place.line = 1;
    if (!r.file.count && !r.has_preamp && errors->count == before)
        fail(&r, "there is no filter here; expected lines such as "
                 "\"Filter 1: ON PK Fc 100 Hz Gain -3 dB Q 1.4\"");
    return r.file;
}

#include "daemon/tool/script.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "config/load.h"
#include "config/text_file.h"
#include "daemon/control/preset_morph.h"

#define LATEST_SECONDS 1e7
enum { MAX_WORDS = 20, MAX_CUES = 1 << 22 };

struct script_reader {
    struct script script;
    struct offline *offline;
    double rate;
    struct setting place;
};

static int split(char *line, char **words) {
    int count = 0;
    while (*line && count <= MAX_WORDS) {
        const int blank = blank_length(line);
        if (blank) {
            *line = 0;
            line += blank;
        } else if (*line == '"' && strchr(line + 1, '"')) {
            words[count++] = line + 1;
            line = strchr(line + 1, '"');
            *line++ = 0;
        } else {
            words[count++] = line;
            while (*line && !blank_length(line))
                line++;
        }
    }
    return count;
}

/* words[0] is the address, and `count` words follow it. */
static const char *read_message(struct script_reader *r, double seconds, char **words, int count) {
    struct argument arguments[MAX_WORDS];
    for (int i = 0; i < count; i++)
        arguments[i] = argument_from_word(words[i + 1]);
    const struct message message = {words[0], arguments, count};
    const char *error = preset_morph_is_bare(&message) ? NULL : offline_check(r->offline, &message);
    if (error)
        return error;

    struct script *script = &r->script;
    script->cues =
        arena_grow(&script->arena, script->cues, (size_t)script->count, sizeof(struct cue));
    script->cues[script->count++] =
        (struct cue){seconds, llround(seconds * r->rate), r->place.line, message_copy(&message)};
    return NULL;
}

static bool has_decimal_comma(const char *word) {
    return strchr(word, ',') && !word[strspn(word, "+-0123456789,.")] && strlen(word) > 2;
}

static const char *read_line(struct script_reader *r, char *line) {
    char *words[MAX_WORDS + 1];
    const int count = split(line, words);
    if (count == 0)
        return NULL;
    for (int i = 0; i < count; i++) {
        if (has_decimal_comma(words[i]))
            return "a number here has a comma; write a decimal point, and no separators";
    }
    const struct argument time = argument_from_word(words[0]);
    if (count < 2 || count > MAX_WORDS || time.kind != ARGUMENT_NUMBER)
        return "expected SECONDS ADDRESS VALUE [GLIDE_MS], with spaces between them";
    if (!(time.number >= 0 && time.number <= LATEST_SECONDS))
        return "the time must be from 0 to 10000000 seconds";
    if (r->script.count > MAX_CUES)
        return "the script makes too many changes";
    return read_message(r, time.number, words + 1, count - 2);
}

static int by_time(const void *a, const void *b) {
    const struct cue *x = a, *y = b;
    return x->frame != y->frame ? (x->frame > y->frame) - (x->frame < y->frame) : x->line - y->line;
}

/* Checks a position alone as if it had the pair of `named`, which may be NULL. */
static const char *check_bare_morph(struct offline *offline, struct message bare,
                                    const struct message *named) {
    struct argument arguments[2 + MAX_WORDS];
    if (named && strcmp(named->address, bare.address) == 0) {
        memcpy(arguments, named->arguments, 2 * sizeof *arguments);
        memcpy(arguments + 2, bare.arguments, (size_t)bare.count * sizeof *arguments);
        return offline_check(offline, &(struct message){bare.address, arguments, bare.count + 2});
    }
    bare.address = named ? named->address : bare.address;
    return offline_check(offline, &bare);
}

/* Which pair was named last is known only once the cues are in order. */
static void check_bare_morphs(struct script_reader *r, struct errors *errors) {
    const struct message *named = NULL;
    FOR_EACH (cue, r->script.cues, r->script.count) {
        const char *error = NULL;
        if (preset_morph_is_bare(cue->message))
            error = check_bare_morph(r->offline, *cue->message, named);
        else if (strncmp(cue->message->address, PRESET_MORPH_ADDRESS,
                         strlen(PRESET_MORPH_ADDRESS)) == 0)
            named = cue->message;
        r->place.line = cue->line;
        if (error && errors->count < CONFIG_MAX_ERRORS)
            errors_add(errors, &r->place, "%s", error);
    }
}

struct script script_parse(const char *text, const char *path, struct offline *offline, double rate,
                           struct errors *errors) {
    struct script_reader r = {.offline = offline, .rate = rate, .place.file = path};
    for (char *rest = arena_printf(&r.script.arena, "%s", text), *line;
         errors->count < CONFIG_MAX_ERRORS && (line = strsep(&rest, "\n"));) {
        r.place.line++;
        *strchrnul(line, '#') = 0;
        const char *error = read_line(&r, line);
        if (error)
            errors_add(errors, &r.place, "%s", error);
    }
    if (r.script.count)
        qsort(r.script.cues, (size_t)r.script.count, sizeof *r.script.cues, by_time);
    check_bare_morphs(&r, errors);
    return r.script;
}

int64_t script_play(struct script *script, struct offline *offline, int64_t frame) {
    for (; script->next < script->count; script->next++) {
        const struct cue *cue = &script->cues[script->next];
        if (cue->frame > frame)
            return cue->frame;
        offline_send(offline, cue->message, cue->seconds);
    }
    return INT64_MAX;
}

void script_free(struct script *script) {
    FOR_EACH (cue, script->cues, script->count)
        free(cue->message);
    arena_free(&script->arena);
}

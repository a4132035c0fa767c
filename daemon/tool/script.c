#include "daemon/tool/script.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "config/load.h"
#include "config/text_file.h"
#include "daemon/control/address.h"

#define LOAD "/sweepd/preset/load"
#define LATEST_SECONDS 1e7
enum { MAX_WORDS = 20, MAX_CUES = 1 << 22 };

struct reader {
    struct script script;
    const struct tree *tree;
    const struct plan *plan;
    double rate;
    int64_t frame;
};

static void add_cue(struct reader *r, struct cue cue) {
    struct script *script = &r->script;
    cue.frame = r->frame;
    cue.order = script->count;
    script->cues = arena_grow(&script->arena, script->cues, (size_t)script->count, sizeof cue);
    script->cues[script->count++] = cue;
}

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

static bool is_release(const struct argument *arguments, int count) {
    return count == 1 && arguments->kind == ARGUMENT_NUMBER && arguments->number == 0;
}

static const char *read_preset(struct reader *r, char **words, const struct argument *arguments,
                               int count) {
    const char *button = words[0][strlen(LOAD)] ? words[0] + strlen(LOAD "/") : NULL;
    struct cue cue = {.kind = CUE_PRESET, .change.glide_ms = GLIDE_DEFAULT};
    if (button ? count > 1 : count < 1 || count > 2)
        return "expected a preset's name and an optional glide";
    cue.preset = plan_preset(r->plan, button ? button : words[1]);
    if (!cue.preset)
        return "the config has no preset of that name";
    const char *error = count == 2 ? route_glide(&arguments[1], &cue.change.glide_ms) : NULL;
    if (!error && !(button && is_release(arguments, count)))
        add_cue(r, cue);
    return error;
}

/* words[0] is the address. */
static const char *read_message(struct reader *r, char **words, int count) {
    static const char *const commands[] = {"/sweepd/reset", "/sweepd/panic", "/sweepd/tap"};
    struct argument arguments[MAX_WORDS];
    for (int i = 0; i < count; i++)
        arguments[i] = argument_from_word(words[i + 1]);
    const int command = name_index(words[0], commands, COUNT_OF(commands));
    if (command >= 0) {
        if (!is_release(arguments, count))
            add_cue(r, (struct cue){.kind = CUE_RESET + command});
        return count > 1 ? "expected no argument, or a button's number" : NULL;
    }
    if (strcmp(words[0], LOAD) == 0 || strncmp(words[0], LOAD "/", strlen(LOAD "/")) == 0)
        return read_preset(r, words, arguments, count);

    struct changes changes = {0};
    const char *error = route_message(r->tree, r->plan, words[0], arguments, count, &changes);
    for (int i = 0; i < changes.count; i++)
        add_cue(r, (struct cue){.kind = CUE_SET, .change = changes.items[i]});
    free(changes.items);
    return error;
}

static bool has_decimal_comma(const char *word) {
    return strchr(word, ',') && !word[strspn(word, "+-0123456789,.")] && strlen(word) > 2;
}

static const char *read_line(struct reader *r, char *line) {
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
    r->frame = llround(time.number * r->rate);
    return read_message(r, words + 1, count - 2);
}

static int by_time(const void *a, const void *b) {
    const struct cue *x = a, *y = b;
    return x->frame != y->frame ? (x->frame > y->frame) - (x->frame < y->frame)
                                : x->order - y->order;
}

struct script script_parse(const char *text, const char *path, const struct tree *tree,
                           const struct plan *plan, double rate, struct errors *errors) {
    struct reader r = {.tree = tree, .plan = plan, .rate = rate};
    struct setting place = {.file = path};
    for (char *rest = arena_printf(&r.script.arena, "%s", text), *line;
         errors->count < CONFIG_MAX_ERRORS && (line = strsep(&rest, "\n"));) {
        place.line++;
        *strchrnul(line, '#') = 0;
        const char *error = read_line(&r, line);
        if (error)
            errors_add(errors, &place, "%s", error);
    }
    if (r.script.count)
        qsort(r.script.cues, (size_t)r.script.count, sizeof *r.script.cues, by_time);
    return r.script;
}

int64_t script_play(struct script *script, struct offline *offline, int64_t frame) {
    for (; script->next < script->count; script->next++) {
        const struct cue *cue = &script->cues[script->next];
        if (cue->frame > frame)
            return cue->frame;
        if (cue->kind == CUE_SET)
            tree_set(offline_tree(offline), cue->change.parameter, cue->change.value,
                     cue->change.glide_ms, NULL);
        else if (cue->kind == CUE_PRESET)
            offline_load_preset(offline, cue->preset, cue->change.glide_ms);
        else if (cue->kind == CUE_RESET)
            offline_reset(offline);
        else if (cue->kind == CUE_PANIC)
            offline_panic(offline);
        else
            offline_tap(offline);
    }
    return INT64_MAX;
}

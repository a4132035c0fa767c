#include "daemon/web/routes.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/base/describe.h"
#include "daemon/layout/layout.h"
#include "daemon/web/model.h"
#include "daemon/web/query.h"

#define ROUTE_FILES "/sweepd/panel/"
#define ROUTE_CHAIN "/sweepd/model/"

static const struct file {
    const char *name, *text;
} files[] = {
#include "panel.inc"
};

static struct letter *respond(int status, const char *type, const char *bytes, size_t size) {
    struct letter *letter = bytes ? letter_new(LETTER_RESPONSE, 0, bytes, size) : NULL;
    if (letter) {
        letter->status = status;
        letter->type = type;
    }
    return letter;
}

struct letter *respond_error(int status, const char *text) {
    return respond(status, "text/plain; charset=utf-8", text, strlen(text));
}

struct letter *respond_json(json_t *json) {
    char *text = json_dumps(json, JSON_COMPACT | DESCRIBE_PRECISION);
    struct letter *letter = respond(HTTP_OK, "application/json", text, text ? strlen(text) : 0);
    json_decref(json);
    free(text);
    return letter;
}

static struct letter *not_found(void) {
    return respond_error(HTTP_NOT_FOUND, "There is nothing at this address.\n");
}

static struct letter *respond_file(const char *name) {
    FOR_EACH (file, files, COUNT_OF(files)) {
        if (strcmp(file->name, name) != 0)
            continue;
        const char *type = strstr(name, ".js")    ? "text/javascript; charset=utf-8"
                           : strstr(name, ".css") ? "text/css; charset=utf-8"
                                                  : "text/html; charset=utf-8";
        return respond(HTTP_OK, type, file->text, strlen(file->text));
    }
    return not_found();
}

static struct letter *respond_layout(const struct core *core, enum layout_format format) {
    struct arena arena = {0};
    struct strings presets = {NULL, core_preset_count(core)};
    presets.items = arena_alloc(&arena, (size_t)presets.count, sizeof *presets.items);
    for (int i = 0; i < presets.count; i++)
        presets.items[i] = core_preset_at(core, i).name;
    char *bytes = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&bytes, &size);
    const bool written = out && layout_write(out, format, core_plan(core), &presets);
    const bool whole = out && fclose(out) == 0 && written;
    struct letter *letter =
        whole ? respond(HTTP_OK, "application/octet-stream", bytes, size) : NULL;
    if (letter)
        letter->attach = format == LAYOUT_TOUCHOSC ? "sweepd.tosc" : "sweepd.json";
    free(bytes);
    arena_free(&arena);
    return letter;
}

static struct letter *respond_query(const struct control *control, const char *path,
                                    const char *query) {
    char attribute[64];
    snprintf(attribute, sizeof attribute, "%.*s", (int)strcspn(query, "=&"), query);
    json_t *answer = NULL;
    const int status = query_answer(control, path, attribute, &answer);
    if (status == HTTP_OK)
        return respond_json(answer);
    if (status == HTTP_NOT_FOUND)
        return not_found();
    return respond_error(status,
                         status == HTTP_BAD_REQUEST ? "sweepd has no such attribute.\n" : "");
}

static const char *after(const char *path, const char *prefix) {
    return strncmp(path, prefix, strlen(prefix)) == 0 ? path + strlen(prefix) : NULL;
}

struct letter *route_request(const struct control *control, const char *path, const char *query,
                             bool browser) {
    const struct core *core = control_core(control);
    if (after(path, ROUTE_FILES))
        return respond_file(after(path, ROUTE_FILES));
    if (strcmp(path, "/") == 0 && (after(query, "HTML") || (browser && !*query)))
        return respond_file("index.html");
    if (strcmp(path, "/sweepd/model") == 0)
        return respond_json(model_describe(core));
    if (after(path, ROUTE_CHAIN)) {
        json_t *chain = model_describe_chain(core, after(path, ROUTE_CHAIN));
        return chain ? respond_json(chain) : not_found();
    }
    if (strcmp(path, "/sweepd/layout/touchosc") == 0)
        return respond_layout(core, LAYOUT_TOUCHOSC);
    if (strcmp(path, "/sweepd/layout/open-stage-control") == 0)
        return respond_layout(core, LAYOUT_OPEN_STAGE_CONTROL);
    return after(query, "HTML") ? not_found() : respond_query(control, path, query);
}

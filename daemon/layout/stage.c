/* An Open Stage Control session. Its faders have ranges and curves, so they send real units. */
#include "daemon/layout/stage.h"

#include <jansson.h>
#include <string.h>

struct stage_writer {
    struct arena *arena;
    FILE *out;
    unsigned widgets;
    bool failed;
};

enum { DUMP_FLAGS = JSON_COMPACT | JSON_EMBED | JSON_REAL_PRECISION(7) };

/* The app runs `#{...}` and its kin as code, in any property, and reads `^name` as an icon and
 * `&name;` as an entity. An invisible U+FEFF breaks each of them up. */
static json_t *inert_text(struct arena *arena, const char *text) {
    static const char invisible[] = "\xef\xbb\xbf";
    char *const copy = arena_alloc(arena, strlen(text) + 1, sizeof invisible);
    for (char *end = copy; *text; text++) {
        if (*text == '{')
            end = stpcpy(end, invisible);
        *end++ = *text;
        if (*text == '^' || *text == '&')
            end = stpcpy(end, invisible);
    }
    return json_string(copy);
}

static json_t *fader(const struct widget *widget) {
    const struct param_info *param = widget->param;
    json_t *json =
        json_pack("{ss, ss, s{sf, sf}, sf, si}", "type", "fader", "design", "compact", "range",
                  "min", param->min, "max", param->max, "default", widget->value, "decimals", 4);
    /* With this base, the app's curve is min * (max / min)^x, as the daemon's is. */
    if (param->curve == CURVE_LOG)
        json_object_set_new(json, "logScale", json_real((double)param->max / param->min));
    if (param_is_discrete(param)) {
        const float step = param->step > 0 ? param->step : 1;
        json_object_set_new(json, "steps",
                            json_integer((int)((param->max - param->min) / step) + 1));
    }
    return json;
}

static json_t *choice(const struct widget *widget) {
    json_t *values = json_array();
    for (int i = 0; i <= (int)widget->param->max; i++)
        json_array_append_new(values, json_string(widget->param->choices[i]));
    return json_pack("{ss, so, ss}", "type", "switch", "values", values, "default",
                     widget->param->choices[(int)widget->value]);
}

/* With no argument: the app sends and listens on one socket, so it needs to name no port. */
static json_t *command(struct arena *arena, const struct widget *widget) {
    json_t *json = json_pack("{ss, ss, sb, sn}", "type", "button", "mode", "tap", "label", 0, "on");
    if (widget->argument) {
        json_object_set_new(json, "on", inert_text(arena, widget->argument));
        json_object_set_new(json, "off", json_null());
        json_object_set_new(json, "typeTags", json_string("s"));
    }
    return json;
}

static json_t *describe(struct arena *arena, const struct widget *widget) {
    switch (widget->kind) {
    case WIDGET_GROUP:
    case WIDGET_PAGER:
        return json_pack("{ss, sb, si}", "type", "panel", "bypass", 1, "padding", 0);
    case WIDGET_PAGE:
        return json_pack("{ss, so, si}", "type", "tab", "label", inert_text(arena, widget->text),
                         "padding", 0);
    case WIDGET_LABEL:
        return json_pack("{ss, so, so}", "type", "text", "value", inert_text(arena, widget->text),
                         "colorText", json_sprintf("#%06x", widget->color));
    case WIDGET_FADER:
        return fader(widget);
    case WIDGET_TOGGLE:
        return json_pack("{ss, ss, sb, si}", "type", "button", "mode", "toggle", "label", 0,
                         "default", (int)widget->value);
    case WIDGET_CHOICE:
        return choice(widget);
    default:
        return command(arena, widget);
    }
}

static void place(json_t *json, const struct widget *widget) {
    const struct rect *rect = &widget->rect;
    json_object_set_new(json, "left", json_integer(rect->x));
    json_object_set_new(json, "top", json_integer(rect->y));
    json_object_set_new(json, "width", json_integer(rect->width));
    json_object_set_new(json, "height", json_integer(rect->height));
}

static void put(struct stage_writer *writer, const char *text) {
    writer->failed |= fputs(text, writer->out) < 0;
}

/* Widgets are written one at a time, so that a large layout is never in memory as JSON. */
static void put_widget(struct stage_writer *writer, const struct widget *widget) {
    json_t *json = describe(writer->arena, widget);
    if (writer->widgets == 0)
        json_object_set_new(json, "type", json_string("root"));
    else if (widget->kind != WIDGET_PAGE)
        place(json, widget);
    json_object_set_new(
        json, "id", writer->widgets ? json_sprintf("w%u", writer->widgets) : json_string("root"));
    writer->widgets++;
    if (widget->address) {
        json_object_set_new(json, "address", json_string(widget->address));
        json_object_set_new(json, "colorWidget", json_sprintf("#%06x", widget->color));
    }
    put(writer, "\n{");
    writer->failed |= json_dumpf(json, writer->out, DUMP_FLAGS) < 0;
    json_decref(json);

    if (widget->first_child) {
        put(writer, widget->kind == WIDGET_PAGER ? ",\"tabs\":[" : ",\"widgets\":[");
        for (const struct widget *child = widget->first_child; child; child = child->next) {
            put_widget(writer, child);
            put(writer, child->next ? "," : "]");
        }
    }
    put(writer, "}");
}

bool stage_write(FILE *out, const struct widget *root, struct arena *arena) {
    struct stage_writer writer = {.arena = arena, .out = out};
    put(&writer, "{\"version\":\"1.30.3\",\"type\":\"session\",\"content\":");
    put_widget(&writer, root);
    put(&writer, "}\n");
    return !writer.failed;
}

/* A layout before it has a file format: nested widgets with their places. */
#pragma once

#include "daemon/layout/layout.h"

enum widget_kind {
    WIDGET_GROUP,
    WIDGET_PAGER, /* holds pages, under a bar of tabs */
    WIDGET_PAGE,
    WIDGET_LABEL,
    WIDGET_FADER,
    WIDGET_TOGGLE,
    WIDGET_CHOICE,
    WIDGET_COMMAND, /* a button that sends its address, and `argument` if it has one */
    WIDGET_SUBSCRIBE,
};

enum { SHEET_TAB_BAR = 40 };

/* In pixels, from the top left of the parent. */
struct frame {
    int x, y, width, height;
};

struct widget {
    enum widget_kind kind;
    struct frame frame;
    uint32_t color; /* 0xRRGGBB */
    const char *text;
    const char *address;
    const char *argument;
    const struct param_info *param;
    float value;
    int port; /* WIDGET_SUBSCRIBE: where a controller with a separate receive port listens */
    struct widget *first_child, *last_child, *next;
};

/* A WIDGET_GROUP. No two children of a group or a page overlap. */
const struct widget *sheet_build(struct arena *arena, const struct plan *plan,
                                 const struct strings *presets);

MUST_USE bool touchosc_write(FILE *out, const struct widget *root, struct arena *arena);
MUST_USE bool stage_write(FILE *out, const struct widget *root, struct arena *arena);

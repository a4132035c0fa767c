/* The layout model: nested widgets with their places, before they have a file format. */
#pragma once

#include "config/plan.h"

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

enum { LAYOUT_TAB_BAR = 40 };

/* In pixels, from the top left of the parent. */
struct rect {
    int x, y, width, height;
};

struct widget {
    enum widget_kind kind;
    struct rect rect;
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
const struct widget *layout_model_build(struct arena *arena, const struct plan *plan,
                                        const struct strings *presets);

#include "daemon/layout/model.h"

#include <string.h>

#include "config/text_file.h"

/* A 16:10 tablet. Widgets stand in columns, and flow along rows as words do. */
enum {
    WIDTH = 1280,
    HEIGHT = 800,
    GAP = 6,
    LINE = 22, /* of a label */
    BAR = 72,  /* the buttons above the pages, with their labels */
    BAR_BUTTONS = 10,
    COLUMNS = 16,
    COLUMN = WIDTH / COLUMNS,
    ROWS = 2,
    PAGE_HEIGHT = HEIGHT - BAR - LAYOUT_TAB_BAR,
    PART_HEIGHT = PAGE_HEIGHT - LINE - LAYOUT_TAB_BAR,
    ROW = PART_HEIGHT / ROWS,
    BUTTON_ROWS = PART_HEIGHT / BAR,
    MOST_CHOICES = 16, /* more than this would be too small to hit, and get a fader */
    USUAL_REPLY_PORT = 9000,
    GREY = 0x8a93a3,
};

static const uint32_t palette[] = {0xffb340, 0x3fd0c9, 0xff7a90, 0x8fb4ff, 0xa9dc5a, 0xd39bff};

/* Where the next widget goes. What does not fit on one screen goes on in further parts, which
 * become the pages of a pager inside the page. */
struct cursor {
    struct arena *arena;
    struct widget parts;
    int part_count, row, column;
};

static struct widget *add(struct arena *arena, struct widget *parent, struct widget widget) {
    struct widget *child = arena_alloc(arena, 1, sizeof *child);
    *child = widget;
    *(parent->last_child ? &parent->last_child->next : &parent->first_child) = child;
    parent->last_child = child;
    return child;
}

static void add_label(struct arena *arena, struct widget *parent, struct rect rect,
                      const char *text, uint32_t color) {
    add(arena, parent,
        (struct widget){WIDGET_LABEL, rect, color, .text = text_printable(arena, text)});
}

static struct widget *add_page(struct arena *arena, struct widget *pager, const char *name,
                               int height) {
    return add(
        arena, pager,
        (struct widget){WIDGET_PAGE, {0, LAYOUT_TAB_BAR, WIDTH, height}, GREY, .text = name});
}

static void begin_part(struct cursor *cursor, const char *name) {
    add_page(cursor->arena, &cursor->parts, name, PART_HEIGHT);
    cursor->part_count++;
    cursor->row = cursor->column = 0;
}

static void begin_row(struct cursor *cursor, const char *name) {
    cursor->column = 0;
    if (cursor->part_count == 0 || ++cursor->row == ROWS)
        begin_part(cursor, name);
}

static void finish_page(struct cursor *cursor, struct widget *page, const char *title) {
    add_label(cursor->arena, page, (struct rect){0, 0, WIDTH, LINE}, title, GREY);
    const bool paged = cursor->part_count > 1;
    struct widget body =
        paged || !cursor->parts.first_child ? cursor->parts : *cursor->parts.first_child;
    body.kind = paged ? WIDGET_PAGER : WIDGET_GROUP;
    body.rect = (struct rect){0, LINE, WIDTH, PAGE_HEIGHT - LINE};
    body.color = GREY;
    add(cursor->arena, page, body);
}

static enum widget_kind kind_for(const struct param_info *param) {
    if (param->kind == PARAM_SWITCH)
        return WIDGET_TOGGLE;
    return param->kind == PARAM_CHOICE && param->max < MOST_CHOICES ? WIDGET_CHOICE : WIDGET_FADER;
}

static int columns_for(const struct param_info *param) {
    return kind_for(param) == WIDGET_CHOICE ? 2 : 1;
}

/* The two lines under a parameter's widget: its name, and its unit or what it belongs to. */
static void add_caption(struct cursor *cursor, struct rect rect, const struct param_plan *param,
                        uint32_t color) {
    const char *path = param->unit == PLAN_NONE ? param->path : strchr(param->path, '/') + 1;
    const char *slash = strrchr(path, '/');
    const char *name = slash ? slash + 1 : path;
    const char *detail = param->info->unit;
    if (slash) {
        const char *owner = strncmp(path, "mod/", 4) == 0 ? path + 4 : path;
        detail = arena_printf(cursor->arena, "%.*s", (int)(slash - owner), owner);
    }
    add_label(cursor->arena, cursor->parts.last_child, rect, name, 0xffffff);
    rect.y += LINE;
    if (detail)
        add_label(cursor->arena, cursor->parts.last_child, rect, detail, color);
}

static void add_param(struct cursor *cursor, const struct chain_plan *chain,
                      const struct param_plan *param, uint32_t color) {
    const int columns = columns_for(param->info);
    const enum widget_kind kind = kind_for(param->info);
    struct rect rect = {cursor->column * COLUMN + GAP, cursor->row * ROW + LINE + 2 * GAP,
                        columns * COLUMN - 2 * GAP, ROW - 3 * LINE - 2 * GAP};
    const int bottom = rect.y + rect.height;
    if (kind == WIDGET_TOGGLE) {
        rect.height = rect.width;
        rect.y = bottom - rect.height;
    }
    add(cursor->arena, cursor->parts.last_child,
        (struct widget){kind, rect, color, .param = param->info, .value = param->value,
                        .address =
                            arena_printf(cursor->arena, "/%s/%s", chain->name, param->path)});
    add_caption(cursor, (struct rect){cursor->column * COLUMN, bottom, columns * COLUMN, LINE},
                param, color);
    cursor->column += columns;
}

/* A heading over the parameters from `first`, repeated on each row that they take. */
static void add_section(struct cursor *cursor, const struct chain_plan *chain, const char *name,
                        int first, int count, uint32_t color) {
    const struct param_plan *param = chain->params + first;
    const struct param_plan *const end = param + count;
    int wanted = 0;
    for (int i = 0; i < count; i++)
        wanted += columns_for(param[i].info);
    bool fits = cursor->part_count > 0 && cursor->column + wanted <= COLUMNS;
    for (; param < end; fits = false) {
        if (!fits)
            begin_row(cursor, name);
        const int left = cursor->column;
        while (param < end && cursor->column + columns_for(param->info) <= COLUMNS)
            add_param(cursor, chain, param++, color);
        const struct rect heading = {left * COLUMN + GAP, cursor->row * ROW + GAP,
                                     (cursor->column - left) * COLUMN - 2 * GAP, LINE};
        add_label(cursor->arena, cursor->parts.last_child, heading, name, color);
    }
}

static void add_chain(struct arena *arena, struct widget *pager,
                      const struct chain_config *config) {
    const struct chain_plan *chain = &config->plan;
    struct cursor cursor = {.arena = arena};
    add_section(&cursor, chain, chain->name, 0, BLEND_PARAMS, GREY);
    /* The effects before the modulators, which the plan has first. */
    for (int i = 0; i < chain->unit_count; i++) {
        const struct unit_plan *unit =
            &chain->units[(i + chain->modulator_count) % chain->unit_count];
        add_section(&cursor, chain, unit->name, unit->first_param, unit->param_count,
                    palette[i % COUNT_OF(palette)]);
    }
    finish_page(&cursor, add_page(arena, pager, chain->name, PAGE_HEIGHT), config->description);
}

static void add_button(struct arena *arena, struct widget *parent, int column, int row,
                       const char *label, struct widget button) {
    const int width = WIDTH / BAR_BUTTONS;
    button.rect =
        (struct rect){column * width + GAP, row * BAR + GAP, width - 2 * GAP, BAR - LINE - GAP};
    add(arena, parent, button);
    add_label(arena, parent, (struct rect){column * width, (row + 1) * BAR - LINE, width, LINE},
              label, 0xffffff);
}

static void add_preset(struct arena *arena, struct widget *parent, int column, int row,
                       const char *name) {
    add_button(arena, parent, column, row, name,
               (struct widget){WIDGET_COMMAND, .color = palette[0],
                               .address = "/sweepd/preset/load",
                               .argument = text_printable(arena, name)});
}

static void add_preset_page(struct arena *arena, struct widget *pager,
                            const struct strings *presets) {
    struct cursor cursor = {.arena = arena};
    for (int i = 0; i < presets->count; i++) {
        const int place = i % (BAR_BUTTONS * BUTTON_ROWS);
        if (place == 0)
            begin_part(&cursor, arena_printf(arena, "%d", cursor.part_count + 1));
        add_preset(arena, cursor.parts.last_child, place % BAR_BUTTONS, place / BAR_BUTTONS,
                   presets->items[i]);
    }
    finish_page(&cursor, add_page(arena, pager, "all presets", PAGE_HEIGHT), "Presets");
}

const struct widget *layout_model_build(struct arena *arena, const struct plan *plan,
                                        const struct strings *presets) {
    struct widget *root = arena_alloc(arena, 1, sizeof *root);
    *root = (struct widget){WIDGET_GROUP, {0, 0, WIDTH, HEIGHT}};

    int column = 0;
    add_button(
        arena, root, column++, 0, "subscribe",
        (struct widget){WIDGET_SUBSCRIBE, .color = palette[1], .address = "/sweepd/subscribe",
                        .port = plan->osc.reply_port ? plan->osc.reply_port : USUAL_REPLY_PORT});
    add_button(arena, root, column++, 0, "tap tempo",
               (struct widget){WIDGET_COMMAND, .color = GREY, .address = "/sweepd/tap"});
    int shown = 0;
    while (shown < presets->count && column < BAR_BUTTONS)
        add_preset(arena, root, column++, 0, presets->items[shown++]);
    if (column < BAR_BUTTONS)
        add_button(arena, root, BAR_BUTTONS - 1, 0, "restart bar",
                   (struct widget){WIDGET_COMMAND, .color = GREY, .address = "/sweepd/beat/reset"});

    struct widget *pager =
        add(arena, root, (struct widget){WIDGET_PAGER, {0, BAR, WIDTH, HEIGHT - BAR}, GREY});
    for (int i = 0; i < plan->chain_count; i++)
        add_chain(arena, pager, &plan->chains[i]);
    if (shown < presets->count)
        add_preset_page(arena, pager, presets);
    return root;
}

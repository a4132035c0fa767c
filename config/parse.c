#include "config/parse.h"

#include <libconfig.h>
#include <stdlib.h>
#include <string.h>

#include "config/prepass.h"
#include "config/text_file.h"

static struct setting place_of(const struct clean_text *clean, int line) {
    return clean->places[line < 1 ? 0 : line > clean->count ? clean->count - 1 : line - 1];
}

static void convert(const config_setting_t *from, struct setting *to,
                    const struct clean_text *clean, struct arena *arena) {
    switch (config_setting_type(from)) {
    case CONFIG_TYPE_FLOAT:
        to->kind = SETTING_NUMBER;
        to->number = config_setting_get_float(from);
        return;
    case CONFIG_TYPE_BOOL:
        to->kind = SETTING_BOOL;
        to->number = config_setting_get_bool(from);
        return;
    case CONFIG_TYPE_STRING: {
        /* An escape such as \xe9 can make bytes that are not UTF-8. */
        const char *text = config_setting_get_string(from);
        to->kind = SETTING_TEXT;
        to->text = text ? text_decode(arena, text, strlen(text)).chars : NULL;
        to->text = to->text ? to->text : "";
        return;
    }
    default:
        to->kind = config_setting_is_group(from) ? SETTING_GROUP : SETTING_LIST;
    }
    to->count = config_setting_length(from);
    to->items = arena_alloc(arena, (size_t)to->count, sizeof *to->items);
    for (int i = 0; i < to->count; i++) {
        const config_setting_t *item = config_setting_get_elem(from, (unsigned)i);
        to->items[i] = place_of(clean, (int)config_setting_source_line(item));
        convert(item, &to->items[i], clean, arena);
    }
}

const struct setting *parse_config(const char *text, const char *path, struct arena *arena,
                                   struct load_report *report) {
    const struct clean_text clean = prepass(text, path, arena, report);
    if (!clean.text)
        return NULL;
    struct setting *root = NULL;
    config_t config;
    config_init(&config);
    if (config_read_string(&config, clean.text)) {
        root = arena_alloc(arena, 1, sizeof *root);
        *root = (struct setting){.name = "the file", .file = path, .line = 1};
        convert(config_root_setting(&config), root, &clean, arena);
    } else {
        const struct setting place = place_of(&clean, config_error_line(&config));
        errors_add(&report->errors, &place, "%s \"%s\"", config_error_text(&config),
                   place.name ? place.name : "");
    }
    config_destroy(&config);
    free(clean.text);
    return root;
}

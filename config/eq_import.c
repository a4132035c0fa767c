/* An eq's `file` becomes the settings that a user could have written, under those that they did. */
#include <math.h>
#include <string.h>

#include "config/eq_file.h"
#include "config/prepass.h"
#include "config/sections.h"
#include "config/text_file.h"
#include "dsp/effects/eq/trims.h"

enum { MAX_IMPORTED_BYTES = 4 * TEXT_MAX_BYTES };

static struct setting *add_item(struct arena *arena, struct setting *parent, const char *name,
                                enum setting_kind kind) {
    parent->items = arena_grow(arena, parent->items, (size_t)parent->count, sizeof *parent->items);
    struct setting *item = &parent->items[parent->count++];
    *item =
        (struct setting){.name = name, .kind = kind, .file = parent->file, .line = parent->line};
    return item;
}

static void add_band(const struct draft *draft, struct setting *bands,
                     const struct eq_filter *filter) {
    struct arena *arena = draft->loader->scratch;
    struct setting *band =
        add_item(arena, bands, arena_printf(arena, "band%d", bands->count + 1), SETTING_GROUP);
    band->line = filter->line;
    add_item(arena, band, "mode", SETTING_TEXT)->text = filter->mode;
    add_item(arena, band, "freq", SETTING_NUMBER)->number = filter->freq;
    add_item(arena, band, "gain", SETTING_NUMBER)->number = filter->gain;
    add_item(arena, band, "q", SETTING_NUMBER)->number = filter->q;
    if (filter->channels == ~0u)
        return;
    struct setting *channels = add_item(arena, band, "channels", SETTING_LIST);
    for (int c = 0; c < draft->chain->channels; c++) {
        if (filter->channels >> c & 1)
            add_item(arena, channels, NULL, SETTING_TEXT)->text = draft->chain->positions[c];
    }
}

/* Returns the highest preamp. Where the channels differ, the unit gets the rest as trims. */
static double take_preamps(const struct draft *draft, struct unit_plan *unit,
                           const struct eq_file *file) {
    double highest = file->preamp[0];
    for (int c = 0; c < draft->chain->channels; c++)
        highest = fmax(highest, file->preamp[c]);
    struct eq_trims *trims = arena_alloc(draft->loader->arena, 1, sizeof *trims);
    for (int c = 0; c < draft->chain->channels; c++) {
        trims->db[c] = (float)(file->preamp[c] - highest);
        if (trims->db[c] != 0) {
            unit->data = trims;
            unit->data_size = sizeof *trims;
        }
    }
    return highest;
}

const struct setting *import_eq(struct draft *draft, struct unit_plan *unit,
                                const struct setting *group) {
    struct loader *loader = draft->loader;
    const struct setting *key = setting_find(group, "file");
    const char *name = check_text(loader, key, NULL);
    if (!name)
        return group;
    const char *path = path_beside(loader->scratch, key->file, name);
    report_add_file(loader->report, path);
    const struct text text = loader->imported_bytes > MAX_IMPORTED_BYTES
                                 ? (struct text){.error = "the EQ files pass 4 MiB in all"}
                                 : text_read(loader->scratch, path, TEXT_MAX_BYTES);
    if (!text.chars) {
        errors_add(loader->errors, key, "cannot read %.300s: %s", path, text.error);
        return group;
    }
    loader->imported_bytes += strlen(text.chars);
    const struct eq_file file =
        eq_file_parse(text.chars, path, draft->chain, loader->scratch, loader->errors);

    struct setting imported = {.kind = SETTING_GROUP, .file = path, .line = 1};
    add_item(loader->scratch, &imported, "preamp", SETTING_NUMBER);
    struct setting *bands = add_item(loader->scratch, &imported, "bands", SETTING_GROUP);
    for (int i = 0; i < file.count; i++)
        add_band(draft, bands, &file.filters[i]);
    struct setting *merged = merge_groups(loader->scratch, &imported, group);
    merged->items[0].number += take_preamps(draft, unit, &file); /* the two preamps add */
    return merged;
}

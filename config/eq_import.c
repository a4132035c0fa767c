#include "config/eq_import.h"

#include <math.h>
#include <string.h>

#include "config/eq_file.h"
#include "config/text_file.h"
#include "dsp/effects/eq/trims.h"

enum { MAX_IMPORTED_BYTES = 4 * TEXT_MAX_BYTES };

struct eq_importer {
    struct checker *checker;
    struct load_report *report;
    size_t bytes; /* of the files so far */
};

struct eq_importer *eq_importer_new(struct checker *checker, struct load_report *report) {
    struct eq_importer *importer = arena_alloc(checker->scratch, 1, sizeof *importer);
    *importer = (struct eq_importer){checker, report};
    return importer;
}

static struct setting *add_setting(struct arena *arena, struct setting *parent, const char *name,
                                   enum setting_kind kind) {
    parent->items = arena_grow(arena, parent->items, (size_t)parent->count, sizeof *parent->items);
    struct setting *setting = &parent->items[parent->count++];
    *setting =
        (struct setting){.name = name, .kind = kind, .file = parent->file, .line = parent->line};
    return setting;
}

static void add_band(struct arena *arena, const struct chain_plan *chain, struct setting *bands,
                     const struct eq_filter *filter) {
    struct setting *band =
        add_setting(arena, bands, arena_printf(arena, "band%d", bands->count + 1), SETTING_GROUP);
    band->line = filter->line;
    add_setting(arena, band, "mode", SETTING_TEXT)->text = filter->mode;
    add_setting(arena, band, "freq", SETTING_NUMBER)->number = filter->freq;
    add_setting(arena, band, "gain", SETTING_NUMBER)->number = filter->gain;
    add_setting(arena, band, "q", SETTING_NUMBER)->number = filter->q;
    if (filter->channels == ~0u)
        return;
    struct setting *channels = add_setting(arena, band, "channels", SETTING_LIST);
    for (int c = 0; c < chain->channels; c++) {
        if (filter->channels >> c & 1)
            add_setting(arena, channels, NULL, SETTING_TEXT)->text = chain->positions[c];
    }
}

/* Returns the highest preamp. Where the channels differ, the unit gets the rest as trims. */
static double take_preamps(struct arena *arena, const struct chain_plan *chain,
                           struct unit_plan *unit, const struct eq_file *file) {
    double highest = file->preamp[0];
    for (int c = 0; c < chain->channels; c++)
        highest = fmax(highest, file->preamp[c]);
    struct eq_trims *trims = arena_alloc(arena, 1, sizeof *trims);
    for (int c = 0; c < chain->channels; c++) {
        trims->db[c] = (float)(file->preamp[c] - highest);
        if (trims->db[c] != 0) {
            unit->data = trims;
            unit->data_size = sizeof *trims;
        }
    }
    return highest;
}

const struct setting *import_eq(struct eq_importer *importer, const struct chain_plan *chain,
                                struct unit_plan *unit, const struct setting *group) {
    struct checker *checker = importer->checker;
    const struct setting *key = setting_find(group, "file");
    const char *name = check_text(checker, key, NULL);
    if (!name)
        return group;
    const char *path = path_beside(checker->scratch, key->file, name);
    report_add_file(importer->report, path);
    const struct text text = importer->bytes > MAX_IMPORTED_BYTES
                                 ? (struct text){.error = "the EQ files pass 4 MiB in all"}
                                 : text_read(checker->scratch, path, TEXT_MAX_BYTES);
    if (!text.chars) {
        errors_add(checker->errors, key, "cannot read %.300s: %s", path, text.error);
        return group;
    }
    importer->bytes += strlen(text.chars);
    const struct eq_file file =
        eq_file_parse(text.chars, path, chain, checker->scratch, checker->errors);

    struct setting imported = {.kind = SETTING_GROUP, .file = path, .line = 1};
    add_setting(checker->scratch, &imported, "preamp", SETTING_NUMBER);
    struct setting *bands = add_setting(checker->scratch, &imported, "bands", SETTING_GROUP);
    for (int i = 0; i < file.count; i++)
        add_band(checker->scratch, chain, bands, &file.filters[i]);
    struct setting *merged = setting_merge(checker->scratch, &imported, group);
    merged->items[0].number +=
        take_preamps(checker->arena, chain, unit, &file); /* the two preamps add */
    return merged;
}

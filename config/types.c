/* Named types: settings to reuse. */
#include <string.h>
#include <strings.h>

#include "config/sections.h"
#include "dsp/registry.h"

enum { MAX_TYPE_DEPTH = 8 };

struct setting *merge_groups(struct arena *arena, const struct setting *under,
                             const struct setting *over) {
    struct setting *merged = arena_alloc(arena, 1, sizeof *merged);
    *merged = *over;
    merged->items = arena_alloc(arena, (size_t)under->count + over->count, sizeof *merged->items);
    merged->count = 0;
    for (int i = 0; i < under->count; i++) {
        const struct setting *item = &under->items[i];
        const struct setting *own = setting_find(over, item->name);
        if (own && own->kind == SETTING_GROUP && item->kind == SETTING_GROUP)
            own = merge_groups(arena, item, own);
        merged->items[merged->count++] = own ? *own : *item;
    }
    FOR_ITEMS (item, over) {
        if (!setting_find(under, item->name))
            merged->items[merged->count++] = *item;
    }
    return merged;
}

static const struct unit_type *built_in(const char *name) {
    for (int i = 0; i < registry_count(); i++) {
        if (strcasecmp(registry_at(i)->name, name) == 0)
            return registry_at(i);
    }
    return NULL;
}

static void report_unknown(struct loader *loader, const struct setting *key) {
    struct strings known = {0};
    for (int i = 0; i < registry_count(); i++)
        strings_add(loader->scratch, &known, registry_at(i)->name);
    FOR_ITEMS (type, loader->types) {
        strings_add(loader->scratch, &known, type->name);
    }
    check_unknown(loader, key, "type", key->text, known);
}

struct typed resolve_type(struct loader *loader, const struct setting *group) {
    const struct setting *layer = group;
    for (int depth = 0; depth <= MAX_TYPE_DEPTH && layer && check_group(loader, layer); depth++) {
        const struct setting *key = setting_find(layer, "type");
        if (!key || key->kind != SETTING_TEXT) {
            errors_add(loader->errors, key ? key : layer, "%s needs a type, such as type = \"svf\"",
                       layer->name);
            break;
        }
        if (depth)
            group = merge_groups(loader->scratch, layer, group);
        if (built_in(key->text))
            return (struct typed){built_in(key->text), group};
        layer = setting_find(loader->types, key->text);
        if (!layer)
            report_unknown(loader, key);
        else if (depth == MAX_TYPE_DEPTH)
            errors_add(loader->errors, layer,
                       "the type \"%s\" is built on itself, or on more than 8 others", layer->name);
    }
    return (struct typed){0};
}

#include "config/types.h"

#include <strings.h>

#include "dsp/registry.h"

enum { MAX_TYPE_DEPTH = 8 };

static const struct unit_type *built_in(const char *name) {
    for (int i = 0; i < registry_count(); i++) {
        if (strcasecmp(registry_at(i)->name, name) == 0)
            return registry_at(i);
    }
    return NULL;
}

static void report_unknown(struct checker *checker, const struct setting *types,
                           const struct setting *key) {
    struct strings known = {0};
    for (int i = 0; i < registry_count(); i++)
        strings_add(checker->scratch, &known, registry_at(i)->name);
    FOR_MEMBERS(type, types) {
        strings_add(checker->scratch, &known, type->name);
    }
    check_unknown(checker, key, "type", key->text, known);
}

struct resolved_type resolve_type(struct checker *checker, const struct setting *types,
                                  const struct setting *group) {
    const struct setting *layer = group;
    for (int depth = 0; layer && check_group(checker, layer); depth++) {
        const struct setting *key = setting_find(layer, "type");
        if (!key || key->kind != SETTING_TEXT) {
            errors_add(checker->errors, key ? key : layer,
                       "%s needs a type, such as type = \"svf\"", layer->name);
            break;
        }
        if (depth)
            group = setting_merge(checker->scratch, layer, group);

        /* The user's type comes first, except in itself. */
        const struct setting *base = setting_find(types, key->text);
        const struct unit_type *type = built_in(key->text);
        if (type && (!base || base == layer))
            return (struct resolved_type){type, group};
        if (!base) {
            report_unknown(checker, types, key);
        } else if (depth == MAX_TYPE_DEPTH) {
            errors_add(checker->errors, base,
                       "the type \"%s\" is built on itself, or on more than 8 others%s", base->name,
                       type ? "; only the type of that name can build on the built-in one" : "");
            break;
        }
        layer = base;
    }
    return (struct resolved_type){0};
}

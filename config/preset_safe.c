#include "config/preset_safe.h"

#include <stdlib.h>
#include <string.h>

#include "config/pattern.h"

enum { MAX_PATTERNS = 256, MAX_SUGGESTIONS = 4096 };

/* A chain, a unit or a parameter. An entry is matched a level at a time, so that it costs little
 * where it does not lead. */
struct place {
    const char *name; /* "/main", "/wah"; a parameter's is the rest of its address: "/low/gain" */
    struct place *inside;
    int count;
    bool broken; /* a unit with errors of its own, and so no parameters */
    bool safe;   /* with all that is in it */
};

static struct place place_of_unit(struct arena *arena, const struct chain_plan *chain,
                                  const struct unit_plan *unit) {
    struct place place = {arena_printf(arena, "/%s", unit->name), .broken = !unit->type};
    place.count = unit->type ? unit->param_count : 0;
    place.inside = arena_alloc(arena, (size_t)place.count, sizeof place);
    for (int i = 0; i < place.count; i++)
        place.inside[i].name = chain->params[unit->first_param + i].path + strlen(unit->name);
    return place;
}

static struct place place_of_chain(struct arena *arena, const struct chain_plan *chain) {
    struct place place = {arena_printf(arena, "/%s", chain->name)};
    place.inside = arena_alloc(arena, BLEND_PARAMS + (size_t)chain->unit_count, sizeof place);
    for (; place.count < BLEND_PARAMS; place.count++)
        place.inside[place.count].name =
            arena_printf(arena, "/%s", chain->params[place.count].path);
    FOR_EACH (unit, chain->units, chain->unit_count)
        place.inside[place.count++] = place_of_unit(arena, chain, unit);
    return place;
}

static struct place place_of_plan(struct arena *arena, const struct plan *plan) {
    struct place root = {""};
    root.inside = arena_alloc(arena, (size_t)plan->chain_count + 1, sizeof root);
    FOR_EACH (chain, plan->chains, plan->chain_count)
        root.inside[root.count++] = place_of_chain(arena, &chain->plan);
    root.inside[root.count++].name = TEMPO_ADDRESS;
    return root;
}

/* Marks what the pattern reaches in a container. False if that is nothing, with no excuse. */
static bool mark(struct place *container, const char *pattern) {
    char part[OSC_MAX_ADDRESS + 1];
    const char *rest = strchrnul(pattern + 1, '/');
    *(char *)mempcpy(part, pattern, (size_t)(rest - pattern)) = '\0';

    bool found = container->broken;
    FOR_EACH (place, container->inside, container->count) {
        if (found && place->safe)
            continue;
        if (*rest && (place->count || place->broken))
            found |= pattern_matches(part, place->name) && mark(place, rest);
        else if (pattern_leads_to(pattern, place->name))
            found = place->safe = true;
    }
    return found;
}

static void list_safe(struct checker *checker, struct plan *plan, const struct place *container,
                      const char *address, bool safe) {
    FOR_EACH (place, container->inside, container->count) {
        if (place->count)
            list_safe(checker, plan, place,
                      arena_printf(checker->scratch, "%s%s", address, place->name),
                      safe || place->safe);
        else if (safe || place->safe)
            strings_add(checker->arena, &plan->preset_safe,
                        arena_printf(checker->arena, "%s%s", address, place->name));
    }
}

/* What the entry lies in comes first, and is no suggestion itself. */
static void list_near(struct arena *arena, struct strings *known, const struct place *container,
                      const char *address, const char *entry) {
    for (int pass = 0; pass < 2; pass++) {
        for (int i = 0; i < container->count && known->count < MAX_SUGGESTIONS; i++) {
            const struct place *place = &container->inside[i];
            const char *inner = arena_printf(arena, "%s%s", address, place->name);
            const bool around =
                place->count && pattern_leads_to(inner, entry) && strlen(entry) > strlen(inner) + 1;
            if (around != (pass == 0))
                continue;
            if (!around)
                strings_add(arena, known, inner);
            list_near(arena, known, place, inner, entry);
        }
    }
}

static void report(struct checker *checker, const struct place *root, const struct setting *entry,
                   const char *fault) {
    struct arena arena = {0};
    struct strings known = {0};
    list_near(&arena, &known, root, "", entry->text);
    const char *nearest = nearest_name(entry->text, known.items, known.count);
    errors_add(checker->errors, entry, "\"%.80s\" in preset_safe %s%s", entry->text, fault,
               nearest ? arena_printf(&arena, "; did you mean \"%s\"?", nearest) : "");
    arena_free(&arena);
}

static const char *mark_entry(struct place *root, const char *entry) {
    if (entry[0] != '/')
        return "does not start with /";
    if (strlen(entry) > OSC_MAX_ADDRESS)
        return "is longer than 1024 characters";
    if (!pattern_is_well_formed(entry))
        return "has a [ or { that is not closed";
    return mark(root, entry) ? NULL : "reaches no parameter";
}

static int by_text(const void *a, const void *b) {
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

void read_preset_safe(struct checker *checker, struct plan *plan, const struct setting *setting) {
    if (!setting || !plan->chain_count)
        return;
    const struct setting list = check_list(setting);
    struct place root = place_of_plan(checker->scratch, plan);
    for (int i = 0, patterns = 0; i < list.count && !check_gave_up(checker); i++) {
        const struct setting *entry = &list.items[i];
        if (!check_text(checker, entry, NULL))
            continue;
        if (pattern_has_wildcards(entry->text) && ++patterns > MAX_PATTERNS) {
            errors_add(checker->errors, entry, "preset_safe may hold at most %d patterns",
                       MAX_PATTERNS);
            break;
        }
        const char *fault = mark_entry(&root, entry->text);
        if (fault)
            report(checker, &root, entry, fault);
    }
    list_safe(checker, plan, &root, "", false);
    if (plan->preset_safe.count)
        qsort((void *)plan->preset_safe.items, (size_t)plan->preset_safe.count, sizeof(char *),
              by_text);
}

bool plan_is_preset_safe(const struct plan *plan, const char *address) {
    return plan->preset_safe.count &&
           bsearch((const void *)&address, (const void *)plan->preset_safe.items,
                   (size_t)plan->preset_safe.count, sizeof address, by_text);
}

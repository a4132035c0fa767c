#include "daemon/control/address_index.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "config/pattern.h"
#include "config/targets.h"
#include "daemon/control/address.h"
#include "daemon/control/shown.h"

enum { METERS_PER_CHAIN = 2 };

struct mapped_use {
    int number;
    bool shared;         /* the mapping has other targets */
    const char *address; /* the target's */
    struct mapped_use *next;
};

struct address_index {
    struct arena arena;
    const struct tree *tree;
    int first_norm, first_mapped, preset, first_meter, count;
    const char **meter_names;
    struct mapped_use **mapped; /* a list for each parameter */
    struct mapped_use *morphs, *preset_buttons;
};

static void index_mappings(struct address_index *index, const struct maps *maps) {
    index->mapped =
        arena_alloc(&index->arena, (size_t)tree_count(index->tree), sizeof(struct mapped_use *));
    for (int i = 0; i < maps->osc_count; i++) {
        const struct osc_mapping *mapping = &maps->osc[i];
        FOR_EACH (target, mapping->targets, mapping->target_count) {
            if (target->kind == TARGET_COMMAND && !target_preset(target))
                continue;
            struct mapped_use **list =
                target->kind == TARGET_MORPH ? &index->morphs
                : target->kind == TARGET_COMMAND
                    ? &index->preset_buttons
                    : &index->mapped[tree_find(index->tree, target->address)->index];
            struct mapped_use *use = arena_alloc(&index->arena, 1, sizeof *use);
            *use = (struct mapped_use){index->first_mapped + i, mapping->target_count > 1,
                                       target->address, *list};
            *list = use;
        }
    }
}

void address_index_rebuild(struct address_index *index) {
    const struct tree *tree = index->tree;
    const struct plan *plan = tree_plan(tree);
    const int meter_count = METERS_PER_CHAIN * plan->chain_count;
    arena_free(&index->arena);
    *index = (struct address_index){{0}, tree, tree_count(tree), 2 * tree_count(tree)};
    index->preset = index->first_mapped + tree_maps(tree)->osc_count;
    index->first_meter = index->preset + 1;
    index->count = index->first_meter + meter_count;

    index_mappings(index, tree_maps(tree));
    index->meter_names = arena_alloc(&index->arena, (size_t)meter_count, sizeof(char *));
    for (int i = 0; i < meter_count; i++) {
        const struct meter meter = address_index_meter(index, index->first_meter + i);
        index->meter_names[i] =
            arena_printf(&index->arena, "/%s/meter/%s", plan->chains[meter.chain].plan.name,
                         meter.output ? "out" : "in");
    }
}

struct address_index *address_index_new(const struct tree *tree) {
    struct address_index *index = calloc(1, sizeof *index);
    if (!index)
        abort(); /* as an arena does */
    index->tree = tree;
    address_index_rebuild(index);
    return index;
}

void address_index_free(struct address_index *index) {
    if (index)
        arena_free(&index->arena);
    free(index);
}

int address_index_count(const struct address_index *index) {
    return index->count;
}

int address_index_preset(const struct address_index *index) {
    return index->preset;
}

int address_index_first_meter(const struct address_index *index) {
    return index->first_meter;
}

struct meter address_index_meter(const struct address_index *index, int number) {
    const int meter = number - index->first_meter;
    return (struct meter){meter / METERS_PER_CHAIN, meter % METERS_PER_CHAIN};
}

/* Searching */

struct search {
    const struct address_index *index;
    address_number_fn *visit;
    void *user;
    int found;
};

static void find(struct search *search, int number) {
    search->found++;
    if (search->visit)
        search->visit(search->user, number);
}

static bool find_match(void *user, const struct address_match *match) {
    struct search *search = user;
    const struct address_index *index = search->index;
    if (match->mapping)
        find(search, index->first_mapped + (int)(match->mapping - tree_maps(index->tree)->osc));
    else
        find(search, match->parameter->index + (match->norm ? index->first_norm : 0));
    return true;
}

int address_index_each(const struct address_index *index, const char *address,
                       address_number_fn *visit, void *user) {
    struct search search = {index, visit, user};
    address_each(index->tree, address, find_match, &search);
    if (strcmp(address, PRESET_CURRENT_ADDRESS) == 0)
        find(&search, index->preset);
    if ((search.found && !pattern_has_wildcards(address)) || strlen(address) > OSC_MAX_ADDRESS)
        return search.found;

    for (int number = index->first_meter; number < index->count; number++) {
        if (pattern_matches(address, index->meter_names[number - index->first_meter]))
            find(&search, number);
    }
    return search.found;
}

int address_index_each_below(const struct address_index *index, const char *address,
                             address_number_fn *visit, void *user) {
    const size_t prefix = strlen(NORM_PREFIX);
    const bool norm = strncmp(address, NORM_PREFIX, prefix) == 0 &&
                      (address[prefix] == '/' || address[prefix] == '\0');
    if (strlen(address) > OSC_MAX_ADDRESS)
        return 0;

    struct search search = {index, visit, user};
    for (int i = 0; i < tree_count(index->tree); i++) {
        if (pattern_leads_to(norm ? address + prefix : address, tree_at(index->tree, i)->address))
            find(&search, norm ? index->first_norm + i : i);
    }
    return search.found;
}

void address_index_each_showing(const struct address_index *index,
                                const struct parameter *parameter, bool shared,
                                address_number_fn *visit, void *user) {
    visit(user, parameter->index);
    visit(user, index->first_norm + parameter->index);
    for (const struct mapped_use *use = index->mapped[parameter->index]; use; use = use->next) {
        if (shared || !use->shared)
            visit(user, use->number);
    }
}

void address_index_each_preset(const struct address_index *index, address_number_fn *visit,
                               void *user) {
    visit(user, index->preset);
    for (const struct mapped_use *use = index->preset_buttons; use; use = use->next)
        visit(user, use->number);
}

void address_index_each_morph(const struct address_index *index, address_morph_fn *visit,
                              void *user) {
    for (const struct mapped_use *use = index->morphs; use; use = use->next)
        visit(user, use->number, use->address, use->shared);
}

/* Reading */

static const struct osc_mapping *mapping_at(const struct address_index *index, int number) {
    return &tree_maps(index->tree)->osc[number - index->first_mapped];
}

const char *address_index_name(const struct address_index *index, int number) {
    static char norm[sizeof NORM_PREFIX + OSC_MAX_ADDRESS];
    if (number >= index->first_meter)
        return index->meter_names[number - index->first_meter];
    if (number == index->preset)
        return PRESET_CURRENT_ADDRESS;
    if (number >= index->first_mapped)
        return mapping_at(index, number)->address;
    const char *plain = tree_at(index->tree, number % index->first_norm)->address;
    if (number < index->first_norm)
        return plain;
    (void)snprintf(norm, sizeof norm, NORM_PREFIX "%s", plain);
    return norm;
}

void address_index_read(const struct address_index *index, const struct current_preset *preset,
                        int number, address_value_fn *add, void *user) {
    if (number >= index->first_mapped) {
        const struct osc_mapping *mapping = mapping_at(index, number);
        FOR_EACH (target, mapping->targets, mapping->target_count)
            add(user, NULL, shown_at(index->tree, preset, target).position);
        return;
    }
    const struct parameter *parameter = tree_at(index->tree, number % index->first_norm);
    const struct param_info *info = parameter->info;
    if (number < index->first_norm)
        add(user, info, parameter->value);
    else
        add(user, NULL, param_to_position(info, info->min, info->max, parameter->value));
}

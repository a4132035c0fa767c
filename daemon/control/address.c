#include "daemon/control/address.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "config/pattern.h"

enum { MAX_GLIDE_MS = 3600 * 1000, MAX_SUGGESTED = 64, MAX_SEARCHED = 4096 };

const char address_unknown[] = "unknown address";
static char cause[512];

PRINTF_LIKE(1, 2) static const char *fail(const char *format, ...) {
    va_list list;
    va_start(list, format);
    (void)vsnprintf(cause, sizeof cause, format, list);
    va_end(list);
    return cause;
}

/* Addresses */

const char *address_without_norm(const char *address) {
    const size_t length = strlen(NORM_PREFIX);
    return strncmp(address, NORM_PREFIX "/", length + 1) == 0 ? address + length : address;
}

static int each_mapping(const struct maps *maps, const char *pattern, address_visit_fn *visit,
                        void *user) {
    int found = 0;
    FOR_EACH (mapping, maps->osc, maps->osc_count) {
        if (!pattern_matches(pattern, mapping->address))
            continue;
        found++;
        if (!visit(user, &(struct address_match){.mapping = mapping}))
            break;
    }
    return found;
}

static int each_parameter(const struct tree *tree, const char *address, address_visit_fn *visit,
                          void *user) {
    const char *plain = address_without_norm(address);
    struct address_match match = {.parameter = tree_find(tree, plain), .norm = plain != address};
    if (match.parameter) {
        visit(user, &match);
        return 1;
    }
    if (!pattern_has_wildcards(plain))
        return 0;
    int found = 0;
    for (int i = 0; i < tree_count(tree); i++) {
        match.parameter = tree_at(tree, i);
        if (!pattern_matches(plain, match.parameter->address))
            continue;
        found++;
        if (!visit(user, &match))
            break;
    }
    return found;
}

int address_each(const struct tree *tree, const char *address, address_visit_fn *visit,
                 void *user) {
    const struct maps *maps = tree_maps(tree);
    if (strlen(address) > OSC_MAX_ADDRESS)
        return 0;
    const struct address_match exact = {.mapping = maps_find_osc(maps, address)};
    if (exact.mapping) {
        visit(user, &exact);
        return 1;
    }
    int found = each_parameter(tree, address, visit, user);
    if (!found && pattern_has_wildcards(address))
        found = each_mapping(maps, address, visit, user);
    return found;
}

/* The search is skipped where it would hold up the loop. */
static const char *nearest_address(const struct tree *tree, const char *address) {
    static const char *known[MAX_SEARCHED];
    const int count = tree_count(tree);
    if (count > MAX_SEARCHED || strlen(address) > MAX_SUGGESTED)
        return NULL;
    for (int i = 0; i < count; i++)
        known[i] = tree_at(tree, i)->address;
    return nearest_name(address, known, count);
}

const char *address_explain_unknown(const struct tree *tree, const char *address) {
    if (address[0] != '/')
        return "an address starts with /";
    if (strlen(address) > OSC_MAX_ADDRESS)
        return fail("the address is longer than %d characters", OSC_MAX_ADDRESS);
    if (!pattern_is_well_formed(address))
        return "the pattern has a [ or { that is not closed";
    if (pattern_has_wildcards(address))
        return "the pattern matches no address";
    const char *plain = address_without_norm(address);
    const char *nearest = nearest_address(tree, plain);
    if (!nearest)
        return address_unknown;
    return fail("unknown address; did you mean %s%s?", plain == address ? "" : NORM_PREFIX,
                nearest);
}

/* Values */

const char *address_read_glide(const struct message *message, int index, float *glide_ms) {
    const struct argument *argument = index < message->count ? &message->arguments[index] : NULL;
    if (!argument || (message->loose && argument->kind != ARGUMENT_NUMBER))
        return NULL;
    if (argument->kind != ARGUMENT_NUMBER || !isfinite(argument->number) || argument->number < 0)
        return "the glide must be a finite number of ms, 0 or more";
    *glide_ms = (float)fmin(argument->number, MAX_GLIDE_MS);
    return NULL;
}

static const char *explain_choices(const struct parameter *parameter, const char *text) {
    fail("\"%.40s\" is not a choice of %.200s; use ", text, parameter->address);
    for (int i = 0; i <= (int)parameter->info->max; i++) {
        const size_t used = strlen(cause);
        (void)snprintf(cause + used, sizeof cause - used, "%s%s", i ? ", " : "",
                       parameter->info->choices[i]);
    }
    return cause;
}

static const char *check_number(const struct argument *argument) {
    if (argument->kind == ARGUMENT_TEXT)
        return fail("the value must be a number, not the text \"%.40s\"", argument->text);
    if (argument->kind != ARGUMENT_NUMBER)
        return "the value must be a number";
    return isfinite(argument->number) ? NULL : "the value must be finite, not NaN or infinity";
}

/* With a `range`, a number is a position from 0 to 1 within it. */
static const char *read_value(const struct parameter *parameter, const struct argument *argument,
                              const struct travel *range, double *value) {
    const struct param_info *param = parameter->info;
    if (argument->kind == ARGUMENT_TEXT && param->choices) {
        *value = param_find_choice(param, argument->text);
        return *value < 0 ? explain_choices(parameter, argument->text) : NULL;
    }
    if (argument->kind == ARGUMENT_OTHER && param->choices)
        return "the value must be a choice's name or index";
    const char *error = check_number(argument);
    if (error)
        return error;
    *value = range ? param_from_position(param, range->min, range->max, argument->number)
                   : argument->number;
    return NULL;
}

struct setter {
    const struct tree *tree;
    const struct message *message;
    struct changes *changes;
    const char *error;
};

void changes_add(struct changes *changes, struct change change) {
    if (changes->count == changes->capacity) {
        changes->capacity = changes->capacity ? 2 * changes->capacity : 16;
        changes->items = reallocarray(changes->items, (size_t)changes->capacity, sizeof change);
        if (!changes->items)
            abort(); /* as an arena does: the size is bounded */
    }
    changes->items[changes->count++] = change;
}

/* Reads the glide of a message that has `values` before it. A learnt address takes none, since it
 * may be an XY pad's. */
static const char *check_shape(const struct message *message, int values, bool learnt,
                               float *glide_ms) {
    if (!message_has(message, values, values + 1))
        return fail("expected %d value%s and an optional glide, but got %d argument%s", values,
                    values == 1 ? "" : "s", message->count, message->count == 1 ? "" : "s");
    return learnt ? NULL : address_read_glide(message, values, glide_ms);
}

const char *address_check_moves(const struct osc_mapping *mapping, const struct message *message,
                                float *glide_ms) {
    bool buttons = true;
    FOR_EACH (target, mapping->targets, mapping->target_count)
        buttons &= target->kind == TARGET_COMMAND || target->travel.action == MAP_TOGGLE;
    if (buttons && message->count == 0)
        return NULL;
    const char *error = check_shape(message, mapping->target_count, mapping->learnt, glide_ms);
    for (int i = 0; i < mapping->target_count && !error; i++)
        error = check_number(&message->arguments[i]);
    return error;
}

static const char *add_change(const struct setter *setter, const struct parameter *parameter,
                              const struct travel *range, int index, float glide_ms) {
    struct change change = {.parameter = parameter, .glide_ms = glide_ms};
    const char *error =
        read_value(parameter, &setter->message->arguments[index], range, &change.value);
    if (!error)
        changes_add(setter->changes, change);
    return error;
}

static const char *add_mapped(const struct setter *setter, const struct osc_mapping *mapping) {
    float glide_ms = GLIDE_DEFAULT;
    /* What is fit for one of these has been expanded already, and no pattern reaches them. */
    if (!mapping_only_sets(mapping))
        return pattern_has_wildcards(setter->message->address)
                   ? NULL
                   : address_check_moves(mapping, setter->message, &glide_ms);
    const char *error =
        check_shape(setter->message, mapping->target_count, mapping->learnt, &glide_ms);
    for (int i = 0; i < mapping->target_count && !error; i++) {
        const struct map_target *target = &mapping->targets[i];
        error = add_change(setter, tree_find(setter->tree, target->address), &target->travel, i,
                           glide_ms);
    }
    return error;
}

static bool add_match(void *user, const struct address_match *match) {
    struct setter *setter = user;
    if (match->mapping) {
        setter->error = add_mapped(setter, match->mapping);
        return !setter->error;
    }
    const struct param_info *param = match->parameter->info;
    const struct travel whole = {.min = param->min, .max = param->max};
    float glide_ms = GLIDE_DEFAULT;
    setter->error = check_shape(setter->message, 1, false, &glide_ms);
    if (!setter->error)
        setter->error =
            add_change(setter, match->parameter, match->norm ? &whole : NULL, 0, glide_ms);
    return !setter->error;
}

const char *address_read_changes(const struct tree *tree, const struct message *message,
                                 struct changes *changes) {
    struct setter setter = {tree, message, changes, NULL};
    const int before = changes->count;
    if (!(message->unmapped ? each_parameter : address_each)(tree, message->address, add_match,
                                                             &setter))
        return address_unknown;
    if (!setter.error && changes->count == before)
        return "no pattern reaches a mapping that has an action or a command";
    if (setter.error)
        changes->count = before;
    return setter.error;
}

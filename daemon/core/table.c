#include "daemon/core/table.h"

#include <stdlib.h>
#include <string.h>

static unsigned hash(const char *text) {
    unsigned sum = 2166136261u; /* FNV-1a */
    for (; *text; text++)
        sum = (sum ^ (unsigned char)*text) * 16777619u;
    return sum;
}

static void add(struct table *table, struct entry entry) {
    entry.index = table->count++;
    entry.file_value = entry.value;
    table->entries[entry.index] = entry;

    unsigned bucket = hash(entry.address) & table->mask;
    while (table->buckets[bucket])
        bucket = (bucket + 1) & table->mask;
    table->buckets[bucket] = entry.index + 1;
}

static void add_chain(struct table *table, int index) {
    const struct chain_plan *chain = &table->plan->chains[index].plan;
    table->first[index] = table->count;
    for (int i = 0; i < chain->control_count; i++) {
        const struct control_plan *control = &chain->controls[i];
        add(table, (struct entry){
                       .address = arena_printf(&table->arena, "/%s/%s", chain->name, control->path),
                       .param = control->param,
                       .value = control->value,
                       .chain = index,
                       .control = i,
                   });
    }
}

struct table table_build(const struct plan *plan) {
    size_t count = 1, buckets = 4;
    for (int i = 0; i < plan->chain_count; i++)
        count += plan->chains[i].plan.control_count;
    while (buckets < 2 * count)
        buckets *= 2;

    struct table table = {.plan = plan, .mask = buckets - 1};
    table.entries = arena_alloc(&table.arena, count, sizeof *table.entries);
    table.first = arena_alloc(&table.arena, plan->chain_count, sizeof *table.first);
    table.buckets = arena_alloc(&table.arena, buckets, sizeof *table.buckets);
    for (int i = 0; i < plan->chain_count; i++)
        add_chain(&table, i);
    add(&table, (struct entry){.address = TEMPO_ADDRESS,
                               .param = &tempo_param,
                               .value = plan->tempo,
                               .chain = -1,
                               .control = -1});
    return table;
}

void table_free(struct table *table) {
    arena_free(&table->arena);
    *table = (struct table){0};
}

struct entry *table_find(const struct table *table, const char *address) {
    for (unsigned bucket = hash(address) & table->mask; table->buckets[bucket];
         bucket = (bucket + 1) & table->mask) {
        struct entry *entry = &table->entries[table->buckets[bucket] - 1];
        if (strcmp(entry->address, address) == 0)
            return entry;
    }
    return NULL;
}

float *table_values(const struct table *table, int chain) {
    const int count = table->plan->chains[chain].plan.control_count;
    float *values = calloc(count, sizeof *values);
    for (int i = 0; values && i < count; i++)
        values[i] = table->entries[table->first[chain] + i].value;
    return values;
}

struct reading reading_of(const struct param *param, float value) {
    return (struct reading){value, param->kind == PARAM_CHOICE ? param->choices[(int)value] : NULL};
}

bool reading_value(struct reading reading, const struct param *param, float *value) {
    if ((param->kind == PARAM_CHOICE) != (reading.choice != NULL))
        return false;
    const double number =
        reading.choice ? param_find_choice(param, reading.choice) : reading.number;
    if (reading.choice && number < 0)
        return false;
    *value = param_clamp(param, number);
    return true;
}

bool entry_inherit(struct entry *entry, struct reading live, struct reading file) {
    /* Clamping would hide an edit that moved a value into a narrower range. */
    if (!file.choice && (float)file.number != entry->file_value)
        return false;
    float was = 0;
    return reading_value(file, entry->param, &was) && was == entry->file_value &&
           reading_value(live, entry->param, &entry->value);
}

void table_inherit(struct table *table, const struct table *old) {
    for (int i = 0; i < old->count; i++) {
        const struct entry *was = &old->entries[i];
        struct entry *entry =
            was->value != was->file_value ? table_find(table, was->address) : NULL;
        if (entry)
            entry_inherit(entry, reading_of(was->param, was->value),
                          reading_of(was->param, was->file_value));
    }
}

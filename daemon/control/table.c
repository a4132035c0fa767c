#include "daemon/control/table.h"

#include <stdlib.h>
#include <string.h>

static unsigned hash(const char *text) {
    unsigned sum = 2166136261u; /* FNV-1a */
    for (; *text; text++)
        sum = (sum ^ (unsigned char)*text) * 16777619u;
    return sum;
}

static void add(struct table *table, struct parameter parameter) {
    parameter.index = table->count++;
    parameter.file_value = parameter.value;
    table->parameters[parameter.index] = parameter;

    unsigned bucket = hash(parameter.address) & table->mask;
    while (table->buckets[bucket])
        bucket = (bucket + 1) & table->mask;
    table->buckets[bucket] = parameter.index + 1;
}

static void add_chain(struct table *table, int index) {
    const struct chain_plan *chain = &table->plan->chains[index].plan;
    table->first[index] = table->count;
    for (int i = 0; i < chain->param_count; i++) {
        const struct param_plan *param = &chain->params[i];
        add(table, (struct parameter){
                       .address = arena_printf(&table->arena, "/%s/%s", chain->name, param->path),
                       .info = param->info,
                       .value = param->value,
                       .chain = index,
                       .in_chain = i,
                   });
    }
}

struct table table_build(const struct plan *plan) {
    size_t count = 1, buckets = 4;
    for (int i = 0; i < plan->chain_count; i++)
        count += plan->chains[i].plan.param_count;
    while (buckets < 2 * count)
        buckets *= 2;

    struct table table = {.plan = plan, .mask = buckets - 1};
    table.parameters = arena_alloc(&table.arena, count, sizeof *table.parameters);
    table.first = arena_alloc(&table.arena, plan->chain_count, sizeof *table.first);
    table.buckets = arena_alloc(&table.arena, buckets, sizeof *table.buckets);
    for (int i = 0; i < plan->chain_count; i++)
        add_chain(&table, i);
    add(&table, (struct parameter){.address = TEMPO_ADDRESS,
                                   .info = &tempo_param,
                                   .value = plan->tempo,
                                   .chain = -1,
                                   .in_chain = -1});
    return table;
}

void table_free(struct table *table) {
    arena_free(&table->arena);
    *table = (struct table){0};
}

struct parameter *table_find(const struct table *table, const char *address) {
    for (unsigned bucket = hash(address) & table->mask; table->buckets[bucket];
         bucket = (bucket + 1) & table->mask) {
        struct parameter *parameter = &table->parameters[table->buckets[bucket] - 1];
        if (strcmp(parameter->address, address) == 0)
            return parameter;
    }
    return NULL;
}

float *table_values(const struct table *table, int chain) {
    const int count = table->plan->chains[chain].plan.param_count;
    float *values = calloc(count, sizeof *values);
    for (int i = 0; values && i < count; i++)
        values[i] = table->parameters[table->first[chain] + i].value;
    return values;
}

struct reading reading_of(const struct param_info *param, float value) {
    return (struct reading){value, param->kind == PARAM_CHOICE ? param->choices[(int)value] : NULL};
}

bool reading_value(struct reading reading, const struct param_info *param, float *value) {
    if ((param->kind == PARAM_CHOICE) != (reading.choice != NULL))
        return false;
    const double number =
        reading.choice ? param_find_choice(param, reading.choice) : reading.number;
    if (reading.choice && number < 0)
        return false;
    *value = param_clamp(param, number);
    return true;
}

bool parameter_inherit(struct parameter *parameter, struct reading live, struct reading file) {
    /* Clamping would hide an edit that moved a value into a narrower range. */
    if (!file.choice && (float)file.number != parameter->file_value)
        return false;
    float was = 0;
    return reading_value(file, parameter->info, &was) && was == parameter->file_value &&
           reading_value(live, parameter->info, &parameter->value);
}

void table_inherit(struct table *table, const struct table *old) {
    for (int i = 0; i < old->count; i++) {
        const struct parameter *was = &old->parameters[i];
        struct parameter *parameter =
            was->value != was->file_value ? table_find(table, was->address) : NULL;
        if (parameter)
            parameter_inherit(parameter, reading_of(was->info, was->value),
                              reading_of(was->info, was->file_value));
    }
}

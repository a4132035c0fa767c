#include "dsp/circuit/diagram.h"

#include <string.h>

/* What an expression may name. Of two alike, the first counts. */
struct scope {
    const char *names[CIRCUIT_MAX_SIGNALS + 1 + CIRCUIT_OWN_PARAMS + CIRCUIT_MAX_PARAMS];
    struct meaning meanings[CIRCUIT_MAX_SIGNALS + 1 + CIRCUIT_OWN_PARAMS + CIRCUIT_MAX_PARAMS];
    int count;
};

static int find(const struct scope *scope, const char *name) {
    for (int i = 0; i < scope->count; i++) {
        if (strcmp(scope->names[i], name) == 0)
            return i;
    }
    return -1;
}

static void declare(struct scope *scope, const char *name, struct meaning meaning) {
    scope->names[scope->count] = name;
    scope->meanings[scope->count++] = meaning;
}

static void declare_signal(struct diagram *diagram, struct scope *scope,
                           const struct setting *setting) {
    const char *name = setting->name;
    if (!expression_can_name(name))
        errors_add(diagram->errors, setting,
                   "signal '%s': a name in a circuit is a letter, then letters, digits and '_'",
                   name);
    else if (find(scope, name) >= 0)
        errors_add(diagram->errors, setting, "signal '%s': that is the name of %s", name,
                   strcmp(name, "in") == 0 ? "the circuit's input" : "a parameter");
    declare(scope, name, (struct meaning){NO_FORMULA, diagram->signal_count});
    diagram->signals[diagram->signal_count++] = (struct signal){setting, .formula = NO_FORMULA};
}

static const char *hint_for(struct arena *arena, const struct scope *scope, const char *name) {
    if (expression_is_function(name))
        return arena_printf(arena, "for the function, expected '(' after %s", name);
    const char *near = nearest_name(name, scope->names, scope->count);
    return near ? arena_printf(arena, "did you mean '%s'?", near)
                : "it is not a signal, a param, 'in' or 'cutoff'";
}

/* A text that is nothing but slips should not bury the other errors. */
enum { MOST_UNKNOWN_NAMES = 8 };

static void resolve(struct diagram *diagram, const struct scope *scope, struct signal *signal) {
    struct arena *arena = diagram->algebra.arena;
    signal->tree = expression_parse(signal->setting, arena, diagram->errors);
    signal->meanings = arena_alloc(arena, (size_t)signal->tree.count, sizeof(struct meaning));

    for (int i = 0, unknown = 0; i < signal->tree.count; i++) {
        const struct expression *expression = &signal->tree.expressions[i];
        if (expression->kind != EXPRESSION_NAME)
            continue;
        const int found = find(scope, expression->name);
        if (found >= 0) {
            signal->meanings[i] = scope->meanings[found];
        } else if (unknown++ < MOST_UNKNOWN_NAMES) {
            signal_error(diagram->errors, signal->setting, expression->offset,
                         "unknown name '%.60s'; %s", expression->name,
                         hint_for(arena, scope, expression->name));
        }
    }
}

struct diagram *diagram_read(const struct setting *signals, const struct param_info *infos,
                             int param_count, struct arena *arena, struct errors *errors) {
    if (signals->count > CIRCUIT_MAX_SIGNALS) {
        const struct setting *extra = &signals->items[CIRCUIT_MAX_SIGNALS];
        errors_add(errors, extra, "signal '%s': too many signals; a circuit has at most %d",
                   extra->name, CIRCUIT_MAX_SIGNALS);
        return NULL;
    }
    const int errors_before = errors->count;
    struct diagram *diagram = arena_alloc(arena, 1, sizeof *diagram);
    diagram->algebra = algebra_new(arena);
    diagram->errors = errors;

    struct scope scope = {0};
    declare(&scope, "in", (struct meaning){NO_FORMULA, SIGNAL_IN});
    diagram->cutoff = algebra_param(&diagram->algebra, CIRCUIT_CUTOFF, &infos[CIRCUIT_CUTOFF]);
    diagram->sigma = algebra_param(&diagram->algebra, CIRCUIT_SIGMA, &infos[CIRCUIT_SIGMA]);
    for (int i = CIRCUIT_OWN_PARAMS; i < param_count; i++)
        declare(&scope, infos[i].name,
                (struct meaning){algebra_param(&diagram->algebra, i, &infos[i])});
    for (int i = 0; i < signals->count; i++)
        declare_signal(diagram, &scope, &signals->items[i]);

    /* Built-in names come last, so that the user's hide them. */
    declare(&scope, "cutoff", (struct meaning){diagram->cutoff});
    for (int i = 0; i < signals->count; i++)
        resolve(diagram, &scope, &diagram->signals[i]);

    const bool resolved = errors->count == errors_before;
    const struct setting *out = setting_find(signals, "out");
    if (out)
        diagram->out = (int)(out - signals->items);
    else
        errors_add(errors, signals, "signal 'out' is missing; it is the circuit's output");
    return resolved ? diagram : NULL;
}

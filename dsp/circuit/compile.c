#include "dsp/circuit/compile.h"

#include "dsp/circuit/emit.h"
#include "dsp/circuit/params.h"
#include "dsp/circuit/solve.h"
#include "dsp/circuit/weights.h"

static struct diagram *read_diagram(const struct unit_plan *unit, const struct setting *group,
                                    struct arena *arena, struct errors *errors) {
    const struct setting *signals = setting_find(group, "signals");
    if (!signals || signals->kind != SETTING_GROUP) {
        errors_add(errors, signals ? signals : group,
                   "a circuit needs a group of signals with one named 'out', such as "
                   "signals = { out = \"integrate(in - out)\"; };");
        return NULL;
    }
    struct param_info infos[CIRCUIT_OWN_PARAMS + CIRCUIT_MAX_PARAMS];
    const int count = CIRCUIT_OWN_PARAMS + unit->extra_count;
    for (int i = 0; i < count; i++)
        infos[i] = i < CIRCUIT_OWN_PARAMS ? unit->type->params[i]
                                          : unit->extra_params[i - CIRCUIT_OWN_PARAMS];
    const int errors_before = errors->count;
    struct diagram *diagram = diagram_read(signals, infos, count, arena, errors);
    if (diagram)
        diagram_weigh(diagram);
    return errors->count == errors_before ? diagram : NULL;
}

void circuit_compile(struct unit_plan *unit, const struct setting *group, struct oversampling how,
                     struct arena *arena, struct errors *errors) {
    circuit_read_params(unit, setting_find(group, "params"), arena, errors);

    struct arena work = {0};
    struct diagram *diagram = read_diagram(unit, group, &work, errors);
    struct equations equations;
    if (diagram && equations_build(&equations, diagram) && equations_solve(&equations)) {
        struct circuit_program *program = circuit_emit(&equations, arena, &unit->data_size);
        program->shift = program->saturators ? how.shift : 0;
        program->minimum_phase = program->saturators && how.minimum_phase;
        unit->data = program;
    }
    if (diagram && diagram->algebra.full)
        errors_add(errors, setting_find(group, "signals"),
                   "these signals are too densely connected: solving them takes more than %d "
                   "operations",
                   CIRCUIT_MAX_OPS);
    arena_free(&work);
}

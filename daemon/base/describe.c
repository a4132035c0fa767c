#include "daemon/base/describe.h"

#include <string.h>

#include "dsp/bounds.h"

json_t *describe_value(const struct param_info *param, float value) {
    switch (param->kind) {
    case PARAM_CHOICE:
        return json_string(param->choices[(int)value]);
    case PARAM_SWITCH:
        return json_boolean(value != 0);
    case PARAM_INTEGER:
        return json_integer((json_int_t)value);
    default:
        return json_real(value);
    }
}

static json_t *values_of(const struct param_info *param, uint32_t bits) {
    json_t *values = json_array();
    for (int value = (int)param->min; value <= (int)param->max && value < 32; value++) {
        if (bits & BIT(value))
            json_array_append_new(values, describe_value(param, (float)value));
    }
    return values;
}

json_t *describe_param(const struct param_info *param, const struct param_info *siblings,
                       int count) {
    static const char *const kinds[] = {"number", "number", "integer", "choice", "switch"};
    json_t *object =
        json_pack("{ss ss ss? so ss sb}", "name", param->name, "kind", kinds[param->kind], "unit",
                  param->unit, "default", describe_value(param, param->initial), "help",
                  param->help, "modulated", param->kind == PARAM_NUMBER);
    if (param->kind == PARAM_CHOICE)
        json_object_set_new(object, "choices", values_of(param, ~0u));
    if (param->kind <= PARAM_INTEGER)
        json_object_update_new(object,
                               json_pack("{so so ss}", "min", describe_value(param, param->min),
                                         "max", describe_value(param, param->max), "curve",
                                         param->curve == CURVE_LOG ? "log" : "linear"));
    if (param->kind == PARAM_INTEGER)
        json_object_set_new(object, "step",
                            json_integer(param->step > 0 ? (json_int_t)param->step : 1));

    json_t *when = json_object();
    for (int i = 0; i < COUNT_OF(param->when) && param->when[i].param; i++) {
        FOR_EACH (other, siblings, count) {
            if (strcmp(other->name, param->when[i].param) == 0)
                json_object_set_new(when, other->name, values_of(other, param->when[i].values));
        }
    }
    json_object_set_new(object, "when", when);
    return object;
}

#include "dsp/param.h"

#include <math.h>

static double clamp(double value, double low, double high) {
    return fmin(fmax(value, low), high);
}

float param_clamp(const struct param_info *param, double value) {
    value = clamp(value, param->min, param->max);
    if (param_is_discrete(param)) {
        const double step = param->step > 0 ? param->step : 1;
        value = param->min + step * round((value - param->min) / step);
    }
    return (float)value;
}

float param_from_position(const struct param_info *param, double low, double high,
                          double position) {
    position = clamp(position, 0, 1);
    return param_clamp(param, param->curve == CURVE_LOG ? low * pow(high / low, position)
                                                        : low + (high - low) * position);
}

float param_to_position(const struct param_info *param, double low, double high, double value) {
    if (low == high)
        return 0;
    const double position = param->curve == CURVE_LOG ? log(value / low) / log(high / low)
                                                      : (value - low) / (high - low);
    return (float)clamp(position, 0, 1);
}

/* Choices are ASCII, and must match the same way in every locale. */
static int lower(char c) {
    return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c;
}

int param_find_choice(const struct param_info *param, const char *name) {
    for (int choice = 0; param->choices && choice <= (int)param->max; choice++) {
        const char *known = param->choices[choice];
        int i = 0;
        while (known[i] && lower(known[i]) == lower(name[i]))
            i++;
        if (!known[i] && !name[i])
            return choice;
    }
    return -1;
}

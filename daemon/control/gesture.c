#include "daemon/control/gesture.h"

#include <math.h>

#define NEAR (0.501 / 127) /* so one of a 7-bit control's positions meets any value */

static double position_of(const struct param_info *param, struct travel travel, float value) {
    return param_to_position(param, travel.min, travel.max, value);
}

static float value_at(const struct param_info *param, struct travel travel, double position) {
    return param_from_position(param, travel.min, travel.max, position);
}

/* The part of the travel from one value of a discrete parameter to the next. */
static double notch(const struct param_info *param, struct travel travel) {
    const double step = param->step > 0 ? param->step : 1;
    return step / fmax(fabsf(travel.max - travel.min), step);
}

static bool is_between(double x, double a, double b) {
    return x >= fmin(a, b) && x <= fmax(a, b);
}

static float toggle(const struct param_info *param, struct travel travel, float value) {
    if (param->kind != PARAM_CHOICE)
        return position_of(param, travel, value) < 0.5 ? travel.max : travel.min;
    const float next = value + (travel.max < travel.min ? -1.0f : 1.0f);
    return is_between(value, travel.min, travel.max) && value != travel.max ? next : travel.min;
}

static float turn(const struct param_info *param, struct travel travel, double clicks,
                  float value) {
    if (!param_is_discrete(param))
        return value_at(param, travel, position_of(param, travel, value) + clicks * travel.step);
    const double notches = fmax(round(travel.step / notch(param, travel)), 1) * clicks;
    const double step = copysignf(param->step > 0 ? param->step : 1, travel.max - travel.min);
    const double moved = value + step * copysign(ceil(fabs(notches)), notches);
    return param_clamp(
        param, fmin(fmax(moved, fminf(travel.min, travel.max)), fmaxf(travel.min, travel.max)));
}

/* While the control has the value, that is where the control was, so every move meets it. */
static bool meets(const struct param_info *param, struct travel travel, double position,
                  double previous, float value) {
    const double from = isnan(previous) ? position : previous;
    const float held =
        fminf(fmaxf(value, fminf(travel.min, travel.max)), fmaxf(travel.min, travel.max));
    return is_between(held, value_at(param, travel, from), value_at(param, travel, position)) ||
           fabs(position_of(param, travel, value) - position) <= NEAR;
}

bool gesture_apply(const struct param_info *param, struct travel travel, double amount,
                   double previous, float *value) {
    if (travel.action == MAP_TOGGLE)
        *value = toggle(param, travel, *value);
    else if (travel.action == MAP_RELATIVE && amount != 0)
        *value = turn(param, travel, amount, *value);
    else if (travel.action == MAP_SET ||
             (travel.action == MAP_PICKUP && meets(param, travel, amount, previous, *value)))
        *value = value_at(param, travel, amount);
    else
        return false;
    return true;
}

double gesture_clicks(enum encoding encoding, double number) {
    if (encoding == ENCODING_OFFSET)
        return number - 64;
    if (encoding == ENCODING_NUMBER || number < 64)
        return number;
    return encoding == ENCODING_SIGN ? 64 - number : number - 128;
}

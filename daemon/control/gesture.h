/* What a control's move does to a value, by its mapping's action. */
#pragma once

#include "config/plan.h"

/* `amount` is an encoder's clicks, else the control's position from 0 to 1. `previous` is where the
 * control was before, or NaN. False if the value stays as it is. */
MUST_USE bool gesture_apply(const struct param_info *param, struct travel travel, double amount,
                            double previous, float *value);

/* The clicks in what an encoder has sent. */
double gesture_clicks(enum encoding encoding, double number);

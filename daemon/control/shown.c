#include "daemon/control/shown.h"

#include <string.h>

#include "config/targets.h"

struct shown shown_at(const struct tree *tree, const struct current_preset *preset,
                      const struct map_target *target) {
    struct shown shown = {&morph_param};
    if (target->kind == TARGET_PARAMETER) {
        const struct parameter *parameter = tree_find(tree, target->address);
        shown = (struct shown){parameter->info, parameter->value};
    } else if (target->kind == TARGET_MORPH) {
        shown.value = current_preset_morph(preset, target->address);
    } else if (target_preset(target)) {
        shown.value = strcmp(target_preset(target), current_preset_name(preset)) == 0;
    }
    shown.position =
        param_to_position(shown.param, target->travel.min, target->travel.max, shown.value);
    return shown;
}

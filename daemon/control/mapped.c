#include "daemon/control/mapped.h"

#include "config/targets.h"
#include "daemon/control/gesture.h"

bool mapped_add(struct bundle *bundle, const struct current_preset *preset,
                const struct map_target *target, struct move move) {
    struct argument arguments[] = {{ARGUMENT_NUMBER, move.amount},
                                   {ARGUMENT_NUMBER, move.glide_ms}};
    struct message message = {target->address, arguments, move.glide_ms < 0 ? 1 : 2, move.when,
                              .unmapped = true};
    if (!move.pressed && (target->kind == TARGET_COMMAND || target->travel.action == MAP_TOGGLE))
        return false;
    if (target->kind == TARGET_COMMAND) {
        arguments[0] = (struct argument){ARGUMENT_TEXT, .text = target->preset};
        message.count = target->preset != NULL;
    } else if (target->kind == TARGET_MORPH) {
        float position = current_preset_morph(preset, target->address);
        if (!gesture_apply(&morph_param, target->travel, move.amount, move.previous, &position))
            return false;
        arguments[0].number = position;
    } else {
        message.travel = target->travel;
        message.previous = move.previous;
        message.travels = true;
    }
    bundle_add(bundle, &message);
    return true;
}

static const char *check_gesture(const struct command_context *context,
                                 const struct message *message, struct action *action) {
    return tree_find(context->tree, message->address)
               ? address_read_glide(message, 1, &action->glide_ms)
               : address_unknown;
}

/* Only a control that stands at the value knows it, and is spared the echo. */
static const char *run_gesture(const struct command_context *context, const struct action *action) {
    const struct message *message = action->message;
    const struct parameter *parameter = tree_find(context->tree, message->address);
    const uint64_t sender = travel_is_absolute(message->travel) ? client_id(context->client) : 0;
    float value = parameter->value;
    if (!gesture_apply(parameter->info, message->travel, message->arguments[0].number,
                       message->previous, &value))
        return NULL;
    return command_make_changes(context, &(struct change){parameter, value, action->glide_ms}, 1,
                                (struct origin){sender, action->time});
}

const struct command gesture_command = {"", check_gesture, run_gesture,
                                        IN_RENDER | PASSES | TAKES_ZERO};

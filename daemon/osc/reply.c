#include "daemon/osc/reply.h"

#include "config/text_file.h"
#include "daemon/osc/meters.h"

enum {
    ERROR_ADDRESS_SIZE = 256,
    ERROR_TEXT_SIZE = 60000, /* a failed reload's whole list, within one datagram */
};

static void add_value(void *message, const struct param_info *info, float value) {
    if (info && info->choices)
        lo_message_add_string(message, info->choices[(int)value]);
    else
        lo_message_add_float(message, value);
}

static void add_typed_value(void *message, const struct param_info *info, float value) {
    const bool number = info && !info->choices;
    if (number && info->kind == PARAM_SWITCH)
        (value != 0 ? lo_message_add_true : lo_message_add_false)(message);
    else if (number && info->kind == PARAM_INTEGER)
        lo_message_add_int32(message, (int32_t)value);
    else
        add_value(message, info, value);
}

static void add_preset(lo_message message, const struct current_preset *preset, bool typed) {
    lo_message_add_string(message, current_preset_name(preset));
    if (typed)
        lo_message_add_int32(message, current_preset_is_changed(preset));
    else
        lo_message_add_float(message, current_preset_is_changed(preset));
}

lo_message reply_value(const struct control *control, int number, bool typed) {
    const struct address_index *index = control_index(control);
    lo_message message = lo_message_new();
    if (!message)
        return NULL;
    if (number == address_index_preset(index))
        add_preset(message, control_preset(control), typed);
    else if (number < address_index_first_meter(index))
        address_index_read(index, control_preset(control), number,
                           typed ? add_typed_value : add_value, message);
    else
        lo_message_add_float(
            message, meter_level(control_core(control), address_index_meter(index, number)));
    return message;
}

lo_message reply_answer(const struct message *answer) {
    lo_message message = lo_message_new();
    FOR_EACH (argument, answer->arguments, message ? answer->count : 0) {
        if (argument->kind == ARGUMENT_NUMBER)
            lo_message_add_int32(message, (int32_t)argument->number);
        else
            lo_message_add_string(message, argument->text);
    }
    return message;
}

/* An error quotes what was sent, cut short, and some clients throw on a string that is not UTF-8.
 */
static void add_text(lo_message message, const char *text, int most) {
    struct arena arena = {0};
    lo_message_add_string(message,
                          text_printable(&arena, arena_printf(&arena, "%.*s", most, text)));
    arena_free(&arena);
}

lo_message reply_error(const char *address, const char *cause) {
    lo_message message = lo_message_new();
    if (message) {
        add_text(message, address, ERROR_ADDRESS_SIZE);
        add_text(message, cause, ERROR_TEXT_SIZE);
    }
    return message;
}

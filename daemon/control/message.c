#include "daemon/control/message.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

struct argument argument_from_word(const char *word) {
    if (strcasecmp(word, "true") == 0 || strcasecmp(word, "false") == 0)
        return (struct argument){ARGUMENT_NUMBER, strcasecmp(word, "true") == 0, word};
    char *end = NULL;
    const double number = strtod(word, &end);
    if (end != word && !end[strspn(end, " \t\r\n")])
        return (struct argument){ARGUMENT_NUMBER, number, word};
    return (struct argument){.kind = ARGUMENT_TEXT, .text = word};
}

bool argument_is_finite(const struct argument *argument) {
    return argument->kind == ARGUMENT_NUMBER && isfinite(argument->number);
}

bool argument_is_whole(const struct argument *argument, double least, double most) {
    return argument_is_finite(argument) && argument->number == floor(argument->number) &&
           argument->number >= least && argument->number <= most;
}

bool message_has(const struct message *message, int least, int most) {
    return message->count >= least && (message->count <= most || message->loose);
}

bool message_is_press(const struct message *message) {
    return message->count == 0 ||
           (message_has(message, 1, 1) && argument_is_finite(message->arguments));
}

bool message_is_release(const struct message *message) {
    return message_has(message, 1, 1) && argument_is_whole(message->arguments, 0, 0);
}

static size_t size_of(const struct message *message) {
    size_t size = sizeof *message + strlen(message->address) + 1;
    FOR_EACH (argument, message->arguments, message->count)
        size += sizeof *argument + (argument->text ? strlen(argument->text) + 1 : 0);
    return size;
}

static const char *append_text(char **end, const char *text) {
    char *start = *end;
    *end = stpcpy(start, text) + 1;
    return start;
}

struct message *message_copy(const struct message *message) {
    struct message *copy = malloc(size_of(message));
    if (!copy)
        abort(); /* as an arena does: what may wait is bounded */
    struct argument *arguments = (struct argument *)(copy + 1);
    char *end = (char *)(arguments + message->count);
    *copy = *message;
    copy->address = append_text(&end, message->address);
    copy->arguments = arguments;
    for (int i = 0; i < message->count; i++) {
        arguments[i] = message->arguments[i];
        if (arguments[i].text)
            arguments[i].text = append_text(&end, arguments[i].text);
    }
    return copy;
}

void message_read_numbers(struct message *copy) {
    struct argument *arguments = (struct argument *)(copy + 1);
    for (int i = 0; i < copy->count; i++) {
        if (arguments[i].kind == ARGUMENT_TEXT)
            arguments[i] = argument_from_word(arguments[i].text);
    }
}

void bundle_add(struct bundle *bundle, const struct message *message) {
    const bool full = (bundle->count & (bundle->count - 1)) == 0; /* it grows by doubling */
    if (full)
        bundle->messages = reallocarray(bundle->messages, bundle->count ? 2 * bundle->count : 1,
                                        sizeof(struct message *));
    if (!bundle->messages)
        abort();
    bundle->messages[bundle->count++] = message_copy(message);
    bundle->size += size_of(message);
}

void bundle_remove(struct bundle *bundle, int index) {
    bundle->size -= size_of(bundle->messages[index]);
    free(bundle->messages[index]);
    memmove(bundle->messages + index, bundle->messages + index + 1,
            (size_t)(--bundle->count - index) * sizeof(struct message *));
}

void bundle_clear(struct bundle *bundle) {
    for (int i = 0; i < bundle->count; i++)
        free(bundle->messages[i]);
    free(bundle->messages);
    *bundle = (struct bundle){bundle->time};
}

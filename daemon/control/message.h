/* What every way in turns its bytes into: an address with arguments, as in OSC. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "config/plan.h"

struct argument {
    enum { ARGUMENT_NUMBER, ARGUMENT_TEXT, ARGUMENT_OTHER } kind;
    double number;
    const char *text; /* of a number too, if it was typed as a word */
};

/* A word as someone typed it: a number, true or false, else text. It points into `word`. */
struct argument argument_from_word(const char *word);

bool argument_is_finite(const struct argument *argument);
bool argument_is_whole(const struct argument *argument, double least, double most);

struct message {
    const char *address;
    const struct argument *arguments;
    int count;
    uint64_t when; /* in the time of clock.h; 0 for now */
    bool unmapped; /* the address is a parameter's own, even if osc.map has it too */
    bool loose;    /* arguments past those that it takes are ignored */

    /* From a mapped control: the first argument is its move, as gesture_apply() takes it. */
    bool travels;
    struct travel travel;
    float previous;
};

bool message_has(const struct message *message, int least, int most); /* arguments */

bool message_is_press(const struct message *message);   /* no argument, or a button's number */
bool message_is_release(const struct message *message); /* a lone 0 */

/* One block, with all that it points to. The caller frees it. */
MUST_USE struct message *message_copy(const struct message *message);

/* For such a copy: each text that spells a number becomes that number too. */
void message_read_numbers(struct message *copy);

/* Messages that apply whole or not at all, on one frame. Starts zeroed but for its time. */
struct bundle {
    uint64_t time; /* of its arrival */
    struct message **messages;
    int count;
    size_t size; /* the bytes that it holds */
};

void bundle_add(struct bundle *bundle, const struct message *message); /* a copy */
void bundle_remove(struct bundle *bundle, int index);
void bundle_clear(struct bundle *bundle);

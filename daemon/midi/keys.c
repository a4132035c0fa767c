#include "daemon/midi/keys.h"

#include <stdlib.h>

struct keys {
    struct tree *tree;
};

struct keys *keys_new(struct tree *tree) {
    struct keys *keys = malloc(sizeof *keys);
    if (keys)
        *keys = (struct keys){tree};
    return keys;
}

void keys_free(struct keys *keys) {
    free(keys);
}

bool keys_are_followed(const struct keys *keys) {
    return !keys;
}

bool keys_take(struct keys *keys, struct midi_event event) {
    (void)event;
    return keys_are_followed(keys);
}

void keys_release(struct keys *keys) {
    (void)keys;
}

#include "daemon/web/letter.h"

#include <stdlib.h>
#include <string.h>

struct letter *letter_new(enum letter_kind kind, int client, const void *bytes, size_t size) {
    struct letter *letter = calloc(1, sizeof *letter + size + 1);
    if (!letter)
        return NULL;
    *letter = (struct letter){.kind = kind, .client = client, .size = size};
    if (bytes)
        memcpy(letter->bytes, bytes, size);
    return letter;
}

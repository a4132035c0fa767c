/* Every message of any packet is whole, and can be read to its end. */
#include <stdlib.h>
#include <string.h>

#include "daemon/osc/packet.h"
#include "tests/fuzz/fuzz.h"

static const char *measure(void *user, const struct message *message, uint64_t time_tag) {
    size_t *text_size = user;
    if (message->address[0] != '/' || message->count > OSC_MAX_ARGUMENTS)
        abort();
    *text_size += strlen(message->address) + 1;
    for (int i = 0; i < message->count; i++)
        if (message->arguments[i].kind == ARGUMENT_TEXT)
            *text_size += strlen(message->arguments[i].text) + 1;
    (void)packet_time_ahead(time_tag, (struct timespec){1800000000, 999999999});
    return NULL;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    size_t text_size = 0;
    const char *fault = packet_walk(data, size, measure, &text_size);
    if (text_size > size || (!fault && size % 4 != 0))
        abort();
    return 0;
}

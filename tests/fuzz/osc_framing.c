/* A TCP stream gives the same packets however it is cut, and framing them again loses nothing. */
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

#include "daemon/osc/framing.h"
#include "tests/fuzz/fuzz.h"

static void restart(struct deframer *deframer) {
    memset(deframer, 0, offsetof(struct deframer, packet));
}

static void check_round_trip(const struct deframer *read) {
    static struct deframer again;
    static unsigned char framed[FRAMED_SIZE(OSC_MAX_PACKET)];
    restart(&again);
    const unsigned char *at = framed;
    const unsigned char *end = framed + frame(read->framing, read->packet, read->size, framed);
    if (deframe(&again, &at, end) != FRAME_READY || at != end || again.size != read->size ||
        memcmp(again.packet, read->packet, read->size) != 0)
        abort();
}

static uLong digest(const uint8_t *data, size_t size, size_t piece) {
    static struct deframer deframer;
    restart(&deframer);
    uLong sum = 0;
    unsigned char status = FRAME_NEEDS_MORE;
    for (const unsigned char *at = data, *end = data + size; at < end && status != FRAME_FATAL;) {
        status = deframe(&deframer, &at, (size_t)(end - at) < piece ? end : at + piece);
        if (status != FRAME_NEEDS_MORE)
            sum = crc32(sum, &status, 1);
        if (status == FRAME_READY) {
            sum = crc32(sum, deframer.packet, (uInt)deframer.size);
            check_round_trip(&deframer);
        }
    }
    return sum;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (digest(data, size, size) != digest(data, size, 1 + size % 7))
        abort();
    return 0;
}

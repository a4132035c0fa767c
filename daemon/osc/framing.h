/* OSC packets on a byte stream: SLIP (RFC 1055) or a 32-bit length before each one. */
#pragma once

#include "daemon/osc/packet.h"

enum framing { FRAMING_UNKNOWN, FRAMING_SLIP, FRAMING_LENGTH };

/* Starts zeroed. The stream's first byte decides its framing. */
struct deframer {
    enum framing framing;
    const char *fault; /* with FRAME_DAMAGED and FRAME_FATAL */
    size_t size;       /* of `packet`, with FRAME_READY */

    size_t filled;
    uint32_t length;
    int length_bytes;
    bool escaped, skipping;
    unsigned char packet[OSC_MAX_PACKET];
};

enum frame_status {
    FRAME_NEEDS_MORE,
    FRAME_READY,
    FRAME_DAMAGED, /* one packet is lost, and the stream goes on */
    FRAME_FATAL,   /* nothing after this can be trusted */
};

/* Reads from `*at` towards `end`, as far as the next thing to report. */
MUST_USE enum frame_status deframe(struct deframer *deframer, const unsigned char **at,
                                   const unsigned char *end);

/* Writes at most FRAMED_SIZE(size) bytes, and returns their number. */
#define FRAMED_SIZE(size) (2 * (size_t)(size) + 4)
size_t frame(enum framing framing, const void *packet, size_t size, unsigned char *out);

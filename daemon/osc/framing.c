#include "daemon/osc/framing.h"

#include <endian.h>
#include <string.h>

enum { END = 0xc0, ESCAPE = 0xdb, ESCAPED_END = 0xdc, ESCAPED_ESCAPE = 0xdd, LENGTH_BYTES = 4 };

static const char too_large[] = "the packet is larger than 64 KiB";

/* A web page can make a browser send any body to any port, but the request begins with a method's
 * name or a TLS record. Refusing those here keeps the body from ever being read as SLIP. */
static enum framing framing_from(unsigned char first) {
    if (first == END || first == '/' || first == '#')
        return FRAMING_SLIP;
    return first == 0 ? FRAMING_LENGTH : FRAMING_UNKNOWN;
}

static enum frame_status finish(struct deframer *deframer) {
    deframer->size = deframer->filled;
    deframer->filled = 0;
    return deframer->size ? FRAME_READY : FRAME_NEEDS_MORE;
}

static enum frame_status skip_packet(struct deframer *deframer, unsigned char byte,
                                     const char *fault) {
    deframer->fault = fault;
    deframer->filled = 0;
    deframer->skipping = byte != END;
    return FRAME_DAMAGED;
}

static enum frame_status take_slip(struct deframer *deframer, unsigned char byte) {
    if (deframer->skipping) {
        deframer->skipping = byte != END;
        return FRAME_NEEDS_MORE;
    }
    unsigned char plain = byte;
    if (deframer->escaped) {
        deframer->escaped = false;
        if (byte != ESCAPED_END && byte != ESCAPED_ESCAPE)
            return skip_packet(deframer, byte, "malformed packet: a SLIP escape is wrong");
        plain = byte == ESCAPED_END ? END : ESCAPE;
    } else if (byte == END) {
        return finish(deframer);
    } else if (byte == ESCAPE) {
        deframer->escaped = true;
        return FRAME_NEEDS_MORE;
    }
    if (deframer->filled == OSC_MAX_PACKET)
        return skip_packet(deframer, byte, too_large);
    deframer->packet[deframer->filled++] = plain;
    return FRAME_NEEDS_MORE;
}

static enum frame_status take_counted(struct deframer *deframer, unsigned char byte) {
    if (deframer->length_bytes < LENGTH_BYTES) {
        deframer->length = deframer->length << 8 | byte;
        if (++deframer->length_bytes < LENGTH_BYTES)
            return FRAME_NEEDS_MORE;
    } else if (deframer->length <= OSC_MAX_PACKET) {
        deframer->packet[deframer->filled++] = byte;
    }
    if (deframer->length > OSC_MAX_PACKET) {
        deframer->fault = too_large;
        return FRAME_FATAL;
    }
    if (deframer->filled < deframer->length)
        return FRAME_NEEDS_MORE;
    deframer->length = 0;
    deframer->length_bytes = 0;
    return finish(deframer);
}

enum frame_status deframe(struct deframer *deframer, const unsigned char **at,
                          const unsigned char *end) {
    enum frame_status status = FRAME_NEEDS_MORE;
    while (status == FRAME_NEEDS_MORE && *at < end) {
        if (deframer->framing == FRAMING_UNKNOWN)
            deframer->framing = framing_from(**at);
        if (deframer->framing == FRAMING_UNKNOWN) {
            deframer->fault = "this is not OSC; a browser belongs on web.port";
            return FRAME_FATAL;
        }
        const unsigned char byte = *(*at)++;
        status = deframer->framing == FRAMING_SLIP ? take_slip(deframer, byte)
                                                   : take_counted(deframer, byte);
    }
    return status;
}

size_t frame(enum framing framing, const void *packet, size_t size, unsigned char *out) {
    if (framing == FRAMING_LENGTH) {
        const uint32_t length = htobe32((uint32_t)size);
        memcpy(out, &length, LENGTH_BYTES);
        memcpy(out + LENGTH_BYTES, packet, size);
        return LENGTH_BYTES + size;
    }
    const unsigned char *bytes = packet;
    size_t used = 0;
    out[used++] = END;
    for (size_t i = 0; i < size; i++) {
        if (bytes[i] == END || bytes[i] == ESCAPE) {
            out[used++] = ESCAPE;
            out[used++] = bytes[i] == END ? ESCAPED_END : ESCAPED_ESCAPE;
        } else {
            out[used++] = bytes[i];
        }
    }
    out[used++] = END;
    return used;
}

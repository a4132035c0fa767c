#include "daemon/osc/packet.h"

#include <endian.h>
#include <string.h>

#include "daemon/base/clock.h"

#define BUNDLE_MARK "#bundle"
#define SECONDS_1900_TO_1970 UINT64_C(2208988800)
enum { WORD = 4, BUNDLE_HEADER = 16 };

struct walk {
    packet_visit_fn *visit;
    void *user;
};

/* The size of a string with its padding, or 0 if it does not end. `size` is a multiple of WORD. */
static size_t padded_size(const char *text, size_t size) {
    const size_t length = strnlen(text, size);
    return length < size ? (length / WORD + 1) * WORD : 0;
}

/* The bytes that a value of that type takes at `data`, or more than `left` if it is cut short. */
static size_t value_size(char type, const char *data, size_t left) {
    if (type == 's' || type == 'S')
        return padded_size(data, left) ? padded_size(data, left) : left + 1;
    return type == 'T' || type == 'F' ? 0 : type == 'i' || type == 'f' ? WORD : 2 * WORD;
}

static struct argument argument_of(char type, const char *data, size_t size) {
    if (type == 's' || type == 'S')
        return (struct argument){.kind = ARGUMENT_TEXT, .text = data};
    uint64_t bits = 0;
    for (size_t i = 0; i < size; i++)
        bits = bits << 8 | (unsigned char)data[i];
    lo_arg value = {.h = (int64_t)bits};
    if (size == WORD)
        value.i = (int32_t)bits;
    return (struct argument){ARGUMENT_NUMBER, type == 'f'   ? value.f
                                              : type == 'd' ? value.d
                                              : type == 'i' ? value.i
                                              : type == 'h' ? (double)value.h
                                                            : type == 'T'};
}

/* Nothing here takes another type, so from the first such one on, none is read. liblo would refuse
 * the whole message for a type that it does not know, and reads past a blob that is cut short. */
static const char *walk_arguments(const struct walk *walk, struct message message,
                                  const char *types, const char *values, size_t left,
                                  uint64_t time_tag) {
    static const char misfit[] = "malformed packet: a message's arguments do not fit its type tags";
    struct argument arguments[OSC_MAX_ARGUMENTS];
    message.arguments = arguments;
    message.count = (int)strlen(types);
    if (message.count > OSC_MAX_ARGUMENTS)
        return "a message has more than 256 arguments";

    const int known = (int)strspn(types, "ifdhTFsS");
    for (int i = 0; i < known; i++) {
        const size_t taken = value_size(types[i], values, left);
        if (taken > left)
            return misfit;
        arguments[i] = argument_of(types[i], values, taken);
        values += taken;
        left -= taken;
    }
    for (int i = known; i < message.count; i++)
        arguments[i] = (struct argument){.kind = ARGUMENT_OTHER};
    return left && known == message.count ? misfit : walk->visit(walk->user, &message, time_tag);
}

static const char *walk_message(const struct walk *walk, const char *data, size_t size,
                                uint64_t time_tag) {
    const struct message message = {.address = data};
    const size_t address_size = padded_size(data, size);
    if (data[0] != '/' || !address_size)
        return "malformed packet: a message starts with an address, and an address with /";

    /* Older senders leave the type tags out when there are no arguments. */
    const char *tags = data + address_size;
    const size_t rest = size - address_size;
    if (rest == 0 || (rest == WORD && tags[0] == ',' && tags[1] == '\0'))
        return walk->visit(walk->user, &message, time_tag);
    if (tags[0] != ',' || !padded_size(tags, rest))
        return "malformed packet: a message has no type tags";
    return walk_arguments(walk, message, tags + 1, tags + padded_size(tags, rest),
                          rest - padded_size(tags, rest), time_tag);
}

/* NOLINTNEXTLINE(misc-no-recursion): OSC_MAX_DEPTH bounds it. */
static const char *walk_element(const struct walk *walk, const char *data, size_t size,
                                uint64_t time_tag, int depth) {
    if (size == 0 || size % WORD != 0)
        return "malformed packet: a size is zero or not a multiple of 4";
    if (data[0] != '#')
        return walk_message(walk, data, size, time_tag);
    if (size < BUNDLE_HEADER || memcmp(data, BUNDLE_MARK, sizeof BUNDLE_MARK) != 0)
        return "malformed packet: a bundle's header is wrong";
    if (depth == OSC_MAX_DEPTH)
        return "bundles are nested more than 8 deep";

    uint64_t own_tag = 0;
    memcpy(&own_tag, data + sizeof BUNDLE_MARK, sizeof own_tag);
    if (be64toh(own_tag) > time_tag)
        time_tag = be64toh(own_tag);

    for (size_t at = BUNDLE_HEADER; at < size;) {
        uint32_t length = 0;
        memcpy(&length, data + at, WORD);
        length = be32toh(length);
        at += WORD;
        if (length > size - at)
            return "malformed packet: an element runs past the end of its bundle";
        const char *fault = walk_element(walk, data + at, length, time_tag, depth + 1);
        if (fault)
            return fault;
        at += length;
    }
    return NULL;
}

const char *packet_walk(const void *packet, size_t size, packet_visit_fn *visit, void *user) {
    if (size > OSC_MAX_PACKET)
        return "the packet is larger than 64 KiB";
    const struct walk walk = {visit, user};
    return walk_element(&walk, packet, size, 0, 0);
}

uint64_t packet_time_ahead(uint64_t time_tag, struct timespec now) {
    const uint64_t now_tag = (((uint64_t)now.tv_sec + SECONDS_1900_TO_1970) << 32) +
                             ((uint64_t)now.tv_nsec << 32) / SECOND;
    const uint64_t ahead = time_tag - now_tag;

    /* Tags wrap in 2036. A smaller one is taken for the next era only just before that, so that
     * those from a clock that was never set stay in the past. */
    const uint64_t near_the_wrap = UINT64_C(3600) << 32;
    if (time_tag <= 1 || ahead > (time_tag < now_tag ? near_the_wrap : INT64_MAX))
        return 0;
    return (ahead >> 32) * SECOND + ((ahead & UINT32_MAX) * SECOND >> 32);
}

size_t packet_encode(const char *address, lo_message message, char packet[OSC_MAX_PACKET]) {
    if (!message)
        return 0;
    size_t size = 0;
    if (lo_message_length(message, address) <= OSC_MAX_PACKET)
        lo_message_serialise(message, address, packet, &size);
    lo_message_free(message);
    return size;
}

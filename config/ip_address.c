#include "config/ip_address.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

enum { MAPPED_BITS = 96 };

/* -1 unless all of `text` is a number from 0 to `most`. */
static long whole_number(const char *text, long most) {
    char *end = NULL;
    const long number = strtol(text, &end, 10);
    return isdigit((unsigned char)*text) && !*end && number <= most ? number : -1;
}

bool ip_parse_range(struct arena *scratch, const char *text, struct address_range *range) {
    const char *slash = strchrnul(text, '/');
    const char *address = arena_printf(scratch, "%.*s", (int)(slash - text), text);
    *range = (struct address_range){.bytes = {[10] = 0xff, [11] = 0xff}};
    const int base = inet_pton(AF_INET, address, range->bytes + 12) == 1 ? MAPPED_BITS : 0;
    if (!base && inet_pton(AF_INET6, address, range->bytes) != 1)
        return false;
    const long bits = *slash ? whole_number(slash + 1, 128 - base) : 128 - base;
    range->bits = base + (int)bits;
    return bits >= 0;
}

bool config_is_address(const char *text) {
    struct in6_addr address;
    return inet_pton(AF_INET, text, &address) == 1 || inet_pton(AF_INET6, text, &address) == 1;
}

bool ip_parse_endpoint(struct arena *arena, const char *text, struct endpoint *endpoint) {
    const char *colon = strrchr(text, ':');
    int length = colon ? (int)(colon - text) : 0;
    const bool bracketed = length > 2 && text[0] == '[' && text[length - 1] == ']';
    length -= 2 * bracketed;
    *endpoint = (struct endpoint){arena_printf(arena, "%.*s", length, text + bracketed),
                                  colon ? (int)whole_number(colon + 1, UINT16_MAX) : 0};
    return length && endpoint->port > 0 && !strpbrk(endpoint->host, bracketed ? " /" : " /:[]");
}

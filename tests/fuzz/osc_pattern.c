/* The input is a pattern, a line end and an address. */
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "config/pattern.h"
#include "tests/fuzz/fuzz.h"

static int count_parts(const char *address) {
    int count = 0;
    for (; *address; address++)
        count += *address == '/';
    return count;
}

static bool is_consistent(const char *pattern, const char *address) {
    if (!pattern_matches(pattern, address))
        return *address != '/' || pattern_has_wildcards(pattern) || strcmp(pattern, address) != 0;
    return pattern_is_well_formed(pattern) && pattern_leads_to(pattern, address) &&
           count_parts(pattern) == count_parts(address) &&
           (pattern_has_wildcards(pattern) || strcmp(pattern, address) == 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    const uint8_t *cut = size <= OSC_MAX_ADDRESS ? memchr(data, '\n', size) : NULL;
    if (!cut)
        return 0;
    char *pattern = strndup((const char *)data, (size_t)(cut - data));
    char *address = strndup((const char *)cut + 1, size - (size_t)(cut - data) - 1);
    if (pattern && address && !is_consistent(pattern, address))
        abort();
    free(pattern);
    free(address);
    return 0;
}

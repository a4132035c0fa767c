/* No backtracking: each element of the pattern advances the set of places in the name that the
 * elements before it can reach. */
#include "config/pattern.h"

#include <string.h>

struct reach {
    const char *name;
    int length;
    bool at[OSC_MAX_ADDRESS + 1];
};

bool pattern_has_wildcards(const char *address) {
    return strpbrk(address, "?*[{") != NULL;
}

/* The last character of the element that starts here, or NULL if it is not closed. */
static const char *element_end(const char *element) {
    if (*element != '[' && *element != '{')
        return element;
    const char *end = strpbrk(element, *element == '[' ? "]/" : "}/");
    return end && *end != '/' ? end : NULL;
}

bool pattern_is_well_formed(const char *pattern) {
    for (; *pattern; pattern++) {
        pattern = element_end(pattern);
        if (!pattern)
            return false;
    }
    return true;
}

static bool set_holds(const char *set, const char *end, unsigned char c) {
    const bool negated = *set == '!';
    for (set += negated; set < end; set++) {
        const unsigned char first = (unsigned char)*set;
        if (set + 2 < end && set[1] == '-')
            set += 2;
        if (c >= first && c <= (unsigned char)*set)
            return !negated;
    }
    return negated;
}

static bool character_fits(const char *element, const char *end, char c) {
    if (*element == '[')
        return set_holds(element + 1, end, (unsigned char)c);
    return *element == '?' || *element == c;
}

static bool word_ends_at(const struct reach *reach, int place, const char *word, const char *end) {
    while (word <= end) {
        const int length = (int)strcspn(word, ",}");
        if (length <= place && reach->at[place - length] &&
            memcmp(reach->name + place - length, word, (size_t)length) == 0)
            return true;
        word += length + 1;
    }
    return false;
}

/* False when no place is left. */
static bool advance(struct reach *reach, const char *element, const char *end) {
    if (*element == '*') {
        for (int place = 1; place <= reach->length; place++)
            reach->at[place] |= reach->at[place - 1];
        return true;
    }
    bool any = false;
    /* Downwards, so that each place still sees the old values of those before it. */
    for (int place = reach->length; place >= 0; place--) {
        if (*element == '{')
            reach->at[place] = word_ends_at(reach, place, element + 1, end);
        else
            reach->at[place] = place > 0 && reach->at[place - 1] &&
                               character_fits(element, end, reach->name[place - 1]);
        any |= reach->at[place];
    }
    return any;
}

static bool part_matches(const char *part, const char *name, size_t length) {
    if (length > OSC_MAX_ADDRESS)
        return false;
    struct reach reach;
    reach.name = name;
    reach.length = (int)length;
    memset(reach.at, 0, length + 1);
    reach.at[0] = true;
    while (*part && *part != '/') {
        const char *end = element_end(part);
        if (!end || !advance(&reach, part, end))
            return false;
        part = end + 1;
    }
    return reach.at[length];
}

/* What is left of the address when the pattern is used up, or NULL if a part differs. */
static const char *match_parts(const char *pattern, const char *address) {
    while (*pattern == '/' && *address == '/') {
        const size_t length = strcspn(address + 1, "/");
        if (!part_matches(pattern + 1, address + 1, length))
            return NULL;
        pattern = strchrnul(pattern + 1, '/');
        address += length + 1;
    }
    return *pattern ? NULL : address;
}

bool pattern_matches(const char *pattern, const char *address) {
    const char *rest = match_parts(pattern, address);
    return rest && !*rest;
}

bool pattern_leads_to(const char *pattern, const char *address) {
    return match_parts(pattern, address) != NULL;
}

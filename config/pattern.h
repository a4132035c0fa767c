/* OSC 1.0 address patterns: ? * [a-z] [!a-z] {one,two}. None of them matches a '/'. */
#pragma once

#include <stdbool.h>

enum { OSC_MAX_ADDRESS = 1024 }; /* characters, of a pattern too */

bool pattern_has_wildcards(const char *address);

/* Whether every [ and { is closed within its part. One that is not matches nothing. */
bool pattern_is_well_formed(const char *pattern);

/* Takes time proportional, at worst, to the product of the two lengths. */
bool pattern_matches(const char *pattern, const char *address);

/* Whether the pattern matches the address, or one of the containers that it lies in. */
bool pattern_leads_to(const char *pattern, const char *address);

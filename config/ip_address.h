/* Numeric IPv4 and IPv6 addresses, as text. */
#pragma once

#include "config/plan.h"

/* Whether network.listen would take this. */
bool config_is_address(const char *text);

/* An address, or a CIDR range. */
MUST_USE bool ip_parse_range(struct arena *scratch, const char *text, struct address_range *range);

/* "HOST:PORT", with an IPv6 address in [ ]. The host is a copy in `arena`. */
MUST_USE bool ip_parse_endpoint(struct arena *arena, const char *text, struct endpoint *endpoint);

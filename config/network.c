/* `network`, `osc` and `web`: where the daemon listens, and whom it answers. */
#include <arpa/inet.h>
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "config/sections.h"

enum {
    MAX_PORT = 65535,
    OSC_PORT = 9900,
    WEB_PORT = 9901,
    MAX_DESTINATIONS = 64,
    MAPPED_BITS = 96
};

static const char *const private_ranges[] = {"127.0.0.0/8",    "10.0.0.0/8",     "172.16.0.0/12",
                                             "192.168.0.0/16", "169.254.0.0/16", "::1",
                                             "fc00::/7",       "fe80::/10"};

/* -1 unless all of `text` is a number from 0 to `most`. */
static long whole_number(const char *text, long most) {
    char *end = NULL;
    const long number = strtol(text, &end, 10);
    return isdigit((unsigned char)*text) && !*end && number <= most ? number : -1;
}

static bool parse_range(struct arena *scratch, const char *text, struct address_range *range) {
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

static void read_access(struct loader *loader, const struct setting *group) {
    struct plan *plan = loader->plan;
    check_keys(loader, group, STRINGS("listen", "allow"));
    const struct setting *listen = setting_find(group, "listen");
    plan->network.listen = check_text(loader, listen, "127.0.0.1");
    if (strcmp(plan->network.listen, "localhost") == 0)
        plan->network.listen = "127.0.0.1";
    if (!config_is_address(plan->network.listen))
        errors_add(loader->errors, listen,
                   "listen must be a numeric address with no port, such as \"0.0.0.0\" or \"::\"");

    const struct setting *allow = setting_find(group, "allow");
    const struct strings ranges =
        allow ? check_texts(loader, allow)
              : (struct strings){(const char **)private_ranges, COUNT_OF(private_ranges)};
    plan->network.allow_count = ranges.count;
    plan->network.allow =
        arena_alloc(loader->arena, (size_t)ranges.count, sizeof *plan->network.allow);
    for (int i = 0; i < ranges.count; i++) {
        if (!parse_range(loader->scratch, ranges.items[i], &plan->network.allow[i]))
            errors_add(loader->errors, &check_list(allow).items[i],
                       "\"%.60s\" is not an address or a range such as \"192.168.1.0/24\"",
                       ranges.items[i]);
    }
}

static struct endpoint read_endpoint(struct loader *loader, const struct setting *item) {
    const char *text = check_text(loader, item, "localhost:1"), *colon = strrchr(text, ':');
    int length = colon ? (int)(colon - text) : 0;
    const bool bracketed = length > 2 && text[0] == '[' && text[length - 1] == ']';
    length -= 2 * bracketed;
    const struct endpoint endpoint = {arena_printf(loader->arena, "%.*s", length, text + bracketed),
                                      colon ? (int)whole_number(colon + 1, MAX_PORT) : 0};
    if (!length || endpoint.port < 1 || strpbrk(endpoint.host, bracketed ? " /" : " /:[]"))
        errors_add(loader->errors, item,
                   "\"%.80s\" must be \"host:port\", with an IPv6 address in [ ]", text);
    return endpoint;
}

static void read_osc(struct loader *loader, const struct setting *group) {
    struct plan *plan = loader->plan;
    check_keys(loader, group, STRINGS("port", "reply_port", "send_to", "map"));
    plan->osc.port = check_integer(loader, setting_find(group, "port"), 1, MAX_PORT, OSC_PORT);
    plan->osc.reply_port = check_integer(loader, setting_find(group, "reply_port"), 1, MAX_PORT, 0);

    const struct setting list = check_list(setting_find(group, "send_to"));
    if (list.count > MAX_DESTINATIONS)
        errors_add(loader->errors, &list, "send_to has more than %d subscribers", MAX_DESTINATIONS);
    plan->osc.send_to = arena_alloc(loader->arena, (size_t)list.count, sizeof *plan->osc.send_to);
    for (int i = 0; i < list.count; i++)
        plan->osc.send_to[plan->osc.send_to_count++] = read_endpoint(loader, &list.items[i]);
    read_osc_map(loader, setting_find(group, "map"));
}

static void read_web(struct loader *loader, const struct setting *group) {
    struct plan *plan = loader->plan;
    check_keys(loader, group, STRINGS("enabled", "port", "hosts", "zeroconf"));
    plan->web.enabled = check_bool(loader, setting_find(group, "enabled"), true);
    plan->web.port = check_integer(loader, setting_find(group, "port"), 1, MAX_PORT, WEB_PORT);
    plan->web.hosts = check_texts(loader, setting_find(group, "hosts"));
    plan->web.zeroconf = check_bool(loader, setting_find(group, "zeroconf"), true);
}

void read_network(struct loader *loader, const struct setting *root) {
    const struct plan *plan = loader->plan;
    const struct setting *osc = check_group(loader, setting_find(root, "osc"));
    const struct setting *web = check_group(loader, setting_find(root, "web"));
    read_access(loader, check_group(loader, setting_find(root, "network")));
    read_osc(loader, osc);
    read_web(loader, web);
    if (plan->web.enabled && plan->web.port == plan->osc.port)
        errors_add(loader->errors, setting_find(web, "port") ? web : osc,
                   "osc.port and web.port are both %d, and must differ", plan->osc.port);
}

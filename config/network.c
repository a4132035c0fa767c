#include "config/network.h"

#include <string.h>

#include "config/ip_address.h"
#include "config/mappings.h"

enum { MAX_PORT = 65535, OSC_PORT = 9900, WEB_PORT = 9901, MAX_DESTINATIONS = 64 };

static const char *const private_ranges[] = {"127.0.0.0/8",    "10.0.0.0/8",     "172.16.0.0/12",
                                             "192.168.0.0/16", "169.254.0.0/16", "::1",
                                             "fc00::/7",       "fe80::/10"};

static void read_access(struct checker *checker, struct plan *plan, const struct setting *group) {
    check_keys(checker, group, STRINGS("listen", "allow"));
    const struct setting *listen = setting_find(group, "listen");
    plan->network.listen = check_text(checker, listen, "127.0.0.1");
    if (strcmp(plan->network.listen, "localhost") == 0)
        plan->network.listen = "127.0.0.1";
    if (!config_is_address(plan->network.listen))
        errors_add(checker->errors, listen,
                   "listen must be a numeric address with no port, such as \"0.0.0.0\" or \"::\"");

    const struct setting *allow = setting_find(group, "allow");
    const struct strings ranges =
        allow ? check_texts(checker, allow)
              : (struct strings){(const char **)private_ranges, COUNT_OF(private_ranges)};
    plan->network.allow_count = ranges.count;
    plan->network.allow =
        arena_alloc(checker->arena, (size_t)ranges.count, sizeof *plan->network.allow);
    for (int i = 0; i < ranges.count; i++) {
        if (!ip_parse_range(checker->scratch, ranges.items[i], &plan->network.allow[i]))
            errors_add(checker->errors, &check_list(allow).items[i],
                       "\"%.60s\" is not an address or a range such as \"192.168.1.0/24\"",
                       ranges.items[i]);
    }
}

static struct endpoint read_endpoint(struct checker *checker, const struct setting *item) {
    const char *text = check_text(checker, item, "localhost:1");
    struct endpoint endpoint;
    if (!ip_parse_endpoint(checker->arena, text, &endpoint))
        errors_add(checker->errors, item,
                   "\"%.80s\" must be \"host:port\", with an IPv6 address in [ ]", text);
    return endpoint;
}

static void read_osc(struct checker *checker, struct plan *plan, const struct setting *group) {
    check_keys(checker, group, STRINGS("port", "reply_port", "send_to", "map"));
    plan->osc.port = check_integer(checker, setting_find(group, "port"), 1, MAX_PORT, OSC_PORT);
    plan->osc.reply_port =
        check_integer(checker, setting_find(group, "reply_port"), 1, MAX_PORT, 0);

    const struct setting list = check_list(setting_find(group, "send_to"));
    if (list.count > MAX_DESTINATIONS)
        errors_add(checker->errors, &list, "send_to has more than %d subscribers",
                   MAX_DESTINATIONS);
    plan->osc.send_to = arena_alloc(checker->arena, (size_t)list.count, sizeof *plan->osc.send_to);
    for (int i = 0; i < list.count; i++)
        plan->osc.send_to[plan->osc.send_to_count++] = read_endpoint(checker, &list.items[i]);
    read_osc_map(checker, plan, setting_find(group, "map"));
}

static void read_web(struct checker *checker, struct plan *plan, const struct setting *group) {
    check_keys(checker, group, STRINGS("enabled", "port", "hosts", "zeroconf"));
    plan->web.enabled = check_bool(checker, setting_find(group, "enabled"), true);
    plan->web.port = check_integer(checker, setting_find(group, "port"), 1, MAX_PORT, WEB_PORT);
    plan->web.hosts = check_texts(checker, setting_find(group, "hosts"));
    plan->web.zeroconf = check_bool(checker, setting_find(group, "zeroconf"), true);
}

void read_network(struct checker *checker, struct plan *plan, const struct setting *root) {
    const struct setting *osc = check_group(checker, setting_find(root, "osc"));
    const struct setting *web = check_group(checker, setting_find(root, "web"));
    read_access(checker, plan, check_group(checker, setting_find(root, "network")));
    read_osc(checker, plan, osc);
    read_web(checker, plan, web);
    if (plan->web.enabled && plan->web.port == plan->osc.port)
        errors_add(checker->errors, setting_find(web, "port") ? web : osc,
                   "osc.port and web.port are both %d, and must differ", plan->osc.port);
}

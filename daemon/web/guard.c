#include "daemon/web/guard.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "config/load.h"

enum { NAME_SIZE = 300 };

/* Without its port, brackets, zone or final dot. */
static const char *name_of(const char *authority, char name[NAME_SIZE]) {
    const bool bracketed = authority[0] == '[';
    int length = (int)strcspn(authority + bracketed, bracketed ? "]%" : ":");
    length -= length > 0 && authority[bracketed + length - 1] == '.';
    snprintf(name, NAME_SIZE, "%.*s", length, authority + bracketed);
    return name;
}

static bool is_listed(const char *name, struct strings names) {
    for (int i = 0; i < names.count; i++) {
        if (strcasecmp(name, names.items[i]) == 0)
            return true;
    }
    return false;
}

const char *guard_check(const char *host, const char *origin, struct strings names) {
    char name[NAME_SIZE];
    if (*host && !config_is_address(name_of(host, name)) && !is_listed(name, names))
        return "sweepd does not go by that name. Use this machine's address, or add the name to "
               "web.hosts in the config.\n";
    const char *authority = strstr(origin, "://");
    if (*origin && (!authority || strcasecmp(authority + strlen("://"), host) != 0))
        return "A page from another site may not control sweepd.\n";
    return NULL;
}

struct strings guard_names(struct arena *arena, struct strings extra) {
    /* Domains that nobody outside the local network can register. */
    static const char *const domains[] = {"",           ".local",       ".lan",
                                          ".home.arpa", ".localdomain", ".internal"};
    char host[HOST_NAME_MAX + 1] = "localhost";
    gethostname(host, sizeof host - 1);
    struct strings names = {
        arena_alloc(arena, (size_t)extra.count + COUNT_OF(domains) + 2, sizeof(char *))};
    names.items[names.count++] = "localhost";
    names.items[names.count++] = arena_printf(arena, "%s", host);
    for (int i = 0; i < COUNT_OF(domains); i++)
        names.items[names.count++] =
            arena_printf(arena, "%.*s%s", (int)strcspn(host, "."), host, domains[i]);
    for (int i = 0; i < extra.count; i++)
        names.items[names.count++] = extra.items[i];
    return names;
}

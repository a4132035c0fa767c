#include "daemon/control/chatter.h"

#include <string.h>

#include "config/pattern.h"

static bool is_digits(const char *text) {
    return text[strspn(text, "0123456789")] == '\0';
}

static bool is_numbered(const char *name, const char *stem) {
    return strncmp(name, stem, strlen(stem)) == 0 && is_digits(name + strlen(stem));
}

/* A page change is the page's name alone: with no argument, or with a 1 or the page's index. */
static bool is_page_change(const struct maps *maps, const struct message *message) {
    const char *name = message->address + 1;
    if (!*name || strchr(name, '/') || pattern_has_wildcards(name))
        return false;
    if (message->count == 0 || is_digits(name) || is_numbered(name, "page") ||
        is_numbered(name, "pager"))
        return true;
    for (int i = 0; i < maps->osc_count; i++)
        if (pattern_leads_to(message->address, maps->osc[i].address))
            return true;
    return false;
}

bool is_chatter(const struct maps *maps, const struct message *message) {
    /* The daemon's own replies are here so that two daemons never answer each other for ever. */
    static const char *const routine[] = {"/ping",          "/accxyz",        "/sweepd/error",
                                          "/sweepd/synced", "/sweepd/learnt", "/sweepd/midi"};
    for (int i = 0; i < COUNT_OF(routine); i++)
        if (strcmp(message->address, routine[i]) == 0)
            return true;
    const bool touch = strcmp(strrchr(message->address, '/'), "/z") == 0;
    return touch || is_page_change(maps, message);
}

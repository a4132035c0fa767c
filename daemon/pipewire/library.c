#include "daemon/pipewire/library.h"

#include <pipewire/extensions/client-node.h>
#include <string.h>

enum { MOST_PROXIES = 1 << 16 };

bool library_is_before(const char *version) {
    return strverscmp(pw_get_library_version(), version) < 0;
}

struct pw_proxy *library_node_proxy(struct pw_core *core, uint32_t node) {
    for (uint32_t id = 0; node != SPA_ID_INVALID && id < MOST_PROXIES; id++) {
        struct pw_proxy *proxy = pw_core_find_proxy(core, id);
        if (proxy && pw_proxy_get_bound_id(proxy) == node &&
            spa_streq(pw_proxy_get_type(proxy, NULL), PW_TYPE_INTERFACE_ClientNode))
            return proxy;
    }
    return NULL;
}

bool library_filter_starts_active(void) {
    return library_is_before("0.3.71");
}

void library_set_filter_active(struct pw_core *core, struct pw_filter *filter, bool active) {
    struct pw_proxy *proxy = library_filter_starts_active()
                                 ? library_node_proxy(core, pw_filter_get_node_id(filter))
                                 : NULL;
    if (proxy)
        pw_client_node_set_active((struct pw_client_node *)proxy, active);
    else
        pw_filter_set_active(filter, active);
}

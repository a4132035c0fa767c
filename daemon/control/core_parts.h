/* The core's own state, for the files of this folder. */
#pragma once

#include "daemon/control/core.h"
#include "daemon/control/presets.h"
#include "daemon/control/rack.h"
#include "daemon/control/state.h"
#include "daemon/control/tap.h"
#include "daemon/store/watch.h"

struct core {
    struct core_options options;
    struct rack rack;
    struct watch watch;
    struct state state;
    struct presets presets;
    struct tap tap;
    struct core_hook *hooks;
    char *reload_errors;
};

#define CALL_HOOKS(core, function)                                                                 \
    for (const struct core_hook *hook = (core)->hooks; hook; hook = hook->next) {                  \
        if (hook->function)                                                                        \
            hook->function(hook->user);                                                            \
    }

/* The core's own state, for the files of this folder. */
#pragma once

#include "daemon/core/core.h"
#include "daemon/core/presets.h"
#include "daemon/core/rack.h"
#include "daemon/core/state.h"
#include "daemon/core/tap.h"
#include "daemon/core/watch.h"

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

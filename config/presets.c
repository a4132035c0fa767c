#include "config/presets.h"

#include <string.h>

#include "config/address.h"
#include "config/preset_safe.h"

/* A preset may repeat the groups that addresses leave out, as when a chain is pasted into it. */
static const char *without_wrappers(struct arena *arena, const char *address) {
    static const char *const wrappers[] = {"/effects/", "/modulators/", "/bands/"};
    char *plain = arena_printf(arena, "%s", strcmp(address, "/tempo") ? address : TEMPO_ADDRESS);
    for (int i = 0; i < COUNT_OF(wrappers); i++) {
        char *at = strstr(plain + 1, wrappers[i]);
        const char *rest = at ? at + strlen(wrappers[i]) - 1 : NULL;
        if (at)
            memmove(at, rest, strlen(rest) + 1);
    }
    return plain;
}

static void read_values(struct checker *checker, const struct plan *plan, struct preset *preset,
                        const char *prefix, const struct setting *group) {
    FOR_MEMBERS(key, group) {
        const char *address = arena_printf(checker->scratch, "%s/%s", prefix, key->name);
        if (key->kind == SETTING_GROUP) {
            read_values(checker, plan, preset, address, key);
            continue;
        }
        if (!address_find(plan, address))
            address = without_wrappers(checker->scratch, address);
        const struct param_info *param = address_check(checker, plan, key, address);
        if (!param)
            continue;
        const float value = check_value(checker, key, param);
        if (plan_is_preset_safe(plan, address))
            continue;
        preset->values = arena_grow(checker->arena, preset->values, (size_t)preset->count,
                                    sizeof *preset->values);
        preset->values[preset->count++] =
            (struct preset_value){arena_printf(checker->arena, "%s", address), value};
    }
}

void read_presets(struct checker *checker, struct plan *plan, const struct setting *presets) {
    plan->presets =
        arena_alloc(checker->arena, presets ? (size_t)presets->count : 0, sizeof *plan->presets);
    FOR_MEMBERS(group, presets) {
        struct preset *preset = &plan->presets[plan->preset_count++];
        preset->name = arena_printf(checker->arena, "%s", group->name);
        read_values(checker, plan, preset, "", check_group(checker, group));
    }
}

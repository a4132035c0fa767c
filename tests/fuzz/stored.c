/* The input is a file of saved state, or a saved preset. What it restores must save and load again.
 */
#include "daemon/control/stored.h"

#include "tests/fuzz/fuzz.h"

static bool restore(const void *text, size_t size, struct table *table) {
    char cause[STORED_CAUSE_SIZE];
    struct preset preset;
    json_t *stored = stored_decode(text, size, cause);
    *table = table_build(fuzz_plan());
    if (!stored)
        return false;
    stored_restore(stored, table);
    stored_preset(stored, table, &table->arena, &preset);
    json_decref(stored);
    return true;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    struct table first, second;
    restore(data, size, &first);
    char *text = stored_encode(&first, STORED_STATE);
    if (!restore(text, strlen(text), &second))
        abort();
    for (int i = 0; i < first.count; i++) {
        if (first.parameters[i].value != second.parameters[i].value)
            abort();
    }
    free(text);
    table_free(&first);
    table_free(&second);
    return 0;
}

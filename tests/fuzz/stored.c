/* The input is a file of saved state, or a saved preset. What it restores must save and load again.
 */
#include "daemon/control/learnt.h"
#include "daemon/control/live_values.h"
#include "daemon/store/file_format.h"
#include "tests/fuzz/fuzz.h"

struct restored {
    struct tree *tree;
    struct snapshot remembered;
    struct learnt *learnt;
    bool read;
};

static struct restored restore(const void *text, size_t size) {
    char cause[FORMAT_CAUSE_SIZE];
    struct snapshot saved = {0};
    struct restored restored = {tree_new(fuzz_plan())};
    restored.read = format_decode(text, size, &saved, cause);
    restored.learnt = learnt_new(restored.tree);
    if (restored.read) {
        learnt_restore(restored.learnt, &saved);
        json_decref(learnt_lines(restored.learnt));
        restored.remembered = live_values_restore(restored.tree, &saved);
        free(preset_from_snapshot(restored.tree, "fuzz", &saved, 0).items);
    }
    snapshot_clear(&saved);
    return restored;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    struct restored first = restore(data, size);
    struct snapshot values = live_values_take(first.tree, &first.remembered);
    learnt_store(first.learnt, &values);
    char *text = format_encode(&values, FORMAT_STATE);
    struct restored second = restore(text, strlen(text));
    if (!second.read || second.remembered.count != first.remembered.count ||
        learnt_count(second.learnt) != learnt_count(first.learnt))
        abort();
    for (int i = 0; i < tree_count(first.tree); i++) {
        if (tree_at(first.tree, i)->value != tree_at(second.tree, i)->value)
            abort();
    }
    free(text);
    snapshot_clear(&values);
    snapshot_clear(&first.remembered);
    snapshot_clear(&second.remembered);
    learnt_free(first.learnt);
    learnt_free(second.learnt);
    tree_free(first.tree);
    tree_free(second.tree);
    return 0;
}

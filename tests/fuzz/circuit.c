/* Each line of the input is the expression of one signal: out, a, b, c and so on. */
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    struct arena arena = {0};
    char *rest = arena_printf(&arena, "%.*s", (int)size, size ? (const char *)data : "");
    const char *signals = arena_printf(&arena, "out = \"%s\";", strsep(&rest, "\n"));
    for (char name = 'a'; rest && name < 'k'; name++)
        signals = arena_printf(&arena, "%s %c = \"%s\";", signals, name, strsep(&rest, "\n"));
    const char *text = arena_printf(&arena,
                                    "chains = { main = { effects = { fx = { type = \"circuit\";"
                                    "params = { r = { value = 0.5; min = -1; max = 2; }; };"
                                    "signals = { %s }; }; }; }; };",
                                    signals);
    fuzz_play_plan(fuzz_load(text, strlen(text)));
    arena_free(&arena);
    return 0;
}

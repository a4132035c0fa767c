/* The input is a render script. */
#include "daemon/tool/script.h"

#include "config/text_file.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    struct errors errors = {0};
    char error[GRAPH_ERROR_SIZE];
    struct offline *offline = offline_new(fuzz_plan(), 0, 48000, NULL, error);
    const struct text text = text_decode(&errors.arena, (const char *)data, size);
    struct script script =
        script_parse(text.chars ? text.chars : "", "script", offline, 48000, &errors);
    for (int64_t frame = 0; frame != INT64_MAX; fuzz_play(offline))
        frame = script_play(&script, offline, frame);
    offline_free(offline);
    script_free(&script);
    arena_free(&errors.arena);
    return 0;
}

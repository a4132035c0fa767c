/* The input is an EQ file. */
#include "config/eq_file.h"

#include "config/text_file.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    struct errors errors = {0};
    const struct text text = text_decode(&errors.arena, (const char *)data, size);
    const struct eq_file file = eq_file_parse(text.chars ? text.chars : "", "eq.txt",
                                              &fuzz_plan()->chains[0].plan, &errors.arena, &errors);
    for (int i = 0; i < file.count; i++) {
        if (!isfinite(file.filters[i].freq) || !isfinite(file.filters[i].gain) ||
            !(file.filters[i].q > 0))
            abort();
    }
    arena_free(&errors.arena);
    return 0;
}

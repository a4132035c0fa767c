/* The input is a config file. */
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    fuzz_play_plan(fuzz_load(data, size));
    return 0;
}

#include <stdio.h>
#include <stdlib.h>

#include "dsp/registry.h"
#include "tests/unit/suite.h"

int main(void) {
    const char *path = getenv("SWEEPD_SIMD");
    if (!registry_use_path(path)) {
        fprintf(stderr, "SWEEPD_SIMD=%s does not run here\n", path);
        return EXIT_FAILURE;
    }
    /* The limit only catches a hang: sanitizers and emulators are many times slower. */
    setenv("CK_DEFAULT_TIMEOUT", "600", 0);

    SRunner *runner = srunner_create(test_suite());
    srunner_run_all(runner, CK_ENV);
    const int failed = srunner_ntests_failed(runner);
    srunner_free(runner);
    return failed ? EXIT_FAILURE : EXIT_SUCCESS;
}

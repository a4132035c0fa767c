#include "daemon/base/program.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>

#include "daemon/base/log.h"
#include "dsp/registry.h"

static bool read_number(const char *flag, const char *text, double min, double max, bool whole,
                        double *number) {
    char *end = NULL;
    *number = strtod(text, &end);
    if (end != text && !*end && *number >= min && *number <= max &&
        (!whole || *number == floor(*number)))
        return true;
    log_line(LOG_ERR, "%s: %s takes a %snumber from %.10g to %.10g, not \"%s\"",
             program_invocation_short_name, flag, whole ? "whole " : "", min, max, text);
    return false;
}

bool program_number(const char *flag, const char *text, double min, double max, double *number) {
    return read_number(flag, text, min, max, false, number);
}

bool program_integer(const char *flag, const char *text, int min, int max, int *number) {
    double value = 0;
    if (!read_number(flag, text, min, max, true, &value))
        return false;
    *number = (int)value;
    return true;
}

bool program_choose_kernels(void) {
    const char *wanted = getenv("SWEEPD_SIMD");
    if (registry_use_path(wanted))
        return true;
    log_line(LOG_ERR, "%s: SWEEPD_SIMD=%s does not run on this processor; the best that does is %s",
             program_invocation_short_name, wanted, registry_path());
    return false;
}

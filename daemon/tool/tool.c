#include "daemon/tool/tool.h"

#include <stdarg.h>
#include <stdio.h>

#include "daemon/base/log.h"

int tool_fail(const char *format, ...) {
    char text[1024];
    va_list args;
    va_start(args, format);
    vsnprintf(text, sizeof text, format, args);
    va_end(args);
    log_line(LOG_ERR, "sweepctl: %s", text);
    return TOOL_FAILED;
}

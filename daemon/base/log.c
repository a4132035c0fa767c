#include "daemon/base/log.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "dsp/setting.h"

static int level = LOG_INFO;

void log_set_level(int priority) {
    level = priority;
}

/* A program started from a service inherits the variable, so the stream itself is compared. */
static bool goes_to_journal(void) {
    const char *stream = getenv("JOURNAL_STREAM");
    struct stat info;
    if (!stream || fstat(fileno(stderr), &info) < 0)
        return false;
    char own[48];
    snprintf(own, sizeof own, "%llu:%llu", (unsigned long long)info.st_dev,
             (unsigned long long)info.st_ino);
    return strcmp(stream, own) == 0;
}

void log_line(int priority, const char *format, ...) {
    if (priority > level)
        return;
    const int callers_errno = errno;
    char text[2048];
    va_list args;
    va_start(args, format);
    vsnprintf(text, sizeof text, format, args);
    va_end(args);
    text_disarm(text);

    if (goes_to_journal())
        fprintf(stderr, "<%d>%s\n", priority, text);
    else
        fprintf(stderr, "%s%s\n", priority == LOG_WARNING ? "warning: " : "", text);
    errno = callers_errno;
}

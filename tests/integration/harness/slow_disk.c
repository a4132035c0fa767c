/* For LD_PRELOAD. An fsync() takes SLOW_DISK_MS longer, as on an SD card. While the file
 * SLOW_DISK_HOLD exists, no fsync() ends, and no read() of a file whose name ends in .slow. So a
 * test can keep a save or a reload under way without racing it. */
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

/* The file gets a byte, to show that something is waiting. */
static void hold(void) {
    const char *path = getenv("SLOW_DISK_HOLD");
    if (path && truncate(path, 1) == 0) {
        while (access(path, F_OK) == 0)
            usleep(1000);
    }
}

int fsync(int fd) {
    const char *delay = getenv("SLOW_DISK_MS");
    usleep(delay ? 1000 * (useconds_t)strtoul(delay, NULL, 10) : 0);
    hold();
    return (int)syscall(SYS_fsync, fd);
}

ssize_t read(int fd, void *buf, size_t nbytes) {
    char link[32], path[PATH_MAX] = "";
    snprintf(link, sizeof link, "/proc/self/fd/%d", fd);
    const char *dot = readlink(link, path, sizeof path - 1) > 0 ? strrchr(path, '.') : NULL;
    if (dot && strcmp(dot, ".slow") == 0)
        hold();
    return syscall(SYS_read, fd, buf, nbytes);
}

#include "daemon/store/disk.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MAX_BYTES = 64 << 20 };

int disk_read(const char *path, struct snapshot *snapshot, char cause[FORMAT_CAUSE_SIZE]) {
    const int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    struct stat info;
    char *text = NULL;
    ssize_t size = -1;
    if (fd >= 0 && fstat(fd, &info) == 0) {
        errno = EFBIG;
        text = info.st_size < MAX_BYTES ? malloc((size_t)info.st_size + 1) : NULL;
        size = text ? read(fd, text, (size_t)info.st_size + 1) : -1;
    }
    const int error = size < 0 ? errno : EBADMSG;
    snprintf(cause, FORMAT_CAUSE_SIZE, "%s", strerror(error));
    const bool decoded = size >= 0 && format_decode(text, (size_t)size, snapshot, cause);
    free(text);
    if (fd >= 0)
        close(fd);
    return decoded ? 0 : error;
}

int disk_open_folder(const char *folder) {
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/", folder);
    for (char *slash = path; access(folder, F_OK) != 0 && (slash = strchr(slash + 1, '/'));) {
        *slash = 0;
        if (access(path, F_OK) != 0 && mkdir(path, 0755) < 0 && errno != EEXIST)
            return -1;
        *slash = '/';
    }
    return open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
}

static bool write_all(int fd, const char *text, size_t size) {
    for (ssize_t written = 0; size; text += written, size -= (size_t)written) {
        written = TEMP_FAILURE_RETRY(write(fd, text, size));
        if (written < 0)
            return false;
    }
    return true;
}

int disk_write(const char *folder, const char *name, const char *text) {
    static const char draft[] = ".draft";
    const int directory = disk_open_folder(folder);
    if (directory < 0)
        return errno;
    const int fd =
        openat(directory, draft, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC, 0644);
    const bool done = fd >= 0 && write_all(fd, text, strlen(text)) && write_all(fd, "\n", 1) &&
                      fsync(fd) == 0 && renameat(directory, draft, directory, name) == 0 &&
                      fsync(directory) == 0;
    const int error = done ? 0 : errno;
    if (!done)
        unlinkat(directory, draft, 0);
    if (fd >= 0)
        close(fd);
    close(directory);
    return error;
}

#include "daemon/store/folder_lock.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#include "daemon/store/disk.h"

#define OWNER_FILE ".owner"
enum { TRIES = 25, PAUSE_US = 10000 };

/* The old file goes first: a killed daemon leaves its name behind. */
static void write_owner(int folder, const char *owner) {
    unlinkat(folder, OWNER_FILE, 0);
    const int fd = openat(folder, OWNER_FILE, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0644);
    if (fd < 0)
        return;
    dprintf(fd, "%s\n", owner);
    close(fd);
}

static const char *name_owner(int folder, const char *path) {
    static char refusal[3 * PATH_MAX];
    char owner[PATH_MAX] = "";
    const int fd = openat(folder, OWNER_FILE, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    const bool named = fd >= 0 && read(fd, owner, sizeof owner - 1) > 0;
    if (fd >= 0)
        close(fd);
    *strchrnul(owner, '\n') = 0;
    snprintf(refusal, sizeof refusal,
             "the state folder %s is in use by %s. Stop that one, or give this one a folder of its "
             "own with --state-dir",
             path, named ? owner : "another sweepd");
    return refusal;
}

const char *folder_lock(const char *folder, const char *owner, int *lock) {
    const int fd = disk_open_folder(folder);
    *lock = -1;
    if (fd < 0)
        return NULL;

    /* The other may be on its way out, or so new that it has not left its name yet. */
    int error = EWOULDBLOCK;
    for (int i = 0; i < TRIES && error == EWOULDBLOCK; i++) {
        usleep(i ? PAUSE_US : 0);
        error = flock(fd, LOCK_EX | LOCK_NB) == 0 ? 0 : errno;
    }
    if (!error) {
        write_owner(fd, owner);
        *lock = fd;
        return NULL;
    }
    const char *refusal = error == EWOULDBLOCK ? name_owner(fd, folder) : NULL;
    close(fd);
    return refusal;
}

void folder_unlock(int lock) {
    if (lock < 0)
        return;
    unlinkat(lock, OWNER_FILE, 0);
    close(lock);
}

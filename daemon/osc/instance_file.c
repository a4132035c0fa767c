#include "daemon/osc/instance_file.h"

#include <fcntl.h>
#include <glob.h>
#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

enum { FORMAT = 1 };

struct instance_file {
    int fd;
    char path[PATH_MAX];
};

static bool path_of(char path[PATH_MAX], const char *name) {
    const char *runtime = getenv("XDG_RUNTIME_DIR");
    return runtime && *runtime == '/' &&
           snprintf(path, PATH_MAX, "%s/sweepd/%s", runtime, name) < PATH_MAX;
}

void instance_file_remove(struct instance_file *file) {
    if (!file)
        return;
    unlink(file->path);
    close(file->fd);
    free(file);
}

struct instance_file *instance_file_write(struct instance_file *old, const char *address, int port,
                                          const char *config) {
    instance_file_remove(old);
    char name[2 * NET_TEXT_SIZE];
    (void)snprintf(name, sizeof name, "osc-%s-%d.json", address, port);
    struct instance_file *file = malloc(sizeof *file);
    if (file && path_of(file->path, ""))
        (void)mkdir(file->path, 0700);
    if (!file || !path_of(file->path, name) ||
        (file->fd = open(file->path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600)) < 0) {
        free(file);
        return NULL;
    }
    (void)flock(file->fd, LOCK_EX | LOCK_NB);
    char *absolute = config ? realpath(config, NULL) : NULL;
    json_t *record = json_pack("{si ss si}", "format", FORMAT, "address", address, "port", port);
    json_object_set_new(record, "config", json_string(absolute ? absolute : ""));
    (void)json_dumpfd(record, file->fd, JSON_COMPACT);
    json_decref(record);
    free(absolute);
    return file;
}

static bool read_daemon(const char *path, struct running_daemon *daemon) {
    const int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0)
        return false;
    const bool alive = flock(fd, LOCK_SH | LOCK_NB) < 0;
    json_t *record = alive ? json_loadfd(fd, 0, NULL) : NULL;
    close(fd);
    int format = 0;
    const char *address = "";
    const char *config = "";
    const bool read = json_unpack(record, "{si ss si s?s}", "format", &format, "address", &address,
                                  "port", &daemon->port, "config", &config) == 0;
    (void)snprintf(daemon->address, sizeof daemon->address, "%s", address);
    (void)snprintf(daemon->config, sizeof daemon->config, "%s", config);
    json_decref(record);
    return read && format == FORMAT;
}

int instance_files_read(struct running_daemon *daemons, int most) {
    char pattern[PATH_MAX];
    glob_t found;
    if (!path_of(pattern, "osc-*.json") || glob(pattern, 0, NULL, &found) != 0)
        return 0;
    int count = 0;
    for (size_t i = 0; i < found.gl_pathc && count < most; i++)
        count += read_daemon(found.gl_pathv[i], &daemons[count]);
    globfree(&found);
    return count;
}

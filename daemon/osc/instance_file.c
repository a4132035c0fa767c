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

struct beacon {
    int fd;
    char path[PATH_MAX];
};

static bool path_of(char path[PATH_MAX], const char *name) {
    const char *runtime = getenv("XDG_RUNTIME_DIR");
    return runtime && *runtime == '/' &&
           snprintf(path, PATH_MAX, "%s/sweepd/%s", runtime, name) < PATH_MAX;
}

void beacon_lower(struct beacon *beacon) {
    if (!beacon)
        return;
    unlink(beacon->path);
    close(beacon->fd);
    free(beacon);
}

struct beacon *beacon_raise(struct beacon *old, const char *address, int port, const char *config) {
    beacon_lower(old);
    char name[2 * NET_TEXT_SIZE];
    (void)snprintf(name, sizeof name, "osc-%s-%d.json", address, port);
    struct beacon *beacon = malloc(sizeof *beacon);
    if (beacon && path_of(beacon->path, ""))
        (void)mkdir(beacon->path, 0700);
    if (!beacon || !path_of(beacon->path, name) ||
        (beacon->fd = open(beacon->path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600)) < 0) {
        free(beacon);
        return NULL;
    }
    (void)flock(beacon->fd, LOCK_EX | LOCK_NB);
    char *absolute = config ? realpath(config, NULL) : NULL;
    json_t *record = json_pack("{si ss si}", "format", FORMAT, "address", address, "port", port);
    json_object_set_new(record, "config", json_string(absolute ? absolute : ""));
    (void)json_dumpfd(record, beacon->fd, JSON_COMPACT);
    json_decref(record);
    free(absolute);
    return beacon;
}

static bool read_sighting(const char *path, struct sighting *sighting) {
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
                                  "port", &sighting->port, "config", &config) == 0;
    (void)snprintf(sighting->address, sizeof sighting->address, "%s", address);
    (void)snprintf(sighting->config, sizeof sighting->config, "%s", config);
    json_decref(record);
    return read && format == FORMAT;
}

int beacon_find(struct sighting *sightings, int most) {
    char pattern[PATH_MAX];
    glob_t found;
    if (!path_of(pattern, "osc-*.json") || glob(pattern, 0, NULL, &found) != 0)
        return 0;
    int count = 0;
    for (size_t i = 0; i < found.gl_pathc && count < most; i++)
        count += read_sighting(found.gl_pathv[i], &sightings[count]);
    globfree(&found);
    return count;
}

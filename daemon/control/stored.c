#include "daemon/control/stored.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MAX_BYTES = 64 << 20, FLOAT_DIGITS = 9 };

static json_t *encode_value(const struct param_info *param, float value) {
    const struct reading reading = reading_of(param, value);
    return reading.choice ? json_string(reading.choice) : json_real(reading.number);
}

char *stored_text(const json_t *stored) {
    return json_dumps(stored, JSON_INDENT(1) | JSON_REAL_PRECISION(FLOAT_DIGITS));
}

char *stored_encode(const struct table *table, enum stored_kind kind) {
    json_t *values = json_object(), *config = kind == STORED_STATE ? json_object() : NULL;
    bool whole = true;
    FOR_EACH (parameter, table->parameters, table->count) {
        if (kind == STORED_STATE && parameter->value == parameter->file_value)
            continue;
        whole &= !json_object_set_new(values, parameter->address,
                                      encode_value(parameter->info, parameter->value));
        if (kind == STORED_STATE)
            whole &= !json_object_set_new(config, parameter->address,
                                          encode_value(parameter->info, parameter->file_value));
    }
    json_t *stored =
        json_pack("{si so so*}", "format", STORED_FORMAT, "values", values, "config", config);
    char *text = whole ? stored_text(stored) : NULL;
    json_decref(stored);
    return text;
}

static bool holds_values(json_t *object) {
    const char *address;
    json_t *value;
    json_object_foreach (object, address, value) {
        if (!json_is_number(value) && !json_is_string(value))
            return false;
    }
    return json_is_object(object);
}

static json_t *checked(json_t *stored, const json_error_t *error, char cause[STORED_CAUSE_SIZE]) {
    const json_int_t format = json_integer_value(json_object_get(stored, "format"));
    json_t *config = json_object_get(stored, "config");
    if (!stored)
        snprintf(cause, STORED_CAUSE_SIZE, "it is damaged at line %d: %s", error->line,
                 error->text);
    else if (format > STORED_FORMAT)
        snprintf(cause, STORED_CAUSE_SIZE, "it has format %lld, from a later sweepd",
                 (long long)format);
    else if (format < 1 || !holds_values(json_object_get(stored, "values")) ||
             (config && !holds_values(config)))
        snprintf(cause, STORED_CAUSE_SIZE, "it is damaged: it lacks a format or proper values");
    else
        return stored;
    json_decref(stored);
    return NULL;
}

json_t *stored_decode(const char *text, size_t size, char cause[STORED_CAUSE_SIZE]) {
    json_error_t error;
    const size_t mark = size >= 3 && memcmp(text, "\xef\xbb\xbf", 3) == 0 ? 3 : 0;
    return checked(json_loadb(text + mark, size - mark, 0, &error), &error, cause);
}

json_t *stored_read(const char *path, char cause[STORED_CAUSE_SIZE]) {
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
    snprintf(cause, STORED_CAUSE_SIZE, "%s", strerror(error));
    json_t *stored = size < 0 ? NULL : stored_decode(text, (size_t)size, cause);
    free(text);
    if (fd >= 0)
        close(fd);
    errno = error;
    return stored;
}

static struct reading decode_value(const json_t *value) {
    return (struct reading){json_number_value(value), json_string_value(value)};
}

static void skip(struct skipped *skipped, const char *address) {
    if (skipped->count++ == 0)
        skipped->first = address;
}

struct skipped stored_restore(json_t *stored, struct table *table) {
    struct skipped skipped = {0};
    const char *address;
    json_t *value;
    json_object_foreach (json_object_get(stored, "values"), address, value) {
        const json_t *was = json_object_get(json_object_get(stored, "config"), address);
        struct parameter *parameter = table_find(table, address);
        if (parameter)
            parameter_inherit(parameter, decode_value(value),
                              was ? decode_value(was)
                                  : reading_of(parameter->info, parameter->file_value));
        else
            skip(&skipped, address);
    }
    return skipped;
}

struct skipped stored_preset(json_t *stored, const struct table *table, struct arena *arena,
                             struct preset *preset) {
    json_t *values = json_object_get(stored, "values"), *value;
    struct skipped skipped = {0};
    const char *address;
    *preset = (struct preset){
        .values = arena_alloc(arena, json_object_size(values), sizeof *preset->values)};
    json_object_foreach (values, address, value) {
        const struct parameter *parameter = table_find(table, address);
        float number = 0;
        if (parameter && reading_value(decode_value(value), parameter->info, &number))
            preset->values[preset->count++] = (struct preset_value){parameter->address, number};
        else
            skip(&skipped, address);
    }
    return skipped;
}

static int open_folder(const char *folder) {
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

int stored_write(const char *folder, const char *name, const char *text) {
    static const char draft[] = ".draft";
    const int directory = open_folder(folder);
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

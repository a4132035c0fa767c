/* The reads and writes themselves. They wait for the disk, so once the daemon is up they are for a
 * worker alone. */
#pragma once

#include "daemon/store/file_format.h"

/* Returns 0, or an errno with the cause. It is EBADMSG for a file that could be read. */
MUST_USE int disk_read(const char *path, struct snapshot *snapshot, char cause[FORMAT_CAUSE_SIZE]);

/* Replaces FOLDER/NAME so that a power cut leaves the old file or the new one, and makes the folder
 * if need be. Returns 0 or an errno. */
MUST_USE int disk_write(const char *folder, const char *name, const char *text);

/* A descriptor of the folder, which is made if need be; or -1, with errno set. */
MUST_USE int disk_open_folder(const char *folder);

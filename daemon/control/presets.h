/* The presets saved at run time: one file each, in the state folder's presets/. */
#pragma once

#include <dirent.h>

struct presets {
    char *folder;          /* NULL when there is no state folder */
    struct dirent **files; /* by name, without the extension */
    int count;
};

void presets_open(struct presets *presets, const char *state_dir);
void presets_close(struct presets *presets);

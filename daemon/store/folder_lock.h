/* Keeps a second daemon out of a state folder, where each would overwrite the other's values. The
 * lock is on the folder itself, so it needs no room on the disk and ends with its process. */
#pragma once

#include "dsp/bounds.h"

/* `owner` is how another daemon will name this one. Returns NULL, or who has the folder already.
 * `*lock` is -1 where it cannot be made or locked: that stops no sound. */
MUST_USE const char *folder_lock(const char *folder, const char *owner, int *lock);
void folder_unlock(int lock);

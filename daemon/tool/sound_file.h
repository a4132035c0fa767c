/* The format of a rendered file. */
#pragma once

#include <sndfile.h>
#include <stdbool.h>

/* The type that `path` ends in, or else the input's, with the input's sample format or the nearest
 * that the type has. False, with the cause printed, if libsndfile cannot write that. */
bool sound_file_choose(const char *path, const SF_INFO *input, SF_INFO *output);

/* The bits of a format that stores whole numbers; else 0. */
int sound_file_bits(int format);

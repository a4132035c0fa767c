/* The part of an aligner that adds the allpasses of a `struct lag`. Each function is as its
 * namesake in aligner.h, and also takes NULL. */
#pragma once

#include "dsp/engine/workspace.h"

struct allpass_line;

/* NULL if `most` is 0. It lives wholly in the workspace's arena. */
struct allpass_line *allpass_line_new(struct workspace *space, int most);

void allpass_line_run(struct allpass_line *line, int count, const float **signal, int frames);
void allpass_line_clear(struct allpass_line *line);
void allpass_line_adopt(struct allpass_line *line, const struct allpass_line *other);
int allpass_line_change_left(const struct allpass_line *line);
void allpass_line_settle(struct allpass_line *line);

#include "daemon/layout/layout.h"

#include "daemon/layout/stage.h"
#include "daemon/layout/touchosc.h"

bool layout_write(FILE *out, enum layout_format format, const struct plan *plan,
                  const struct strings *presets) {
    struct arena arena = {0};
    const struct widget *root = layout_model_build(&arena, plan, presets);
    const bool written = format == LAYOUT_TOUCHOSC ? touchosc_write(out, root, &arena)
                                                   : stage_write(out, root, &arena);
    arena_free(&arena);
    return written;
}

#include "daemon/pipewire/converter.h"

#include <spa/debug/types.h>
#include <spa/param/audio/format-utils.h>
#include <spa/param/audio/type-info.h>

/* The arguments of converter_want_links(). */
struct linking {
    struct converter *converter;
    uint32_t node, rate;
    const struct patch *patch;
};

struct spa_audio_info_raw converter_format(const struct positions *positions) {
    struct spa_audio_info_raw format = {.format = SPA_AUDIO_FORMAT_F32P,
                                        .channels = (uint32_t)positions->count};
    for (int c = 0; c < positions->count; c++) {
        for (const struct spa_type_info *type = spa_type_audio_channel; type->name; type++) {
            if (spa_streq(spa_debug_type_short_name(type->name), positions->names[c]))
                format.position[c] = type->type;
        }
    }
    return format;
}

static void ask_for_ports(const struct linking *linking, const struct positions *positions) {
    struct converter *converter = linking->converter;
    if (positions_equal(positions, &converter->asked) &&
        clock_now() < converter->asked_at + RELINK_AFTER)
        return;
    converter->asked = *positions;
    converter->asked_at = clock_now();
    uint8_t bytes[2 * FORMAT_POD_SIZE];
    struct spa_pod_builder builder = SPA_POD_BUILDER_INIT(bytes, sizeof bytes);
    struct spa_audio_info_raw ports = converter_format(positions);
    ports.rate = SPA_MAX(linking->rate, 1U); /* it must be there, and is ignored */
    const struct spa_pod *format = spa_format_audio_raw_build(&builder, SPA_PARAM_Format, &ports);
    const bool output = linking->patch->side == PW_DIRECTION_OUTPUT;
    const struct spa_pod *param = spa_pod_builder_add_object(
        &builder, SPA_TYPE_OBJECT_ParamPortConfig, SPA_PARAM_PortConfig,
        SPA_PARAM_PORT_CONFIG_direction,
        SPA_POD_Id(output ? SPA_DIRECTION_OUTPUT : SPA_DIRECTION_INPUT), SPA_PARAM_PORT_CONFIG_mode,
        SPA_POD_Id(SPA_PARAM_PORT_CONFIG_MODE_dsp), SPA_PARAM_PORT_CONFIG_format,
        SPA_POD_Pod(format));
    session_suspend(converter->session, linking->node, param);
}

/* Whether the stream's ports are laid out like this yet. */
static bool has_ports(const struct linking *linking, const struct positions *positions,
                      struct port_list *own) {
    const struct patch *patch = linking->patch;
    globals_list_ports(session_globals(linking->converter->session), linking->node, patch->side,
                       own);
    const bool right = positions_equal(&own->positions, positions);
    if (own->whole && patch->device.whole && !right)
        ask_for_ports(linking, positions);
    return right;
}

static void link_plainly(const struct linking *linking) {
    const struct patch *patch = linking->patch;
    struct port_list own;
    if (!has_ports(linking, &patch->chain, &own))
        return;
    FOR_EACH (p, patch->matrix.used, patch->matrix.used_count) {
        for (int c = 0; c < patch->chain.count; c++) {
            if (patch->matrix.gains[*p][c] != 0)
                patch_want_link(patch, own.ids[c], *p);
        }
    }
}

/* A converter takes the mean between one channel and several that have no position. */
static void link_mixed(const struct linking *linking, bool every_port) {
    const struct patch *patch = linking->patch;
    const struct channel_matrix *matrix = &patch->matrix;
    const int count = every_port ? patch->device.positions.count : matrix->used_count;
    struct positions positions = {0};
    struct port_list own;
    for (int i = 0; i < count; i++) {
        const char *position = patch->device.positions.names[every_port ? i : matrix->used[i]];
        const bool mono =
            patch->device.positions.count == 1 && positions_find(&patch->chain, position) < 0;
        positions_add(&positions, !matrix->by_position ? "UNK" : mono ? "MONO" : position);
    }
    if (!has_ports(linking, &positions, &own))
        return;
    for (int i = 0; i < count; i++)
        patch_want_link(patch, own.ids[i], every_port ? i : matrix->used[i]);
}

void converter_want_links(struct converter *converter, uint32_t node, uint32_t rate,
                          const struct patch *patch) {
    const struct linking linking = {converter, node, rate, patch};
    if (patch->as_a_program || !patch->matrix.plain)
        link_mixed(&linking, patch->as_a_program);
    else if (patch->matrix.used_count)
        link_plainly(&linking);
}

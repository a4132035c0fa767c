#include "daemon/pipewire/controls.h"

#include <math.h>
#include <spa/param/props.h>
#include <spa/pod/builder.h>
#include <spa/pod/iter.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/base/log.h"

/* Every client is sent the list, so it is cut off here. Those beyond it can still be set. */
enum { MAX_LISTED = 512, NAME_SIZE = 400, POD_SIZE = 1024 };

struct controls {
    struct control *control;
    struct client *client;
    struct chain_io *io;
    bool stale;
    char chain[]; /* its name */
};

static void refuse(void *user, const char *address, const char *cause, bool logged) {
    (void)user, (void)logged;
    log_line(LOG_NOTICE, "PipeWire control %s: %s", address, cause);
}

struct controls *controls_new(struct control *control, const char *chain, struct chain_io *io) {
    static const struct client_kind kind = {refuse};
    const size_t size = strlen(chain) + 1;
    struct controls *controls = malloc(sizeof *controls + size);
    if (!controls)
        return NULL;
    *controls = (struct controls){control, control_open(control, &kind, NULL), io};
    memcpy(controls->chain, chain, size);
    if (controls->client)
        return controls;
    free(controls);
    return NULL;
}

void controls_free(struct controls *controls) {
    if (controls)
        client_close(controls->client);
    free(controls);
}

static struct tree *tree_of(const struct controls *controls) {
    return core_tree(control_core(controls->control));
}

static void replace_all(char *text, char from, char to) {
    for (; (text = strchr(text, from)); text++)
        *text = to;
}

/* The chain's parameters lie together, from its mix on. */
static int find_parameters(const struct controls *controls, const struct parameter **first) {
    char address[NAME_SIZE];
    snprintf(address, sizeof address, "/%s/%s", controls->chain, blend_params[0].name);
    *first = tree_find(tree_of(controls), address);
    const int count =
        *first ? tree_plan(tree_of(controls))->chains[(*first)->chain].plan.param_count : 0;
    return SPA_MIN(count, MAX_LISTED);
}

static const char *name_of(const struct parameter *parameter, char name[NAME_SIZE]) {
    snprintf(name, NAME_SIZE, "%s", strchr(parameter->address + 1, '/') + 1);
    replace_all(name, '/', ':');
    return name;
}

static const struct spa_pod *build_info(struct arena *arena, const struct parameter *parameter) {
    const struct param_info *param = parameter->info;
    struct spa_pod_builder builder =
        SPA_POD_BUILDER_INIT(arena_alloc(arena, POD_SIZE, 1), POD_SIZE);
    char name[NAME_SIZE];
    return spa_pod_builder_add_object(
        &builder, SPA_TYPE_OBJECT_PropInfo, SPA_PARAM_PropInfo, SPA_PROP_INFO_name,
        SPA_POD_String(name_of(parameter, name)), SPA_PROP_INFO_description,
        SPA_POD_String(param->help), SPA_PROP_INFO_type,
        SPA_POD_CHOICE_RANGE_Float(parameter->config_value, param->min, param->max),
        SPA_PROP_INFO_params, SPA_POD_Bool(true));
}

static const struct spa_pod *build_values(struct arena *arena, const struct controls *controls,
                                          const struct parameter *parameters, int count) {
    const uint32_t size = (uint32_t)(count + 1) * (NAME_SIZE + 32);
    struct spa_pod_builder builder = SPA_POD_BUILDER_INIT(arena_alloc(arena, size, 1), size);
    struct spa_pod_frame object, list;
    spa_pod_builder_push_object(&builder, &object, SPA_TYPE_OBJECT_Props, SPA_PARAM_Props);
    if (controls->io->volume)
        volume_describe(controls->io->volume, &builder);
    spa_pod_builder_prop(&builder, SPA_PROP_params, 0);
    spa_pod_builder_push_struct(&builder, &list);
    for (int i = 0; i < count; i++) {
        char name[NAME_SIZE];
        spa_pod_builder_string(&builder, name_of(&parameters[i], name));
        spa_pod_builder_float(&builder, parameters[i].value);
    }
    spa_pod_builder_pop(&builder, &list);
    return spa_pod_builder_pop(&builder, &object);
}

static void publish(struct controls *controls, bool with_info) {
    struct arena arena = {0};
    const struct parameter *parameters = NULL;
    const int count = find_parameters(controls, &parameters);
    const struct spa_pod *params[MAX_LISTED + 1];
    int used = 0;
    for (; with_info && used < count; used++)
        params[used] = build_info(&arena, &parameters[used]);
    params[used++] = build_values(&arena, controls, parameters, count);
    controls->io->methods->update_params(controls->io, params, used);
    controls->stale = false;
    arena_free(&arena);
}

void controls_describe(struct controls *controls) {
    publish(controls, true);
}

void controls_show_values(struct controls *controls) {
    publish(controls, false);
}

void controls_set_stale(struct controls *controls) {
    controls->stale = true;
}

bool controls_are_stale(const struct controls *controls) {
    return controls->stale;
}

static struct argument argument_of(const struct spa_pod *pod) {
    struct argument argument = {.kind = ARGUMENT_NUMBER};
    const void *body = SPA_POD_BODY_CONST(pod);
    if (spa_pod_is_float(pod))
        argument.number = *(const float *)body;
    else if (spa_pod_is_double(pod))
        argument.number = *(const double *)body;
    else if (spa_pod_is_int(pod) || spa_pod_is_bool(pod))
        argument.number = *(const int32_t *)body;
    else if (spa_pod_is_long(pod))
        argument.number = (double)*(const int64_t *)body;
    else if (spa_pod_is_string(pod))
        argument = argument_from_word(body);
    else
        argument.kind = ARGUMENT_OTHER;
    return argument;
}

static void take_control(struct controls *controls, const char *name, const struct spa_pod *value) {
    /* A name with a dot is meant for the stream's own converter. */
    if (strchr(name, '.'))
        return;
    const struct argument argument = argument_of(value);
    char address[NAME_SIZE];
    snprintf(address, sizeof address, "/%s/%s", controls->chain, name);
    replace_all(address, ':', '/');
    control_send_now(controls->control, controls->client, &(struct message){address, &argument, 1});
}

void controls_take(struct controls *controls, const struct spa_pod *props) {
    const struct spa_pod_prop *prop = spa_pod_find_prop(props, NULL, SPA_PROP_params);
    if (!prop || !spa_pod_is_struct(&prop->value))
        return;
    const char *name = NULL;
    const struct spa_pod *item;
    tree_begin(tree_of(controls));
    SPA_POD_STRUCT_FOREACH (&prop->value, item) {
        if (name) {
            take_control(controls, name, item);
            name = NULL;
        } else if (spa_pod_get_string(item, &name) < 0) {
            break;
        }
    }
    tree_commit(tree_of(controls));
}

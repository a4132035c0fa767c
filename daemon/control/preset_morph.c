#include "daemon/control/preset_morph.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/control/preset_cache.h"
#include "daemon/control/preset_load.h"

/* An integer with a longer range is a label, as a seed is, and no amount. */
enum { LONGEST_COUNT = 128 };

static const char usage[] =
    "expected two presets' names, a position from 0 to 1 and an optional glide";

/* Reading a message */

/* A name may look like a number, and a position may have text after it that is to be ignored. */
bool preset_morph_is_bare(const struct message *message) {
    const struct argument *arguments = message->arguments;
    if (strcmp(message->address, PRESET_MORPH_ADDRESS) != 0 || message->count == 0 ||
        arguments[0].kind != ARGUMENT_NUMBER)
        return false;
    return message->count < 3 || !arguments[0].text || !arguments[1].text ||
           arguments[2].kind != ARGUMENT_NUMBER;
}

static bool has_names_as_arguments(const struct message *message) {
    return strcmp(message->address, PRESET_MORPH_ADDRESS) == 0 && !preset_morph_is_bare(message);
}

static const char *set_pair(struct preset_pair *pair, const char *from, size_t from_length,
                            const char *to) {
    if (from_length >= sizeof pair->from.text || strlen(to) >= sizeof pair->to.text)
        return "a preset's name is at most 64 bytes";
    *pair = (struct preset_pair){.to = preset_name_of(to)};
    memcpy(pair->from.text, from, from_length);
    return NULL;
}

/* `pair` comes in as the one that was named last. */
static const char *read_pair(const struct message *message, struct preset_pair *pair) {
    const struct argument *arguments = message->arguments;
    if (preset_morph_is_bare(message))
        return *pair->from.text
                   ? NULL
                   : "no pair has been named yet; send two presets' names before the position";
    if (has_names_as_arguments(message))
        return message->count >= 2 && arguments[0].text && arguments[1].text
                   ? set_pair(pair, arguments[0].text, strlen(arguments[0].text), arguments[1].text)
                   : usage;

    const char *names = message->address + strlen(PRESET_MORPH_ADDRESS "/");
    const char *slash = strchr(names, '/');
    if (slash && !strchr(slash + 1, '/'))
        return set_pair(pair, names, (size_t)(slash - names), slash + 1);
    const bool touch = strcmp(strrchr(message->address, '/'), "/z") == 0; /* it may be chatter */
    return touch ? address_unknown : "expected two presets' names: " PRESET_MORPH_ADDRESS "/A/B";
}

static const char *read_position(const struct message *message, struct action *action) {
    const int index = has_names_as_arguments(message) ? 2 : 0;
    if (!message_has(message, index + 1, index + 2) ||
        !argument_is_finite(&message->arguments[index]))
        return index ? usage : "expected a position from 0 to 1 and an optional glide";
    action->position = (float)fmin(fmax(message->arguments[index].number, 0), 1);
    return address_read_glide(message, index + 1, &action->glide_ms);
}

/* Checking */

static const char *check_end(const struct command_context *context, const char *name) {
    struct preset_cache *cache = current_preset_cache(context->preset);
    if (!preset_is_changing(context, name) && preset_cache_lasting_values(cache, name))
        return NULL;
    const char *error = preset_check_loadable(context, name);
    const struct preset_read *read = error ? NULL : preset_reads_find(context->reads, name);
    if (read)
        preset_cache_put(cache, context->tree, name, &read->snapshot,
                         read->era == preset_cache_era(cache));
    return error;
}

static struct preset_name nearer_end(const struct preset_pair *pair, float position) {
    return position < 0.5f ? pair->from : pair->to;
}

static const char *check_morph(const struct command_context *context, const struct message *message,
                               struct action *action) {
    struct preset_pair *pair = &context->reads->expected.pair;
    if (!*pair->from.text)
        *pair = *current_preset_pair(context->preset);
    const char *error = read_pair(message, pair);
    if (!error)
        error = read_position(message, action);
    if (!error)
        error = check_end(context, pair->from.text);
    if (!error)
        error = check_end(context, pair->to.text);
    if (error)
        return error;
    const struct preset_name nearer = nearer_end(pair, action->position);
    preset_expect(context, message, nearer.text);
    return NULL;
}

/* Moving */

static bool has_values_between(const struct param_info *info) {
    return info->kind == PARAM_NUMBER ||
           (info->kind == PARAM_INTEGER && info->max - info->min <= LONGEST_COUNT);
}

static float value_at(const struct param_info *info, float from, float to, float position) {
    if (from == to || position == 0 || position == 1 || !has_values_between(info))
        return position < 0.5f ? from : to;
    return param_from_position(info, from, to, position);
}

/* A value that is in place is left alone, unless it may be elsewhere by the time tag, or be on a
 * glide that a named one is to replace. */
static struct changes changes_for(const struct tree *tree, const float *from, const float *to,
                                  const struct action *action) {
    const bool timed = action->message->when != 0, glides = action->glide_ms >= 0;
    struct changes changes = {0};
    for (int i = 0, count = tree_count(tree); i < count; i++) {
        if (isnan(from[i]) && isnan(to[i]))
            continue;
        const struct parameter *parameter = tree_at(tree, i);
        const float a = isnan(from[i]) ? parameter->config_value : from[i];
        const float b = isnan(to[i]) ? parameter->config_value : to[i];
        const float value = value_at(parameter->info, a, b, action->position);
        if (value != parameter->value || timed || (glides && a != b))
            changes_add(&changes, (struct change){parameter, value, action->glide_ms});
    }
    return changes;
}

/* The check has put a saved preset in the cache. A config's is made now, and left in `to_free`. */
static const float *values_of(const struct command_context *context, const char *name,
                              float **to_free) {
    const struct tree *tree = context->tree;
    if (preset_reads_find(context->reads, name) || preset_is_saved(context, name))
        return preset_cache_values(current_preset_cache(context->preset), name);
    *to_free = preset_spread(tree, preset_from_config(tree, plan_preset(tree_plan(tree), name), 0));
    return *to_free;
}

static const char *run_morph(const struct command_context *context, const struct action *action) {
    struct preset_pair pair = *current_preset_pair(context->preset);
    read_pair(action->message, &pair);
    const struct preset_move move = {nearer_end(&pair, action->position),
                                     {client_id(context->client), action->time},
                                     .pair = pair,
                                     .position = action->position};
    float *to_free[2] = {NULL, NULL};
    const struct changes changes =
        changes_for(context->tree, values_of(context, pair.from.text, &to_free[0]),
                    values_of(context, pair.to.text, &to_free[1]), action);
    current_preset_name_pair(context->preset, &pair);
    const bool made = current_preset_move(context->preset, &move, &changes);
    free(changes.items);
    free(to_free[0]);
    free(to_free[1]);
    return made ? NULL : command_too_many_scheduled;
}

enum { MORPH = PRESET_TRAITS | IN_RENDER | PASSES | ON_FRAME | TAKES_ZERO };

/* clang-format off */
const struct command preset_morph_command = {
    PRESET_MORPH_ADDRESS, check_morph, run_morph, MORPH,
    "ssf", "Moves every value from one preset, at 0, to another, at 1"};
const struct command preset_fader_command = {
    PRESET_MORPH_ADDRESS, check_morph, run_morph, MORPH};
/* clang-format on */

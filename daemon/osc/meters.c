#include "daemon/osc/meters.h"

#include <math.h>
#include <stdlib.h>

#include "daemon/base/timer.h"

#define POLL_MOVING (50 * MILLISECOND)
#define POLL_STILL (200 * MILLISECOND)
#define FLOOR_DB (-120.0f)

struct meters {
    const struct control *control;
    struct meter_events events;
    struct timer poll;
    struct arena arena;
    float *levels; /* as last told */
};

/* Rounded, so that a steady signal sends nothing. */
float meter_level(const struct core *core, struct meter meter) {
    const struct handle_status status = handle_status(core_handle(core, meter.chain));
    const float level = meter.output ? status.meter_out : status.meter_in;
    return status.running ? roundf(level * 10) / 10 : FLOOR_DB;
}

static void on_poll(void *user) {
    struct meters *meters = user;
    const struct core *core = control_core(meters->control);
    const struct address_index *index = control_index(meters->control);
    const int first = address_index_first_meter(index);
    bool running = false, moved = false;
    for (int number = first; number < address_index_count(index); number++) {
        if (!meters->events.is_wanted(meters->events.user, number))
            continue;
        const struct meter meter = address_index_meter(index, number);
        const float level = meter_level(core, meter);
        running |= handle_status(core_handle(core, meter.chain)).running;
        if (level == meters->levels[number - first])
            continue;
        meters->levels[number - first] = level;
        moved = true;
        meters->events.moved(meters->events.user, number);
    }
    if (running)
        timer_by(&meters->poll, clock_now() + (moved ? POLL_MOVING : POLL_STILL));
}

void meters_wake(struct meters *meters) {
    timer_by(&meters->poll, clock_now());
}

void meters_follow_plan(struct meters *meters) {
    const struct address_index *index = control_index(meters->control);
    const int count = address_index_count(index) - address_index_first_meter(index);
    arena_free(&meters->arena);
    meters->levels = arena_alloc(&meters->arena, (size_t)count, sizeof(float));
    for (int i = 0; i < count; i++)
        meters->levels[i] = FLOOR_DB;
}

struct meters *meters_new(const struct control *control, struct meter_events events) {
    struct meters *meters = calloc(1, sizeof *meters);
    if (!meters || !timer_open(&meters->poll, core_loop(control_core(control)), on_poll, meters)) {
        free(meters);
        return NULL;
    }
    meters->control = control;
    meters->events = events;
    meters_follow_plan(meters);
    return meters;
}

void meters_free(struct meters *meters) {
    if (!meters)
        return;
    timer_close(&meters->poll);
    arena_free(&meters->arena);
    free(meters);
}

#include <math.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "daemon/base/clock.h"
#include "daemon/base/log.h"
#include "daemon/realtime/handle_owner.h"
#include "daemon/realtime/outbox.h"
#include "daemon/realtime/processor.h"

enum { FIRST_RATE = 48000 };

struct chain_handle {
    int holders;
    struct handle_owner owner;
    sd_event_source *wake;
    bool running;

    /* What the newest graph is made from, with every change since. */
    const struct chain_plan *plan;
    float *values;
    float tempo;
    uint32_t rate, failed_rate;
    uint64_t due_through;

    struct graph *sent;    /* the processor's newest */
    bool swapping;         /* the one before that has not come back */
    struct graph *waiting; /* for the swap to end; the outbox is addressed to it */
    struct outbox outbox;

    struct processor processor;
};

static struct graph *build(const struct handle_load *load, uint32_t rate) {
    const struct graph_options options = {
        .rate = fminf(fmaxf((float)rate, DSP_MIN_RATE), DSP_MAX_RATE),
        .tempo = load->tempo,
        .values = load->values,
    };
    return graph_new(load->plan, &options);
}

/* A graph that still waits was never heard, so reloads that outrun the crossfade become one. */
static void replace_graph(struct chain_handle *handle, struct graph *graph) {
    graph_free(handle->waiting);
    handle->waiting = graph;
    outbox_forget_params(&handle->outbox);
}

static void follow_rate(struct chain_handle *handle) {
    const uint32_t rate = atomic_load(&handle->processor.rate);
    if (rate == handle->rate)
        handle->failed_rate = 0;
    if (rate == handle->rate || rate == handle->failed_rate || !handle->plan)
        return;
    struct graph *graph =
        build(&(struct handle_load){handle->plan, handle->values, handle->tempo}, rate);
    if (!graph) {
        log_line(LOG_ERR, "chain %s: its delays need too much memory to run at %u Hz",
                 handle->plan->name, rate);
        handle->failed_rate = rate;
        return;
    }
    log_line(LOG_DEBUG, "chain %s: now at %u Hz", handle->plan->name, rate);
    handle->rate = rate;
    handle->failed_rate = 0;
    replace_graph(handle, graph);
}

static void collect(struct chain_handle *handle) {
    struct graph *old = handle->swapping ? atomic_exchange(&handle->processor.retired, NULL) : NULL;
    if (old) {
        graph_free(old);
        handle->swapping = false;
    }
}

/* Returns whether nothing is left to send. */
static bool send(struct chain_handle *handle) {
    struct ring *ring = &handle->processor.ring;
    if (handle->waiting) {
        if (handle->swapping || ring_room(ring) == 0)
            return false;
        graph_follow(handle->waiting, handle->sent);
        handle->sent = handle->waiting;
        handle->waiting = NULL;
        handle->swapping = true;
        ring_write(ring, &(struct event){.kind = EVENT_SWAP, .graph = handle->sent}, 1);
    }
    return outbox_send(&handle->outbox, ring);
}

static void advance(struct chain_handle *handle) {
    for (;;) {
        collect(handle);
        const bool all_sent = send(handle);
        if (handle->running || !processor_settle(&handle->processor)) {
            if (!all_sent || !handle->running)
                atomic_store(&handle->processor.wants_room, true);
            return;
        }
        collect(handle);
        if (all_sent)
            return;
    }
}

static int on_wake(sd_event_source *source, int fd, uint32_t events, void *user) {
    (void)source, (void)events;
    eventfd_t count = 0;
    eventfd_read(fd, &count);
    follow_rate(user);
    advance(user);
    return 0;
}

static void destroy(struct chain_handle *handle) {
    struct processor *processor = &handle->processor;
    if (processor->chain) {
        processor_settle(processor); /* a graph may still be in the ring */
        collect(handle);
        chain_free(processor->chain);
    }
    sd_event_source_disable_unref(handle->wake);
    if (processor->wake_fd >= 0)
        close(processor->wake_fd);
    graph_free(handle->waiting);
    outbox_free(&handle->outbox);
    free(handle->values);
    free(handle);
}

static bool start_processor(struct chain_handle *handle, sd_event *loop,
                            const struct handle_load *load) {
    struct processor *processor = &handle->processor;
    processor->channels = load->plan->channels;
    processor->rate = handle->rate;
    workload_size(&processor->workload, load->plan);
    processor->held_unit = -1;
    processor->audible = processor->quiet = processor->faded_out = true;
    processor->wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (processor->wake_fd < 0 ||
        sd_event_add_io(loop, &handle->wake, processor->wake_fd, EPOLLIN, on_wake, handle) < 0)
        return false;

    handle->sent = build(load, handle->rate);
    processor->chain = handle->sent ? chain_new(handle->sent) : NULL;
    if (!processor->chain) {
        graph_free(handle->sent);
        return false;
    }
    chain_fade(processor->chain, 0, 0); /* the first callback fades it in */
    return processor_settle(processor);
}

struct chain_handle *handle_new(sd_event *loop, struct handle_owner owner,
                                struct handle_load load) {
    struct chain_handle *handle = calloc(1, sizeof *handle);
    if (!handle) {
        free(load.values);
        return NULL;
    }
    handle->holders = 1;
    handle->owner = owner;
    handle->plan = load.plan;
    handle->values = load.values;
    handle->tempo = load.tempo;
    handle->rate = FIRST_RATE;
    if (start_processor(handle, loop, &load))
        return handle;
    destroy(handle);
    return NULL;
}

bool handle_prepare(const struct chain_handle *handle, struct handle_load *load) {
    if (graph_same_shape(handle->plan, load->plan))
        return true;
    load->graph = build(load, handle->rate);
    return load->graph != NULL;
}

void handle_load_free(struct handle_load *load) {
    graph_free(load->graph);
    free(load->values);
    *load = (struct handle_load){0};
}

void handle_take(struct chain_handle *handle, struct handle_load *load, float glide_ms) {
    handle->plan = load->plan;
    workload_size(&handle->processor.workload, load->plan);
    if (load->graph) {
        replace_graph(handle, load->graph);
    } else {
        handle_post(handle, (struct event){EVENT_FORGET});
        for (int i = 0; i < load->plan->param_count; i++)
            if (load->values[i] != handle->values[i])
                handle_post(handle, (struct event){EVENT_SET, i, load->values[i], glide_ms});
    }
    handle_post(handle, (struct event){EVENT_SET, TEMPO_INDEX, load->tempo});
    free(handle->values);
    handle->values = load->values;
    *load = (struct handle_load){0};
    handle->failed_rate = 0;
    follow_rate(handle);
}

void handle_retire(struct chain_handle *handle) {
    handle->plan = NULL;
    handle->owner = (struct handle_owner){0};
    handle_release(handle);
}

void handle_hold(struct chain_handle *handle) {
    handle->holders++;
}

void handle_release(struct chain_handle *handle) {
    if (--handle->holders == 0)
        destroy(handle);
}

void handle_post(struct chain_handle *handle, struct event event) {
    const bool due = event.kind == EVENT_DUE || event.kind == EVENT_LAST_DUE;
    if (due)
        handle->due_through = event.when;
    if (due || event.kind == EVENT_SET) {
        event.when = handle->due_through;
        *(event.param == TEMPO_INDEX ? &handle->tempo : &handle->values[event.param]) = event.value;
    }
    outbox_add(&handle->outbox, event);
}

void handle_flush(struct chain_handle *handle) {
    if (handle->outbox.count || handle->waiting)
        advance(handle);
}

void handle_process(struct chain_handle *handle, const float *const *in, float *const *out,
                    int frames, uint32_t rate, uint64_t start) {
    processor_process(&handle->processor, in, out, frames, rate, start);
}

void handle_guard(struct chain_handle *handle, struct overload *guard) {
    handle->processor.workload.guard = guard;
}

void handle_expect_rate(struct chain_handle *handle, uint32_t rate) {
    if (rate == 0)
        return;
    atomic_store(&handle->processor.rate, rate);
    follow_rate(handle);
    handle_flush(handle);
}

void handle_set_running(struct chain_handle *handle, bool running) {
    if (running == handle->running)
        return;
    handle->running = running;
    advance(handle);
    if (handle->owner.running_changed)
        handle->owner.running_changed(handle->owner.user);
}

void handle_fade(struct chain_handle *handle, bool audible) {
    atomic_store(&handle->processor.audible, audible);
}

void handle_clear(struct chain_handle *handle) {
    handle_post(handle, (struct event){.kind = EVENT_PANIC});
    handle_flush(handle);
}

bool handle_is_faded_out(const struct chain_handle *handle) {
    return !atomic_load(&handle->processor.audible) &&
           (!handle->running || atomic_load(&handle->processor.faded_out));
}

uint64_t handle_period(const struct chain_handle *handle) {
    return atomic_load(&handle->processor.quantum) * SECOND / atomic_load(&handle->processor.rate);
}

uint32_t handle_failed_rate(const struct chain_handle *handle) {
    return handle->failed_rate;
}

static float decibels(const struct peak *peak) {
    return 20 * log10f(fmaxf(atomic_load(&peak->shown), 1e-6f));
}

struct handle_status handle_status(const struct chain_handle *handle) {
    const struct processor *processor = &handle->processor;
    const int held = atomic_load(&processor->held_unit);
    const bool names_match = handle->plan && !handle->waiting && !handle->swapping;
    return (struct handle_status){
        .running = handle->running,
        .quiet = atomic_load(&processor->quiet),
        .too_heavy = atomic_load(&processor->workload.too_heavy),
        .rate = atomic_load(&processor->rate),
        .quantum = atomic_load(&processor->quantum),
        .latency = atomic_load(&processor->latency),
        .meter_in = decibels(&processor->peak_in),
        .meter_out = decibels(&processor->peak_out),
        .load = atomic_load(&processor->load),
        .peak_load = atomic_load(&processor->peak_load.shown),
        .overruns = atomic_load(&processor->overruns),
        .clipped = atomic_load(&processor->clipped),
        .bad_input = atomic_load(&processor->bad_input),
        .resets = atomic_load(&processor->resets),
        .held = names_match && held >= 0 && held < handle->plan->unit_count
                    ? handle->plan->units[held].name
                    : NULL,
    };
}

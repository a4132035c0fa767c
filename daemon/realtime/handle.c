#include "daemon/realtime/handle.h"

#include <math.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "daemon/base/clock.h"
#include "daemon/base/log.h"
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
    bool retuning; /* a graph for another rate is being built */
    uint64_t due_through;

    struct graph *sent;    /* the processor's newest */
    bool swapping;         /* the one before that has not come back */
    struct graph *waiting; /* for the swap to end; the outbox is addressed to it */
    struct outbox outbox;

    struct processor processor;
};

static void free_graph(void *graph) {
    graph_free(graph);
}

static void free_chain(void *chain) {
    chain_free(chain);
}

/* A graph that still waits was never heard, so reloads that outrun the crossfade become one. */
static void replace_graph(struct chain_handle *handle, struct chain_load *load) {
    worker_discard(handle->owner.builder, free_graph, handle->waiting);
    graph_set_values(load->graph, handle->values, handle->tempo);
    handle->waiting = load->graph;
    handle->rate = load->rate;
    load->graph = NULL;
    outbox_forget_params(&handle->outbox);
}

/* Another rate */

struct retuning {
    struct job job;
    struct chain_handle *handle;
    struct chain_load load;
    char error[GRAPH_ERROR_SIZE];
};

static void follow_rate(struct chain_handle *handle);

static void build_retuned(struct job *job) {
    struct retuning *retuning = (struct retuning *)job;
    if (chain_load_build(&retuning->load, retuning->error))
        retuning->error[0] = 0;
}

static void take_retuned(struct retuning *retuning) {
    struct chain_handle *handle = retuning->handle;
    struct chain_load *load = &retuning->load;
    if (load->plan != handle->plan) {
        worker_discard(handle->owner.builder, free_graph, load->graph);
    } else if (load->graph) {
        log_line(LOG_DEBUG, "chain %s: now at %u Hz", handle->plan->name, load->rate);
        replace_graph(handle, load);
    } else {
        log_line(LOG_ERR, "chain %s cannot run at %u Hz: %s", handle->plan->name, load->rate,
                 retuning->error);
        handle->failed_rate = load->rate;
    }
    free(retuning);
}

/* The plan or the rate may have changed again meanwhile. */
static void on_retuned(struct job *job) {
    struct chain_handle *handle = ((struct retuning *)job)->handle;
    handle->retuning = false;
    take_retuned((struct retuning *)job);
    follow_rate(handle);
    handle_flush(handle);
    handle_release(handle);
}

static void follow_rate(struct chain_handle *handle) {
    const uint32_t rate = atomic_load(&handle->processor.rate);
    if (rate != handle->failed_rate)
        handle->failed_rate = 0;
    if (rate == handle->rate || rate == handle->failed_rate || !handle->plan || handle->retuning)
        return;
    struct retuning *retuning = malloc(sizeof *retuning);
    if (!retuning)
        abort(); /* as an arena does */
    *retuning = (struct retuning){{build_retuned, on_retuned}, handle, {handle->plan, rate}};
    if (chain_load_is_small(&retuning->load)) {
        build_retuned(&retuning->job); /* so that it is in tune from its first block */
        take_retuned(retuning);
    } else {
        handle->retuning = true;
        handle_hold(handle);
        worker_add(handle->owner.builder, &retuning->job);
    }
}

/* The hand-over */

static void collect(struct chain_handle *handle) {
    struct graph *old = handle->swapping ? atomic_exchange(&handle->processor.retired, NULL) : NULL;
    if (old) {
        worker_discard(handle->owner.builder, free_graph, old);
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
        worker_discard(handle->owner.builder, free_chain, processor->chain);
    }
    sd_event_source_disable_unref(handle->wake);
    if (processor->wake_fd >= 0)
        close(processor->wake_fd);
    worker_discard(handle->owner.builder, free_graph, handle->waiting);
    outbox_free(&handle->outbox);
    free(handle->values);
    free(handle);
}

static bool start_processor(struct chain_handle *handle, const struct chain_load *load) {
    struct processor *processor = &handle->processor;
    processor->channels = load->plan->channels;
    processor->rate = load->rate;
    workload_size(&processor->workload, load->plan);
    processor->held_unit = -1;
    processor->audible = processor->quiet = processor->faded_out = true;

    processor->wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (processor->wake_fd < 0 || sd_event_add_io(handle->owner.loop, &handle->wake,
                                                  processor->wake_fd, EPOLLIN, on_wake, handle) < 0)
        return false;

    graph_set_values(load->graph, load->values, load->tempo);
    processor->chain = chain_new(load->graph);
    if (!processor->chain)
        return false;
    chain_fade(processor->chain, 0, 0); /* the first callback fades it in */
    return processor_settle(processor);
}

struct chain_handle *handle_new(struct handle_owner owner, struct chain_load *load) {
    struct chain_handle *handle = calloc(1, sizeof *handle);
    if (!handle)
        return NULL;
    handle->holders = 1;
    handle->owner = owner;
    if (!start_processor(handle, load)) {
        destroy(handle);
        return NULL;
    }
    handle->plan = load->plan;
    handle->values = load->values;
    handle->tempo = load->tempo;
    handle->rate = load->rate;
    handle->sent = load->graph;
    *load = (struct chain_load){0};
    return handle;
}

struct chain_load handle_next_load(const struct chain_handle *handle) {
    if (!handle)
        return (struct chain_load){.rate = FIRST_RATE};
    return (struct chain_load){
        .rate = handle->rate,
        .previous = graph_hold(handle->waiting ? handle->waiting : handle->sent),
    };
}

void handle_take(struct chain_handle *handle, struct chain_load *load, float glide_ms) {
    float *before = handle->values;
    handle->plan = load->plan;
    handle->values = load->values;
    load->values = NULL;
    workload_size(&handle->processor.workload, load->plan);
    if (load->graph) {
        handle->tempo = load->tempo;
        replace_graph(handle, load);
    } else {
        handle_post(handle, (struct event){EVENT_FORGET});
        for (int i = 0; i < load->plan->param_count; i++)
            if (handle->values[i] != before[i])
                handle_post(handle,
                            (struct event){EVENT_SET, .param = i, .value = handle->values[i],
                                           .glide_ms = glide_ms});
    }
    handle_post(handle, (struct event){EVENT_SET, .param = TEMPO_INDEX, .value = load->tempo});
    free(before);

    handle->failed_rate = 0;
    follow_rate(handle);
}

void handle_retire(struct chain_handle *handle) {
    handle->plan = NULL;
    handle->owner.running_changed = NULL;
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
    if ((due || event.kind == EVENT_SET) && event.param != BEAT_INDEX) {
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

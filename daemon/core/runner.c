#include <math.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "daemon/core/clock.h"
#include "daemon/core/log.h"
#include "daemon/core/outbox.h"
#include "daemon/core/player.h"
#include "daemon/core/runner_owner.h"

enum { FIRST_RATE = 48000 };

struct runner {
    int holders;
    struct runner_owner owner;
    sd_event_source *wake;
    bool running;

    /* What the newest graph is made from, with every change since. */
    const struct chain_plan *plan;
    float *values;
    float tempo;
    uint32_t rate, failed_rate;
    uint64_t due_through;

    struct graph *sent;    /* the player's newest */
    bool swapping;         /* the one before that has not come back */
    struct graph *waiting; /* for the swap to end; the outbox is addressed to it */
    struct outbox outbox;

    struct player player;
};

static struct graph *build(const struct runner_load *load, uint32_t rate) {
    const struct graph_options options = {
        .rate = fminf(fmaxf((float)rate, DSP_MIN_RATE), DSP_MAX_RATE),
        .tempo = load->tempo,
        .values = load->values,
    };
    return graph_new(load->plan, &options);
}

/* A graph that still waits was never heard, so reloads that outrun the crossfade become one. */
static void replace_graph(struct runner *runner, struct graph *graph) {
    graph_free(runner->waiting);
    runner->waiting = graph;
    outbox_forget_controls(&runner->outbox);
}

static void follow_rate(struct runner *runner) {
    const uint32_t rate = atomic_load(&runner->player.rate);
    if (rate == runner->rate)
        runner->failed_rate = 0;
    if (rate == runner->rate || rate == runner->failed_rate || !runner->plan)
        return;
    struct graph *graph =
        build(&(struct runner_load){runner->plan, runner->values, runner->tempo}, rate);
    if (!graph) {
        log_line(LOG_ERR, "chain %s: its delays need too much memory to run at %u Hz",
                 runner->plan->name, rate);
        runner->failed_rate = rate;
        return;
    }
    log_line(LOG_DEBUG, "chain %s: now at %u Hz", runner->plan->name, rate);
    runner->rate = rate;
    runner->failed_rate = 0;
    replace_graph(runner, graph);
}

static void collect(struct runner *runner) {
    struct graph *old = runner->swapping ? atomic_exchange(&runner->player.retired, NULL) : NULL;
    if (old) {
        graph_free(old);
        runner->swapping = false;
    }
}

/* Returns whether nothing is left to send. */
static bool send(struct runner *runner) {
    struct ring *ring = &runner->player.ring;
    if (runner->waiting) {
        if (runner->swapping || ring_room(ring) == 0)
            return false;
        graph_follow(runner->waiting, runner->sent);
        runner->sent = runner->waiting;
        runner->waiting = NULL;
        runner->swapping = true;
        ring_write(ring, &(struct message){.kind = MESSAGE_SWAP, .graph = runner->sent}, 1);
    }
    return outbox_send(&runner->outbox, ring);
}

static void advance(struct runner *runner) {
    for (;;) {
        collect(runner);
        const bool all_sent = send(runner);
        if (runner->running || !player_settle(&runner->player)) {
            if (!all_sent || !runner->running)
                atomic_store(&runner->player.wants_room, true);
            return;
        }
        collect(runner);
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

static void destroy(struct runner *runner) {
    struct player *player = &runner->player;
    if (player->chain) {
        player_settle(player); /* a graph may still be in the ring */
        collect(runner);
        chain_free(player->chain);
    }
    sd_event_source_disable_unref(runner->wake);
    if (player->wake_fd >= 0)
        close(player->wake_fd);
    graph_free(runner->waiting);
    outbox_free(&runner->outbox);
    free(runner->values);
    free(runner);
}

static bool start_player(struct runner *runner, sd_event *loop, const struct runner_load *load) {
    struct player *player = &runner->player;
    player->channels = load->plan->channels;
    player->rate = runner->rate;
    workload_size(&player->workload, load->plan);
    player->held_unit = -1;
    player->audible = player->quiet = player->faded_out = true;
    player->wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (player->wake_fd < 0 ||
        sd_event_add_io(loop, &runner->wake, player->wake_fd, EPOLLIN, on_wake, runner) < 0)
        return false;

    runner->sent = build(load, runner->rate);
    player->chain = runner->sent ? chain_new(runner->sent) : NULL;
    if (!player->chain) {
        graph_free(runner->sent);
        return false;
    }
    chain_fade(player->chain, 0, 0); /* the first callback fades it in */
    return player_settle(player);
}

struct runner *runner_new(sd_event *loop, struct runner_owner owner, struct runner_load load) {
    struct runner *runner = calloc(1, sizeof *runner);
    if (!runner) {
        free(load.values);
        return NULL;
    }
    runner->holders = 1;
    runner->owner = owner;
    runner->plan = load.plan;
    runner->values = load.values;
    runner->tempo = load.tempo;
    runner->rate = FIRST_RATE;
    if (start_player(runner, loop, &load))
        return runner;
    destroy(runner);
    return NULL;
}

bool runner_prepare(const struct runner *runner, struct runner_load *load) {
    if (graph_same_shape(runner->plan, load->plan))
        return true;
    load->graph = build(load, runner->rate);
    return load->graph != NULL;
}

void runner_load_free(struct runner_load *load) {
    graph_free(load->graph);
    free(load->values);
    *load = (struct runner_load){0};
}

void runner_take(struct runner *runner, struct runner_load *load, float glide_ms) {
    runner->plan = load->plan;
    workload_size(&runner->player.workload, load->plan);
    if (load->graph) {
        replace_graph(runner, load->graph);
    } else {
        runner_post(runner, (struct message){MESSAGE_FORGET});
        for (int i = 0; i < load->plan->control_count; i++)
            if (load->values[i] != runner->values[i])
                runner_post(runner, (struct message){MESSAGE_SET, i, load->values[i], glide_ms});
    }
    runner_post(runner, (struct message){MESSAGE_SET, CONTROL_TEMPO, load->tempo});
    free(runner->values);
    runner->values = load->values;
    *load = (struct runner_load){0};
    runner->failed_rate = 0;
    follow_rate(runner);
}

void runner_retire(struct runner *runner) {
    runner->plan = NULL;
    runner->owner = (struct runner_owner){0};
    runner_release(runner);
}

void runner_hold(struct runner *runner) {
    runner->holders++;
}

void runner_release(struct runner *runner) {
    if (--runner->holders == 0)
        destroy(runner);
}

void runner_post(struct runner *runner, struct message message) {
    const bool due = message.kind == MESSAGE_DUE || message.kind == MESSAGE_LAST_DUE;
    if (due)
        runner->due_through = message.when;
    if (due || message.kind == MESSAGE_SET) {
        message.when = runner->due_through;
        *(message.control == CONTROL_TEMPO ? &runner->tempo : &runner->values[message.control]) =
            message.value;
    }
    outbox_add(&runner->outbox, message);
}

void runner_flush(struct runner *runner) {
    if (runner->outbox.count || runner->waiting)
        advance(runner);
}

void runner_process(struct runner *runner, const float *const *in, float *const *out, int frames,
                    uint32_t rate, uint64_t start) {
    player_process(&runner->player, in, out, frames, rate, start);
}

void runner_guard(struct runner *runner, struct overload *guard) {
    runner->player.workload.guard = guard;
}

void runner_expect_rate(struct runner *runner, uint32_t rate) {
    if (rate == 0)
        return;
    atomic_store(&runner->player.rate, rate);
    follow_rate(runner);
    runner_flush(runner);
}

void runner_set_running(struct runner *runner, bool running) {
    if (running == runner->running)
        return;
    runner->running = running;
    advance(runner);
    if (runner->owner.running_changed)
        runner->owner.running_changed(runner->owner.user);
}

void runner_fade(struct runner *runner, bool audible) {
    atomic_store(&runner->player.audible, audible);
}

void runner_clear(struct runner *runner) {
    runner_post(runner, (struct message){.kind = MESSAGE_PANIC});
    runner_flush(runner);
}

bool runner_is_faded_out(const struct runner *runner) {
    return !atomic_load(&runner->player.audible) &&
           (!runner->running || atomic_load(&runner->player.faded_out));
}

uint64_t runner_period(const struct runner *runner) {
    return atomic_load(&runner->player.quantum) * SECOND / atomic_load(&runner->player.rate);
}

uint32_t runner_failed_rate(const struct runner *runner) {
    return runner->failed_rate;
}

static float decibels(const struct peak *peak) {
    return 20 * log10f(fmaxf(atomic_load(&peak->shown), 1e-6f));
}

struct runner_status runner_status(const struct runner *runner) {
    const struct player *player = &runner->player;
    const int held = atomic_load(&player->held_unit);
    const bool names_match = runner->plan && !runner->waiting && !runner->swapping;
    return (struct runner_status){
        .running = runner->running,
        .quiet = atomic_load(&player->quiet),
        .too_heavy = atomic_load(&player->workload.too_heavy),
        .rate = atomic_load(&player->rate),
        .quantum = atomic_load(&player->quantum),
        .latency = atomic_load(&player->latency),
        .meter_in = decibels(&player->peak_in),
        .meter_out = decibels(&player->peak_out),
        .load = atomic_load(&player->load),
        .peak_load = atomic_load(&player->peak_load.shown),
        .overruns = atomic_load(&player->overruns),
        .clipped = atomic_load(&player->clipped),
        .bad_input = atomic_load(&player->bad_input),
        .resets = atomic_load(&player->resets),
        .held = names_match && held >= 0 && held < runner->plan->unit_count
                    ? runner->plan->units[held].name
                    : NULL,
    };
}

#include "tests/bench/changes.h"

#include <err.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "config/load.h"
#include "dsp/chain.h"
#include "tests/bench/contender.h"

enum {
    QUANTUM = 256,
    TURNS = 101,
    CYCLES = 10,                        /* they outlast every fade */
    FILLING = 2 * BENCH_RATE / QUANTUM, /* cycles that fill the lines */
};

#define GLIDE_MS 20
#define ECHO(n) "d" #n " = { type = \"delay\"; time = 1900; feedback = 0.3; mix = 0.5; };"
#define CHAIN(effects) "channels = 32; effects = { " effects " };"
#define FIVE ECHO(1) ECHO(2) ECHO(3) ECHO(4) ECHO(5)
#define SIX FIVE ECHO(6)

struct subject {
    struct plan *plan;
    struct chain *chain;
    struct graph *running, *next;
    int turn;
};

struct change {
    const char *name;
    void (*act)(struct subject *subject);
    const char *texts[2]; /* the chain; and a second, if reloads go to and fro */
    bool from_bypass;
    bool doubles; /* nothing survives, so two whole chains play through the crossfade */
};

static void prepare(struct subject *subject, const char *text) {
    if (subject->plan)
        plan_free(subject->plan);
    subject->plan = load_chain(text);
    const struct graph_options options = {
        .rate = BENCH_RATE, .tempo = 120, .previous = subject->running};
    subject->next = graph_new(&subject->plan->chains[0].plan, &options);
    if (!subject->next)
        errx(1, "out of memory");
    if (subject->running)
        graph_follow(subject->next, subject->running);
}

static void set(struct subject *subject, const char *path, float value, float glide_ms) {
    const struct chain_plan *plan = &subject->plan->chains[0].plan;
    for (int i = 0; i < plan->param_count; i++) {
        if (strcmp(plan->params[i].path, path) == 0) {
            chain_set(subject->chain, i, value, glide_ms);
            return;
        }
    }
    errx(1, "no parameter %s", path);
}

static void swap(struct subject *subject) {
    if (!chain_swap(subject->chain, subject->next))
        errx(1, "the last swap has not ended");
    subject->running = subject->next;
}

static void switch_sync(struct subject *subject) {
    set(subject, "d1/sync", subject->turn % 2 ? 0 : 3, GLIDE_MS);
}

static void switch_invert(struct subject *subject) {
    set(subject, "fl/invert", subject->turn % 2 ? 0 : 1, GLIDE_MS);
}

static void leave_bypass(struct subject *subject) {
    set(subject, "bypass", 0, GLIDE_MS);
}

static void panic(struct subject *subject) {
    chain_panic(subject->chain);
}

static double thread_microseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec * 1e6 + (double)now.tv_nsec / 1e3;
}

/* In µs of the thread's CPU time, with `act`, which may be NULL. */
static double time_cycle(struct subject *subject, void (*act)(struct subject *subject)) {
    static float noise[QUANTUM], sink[DSP_MAX_CHANNELS][QUANTUM];
    const float *in[DSP_MAX_CHANNELS];
    float *out[DSP_MAX_CHANNELS];
    for (int i = 0; i < QUANTUM; i++)
        noise[i] = (float)(drand48() - 0.5) / 2;
    for (int c = 0; c < DSP_MAX_CHANNELS; c++) {
        in[c] = noise;
        out[c] = sink[c];
    }
    const double start = thread_microseconds();
    if (act)
        act(subject);
    chain_process(subject->chain, in, out, QUANTUM);
    return thread_microseconds() - start;
}

static struct subject start_playing(const char *text) {
    struct subject subject = {0};
    prepare(&subject, text);
    subject.running = subject.next;
    subject.chain = chain_new(subject.running);
    if (!subject.chain)
        errx(1, "out of memory");
    for (int i = 0; i < FILLING; i++)
        time_cycle(&subject, NULL);
    return subject;
}

/* Each cycle is held against the ordinary one of its own turn, as the machine's speed drifts. */
static void print_change(const struct change *change) {
    double ordinary[TURNS], ratios[CYCLES][TURNS];
    struct subject subject = start_playing(change->texts[0]);
    for (int turn = 0; turn < TURNS; turn++) {
        subject.turn = turn;
        if (change->texts[1])
            prepare(&subject, change->texts[(turn + 1) % 2]);
        time_cycle(&subject, NULL); /* preparing has emptied the caches */
        ordinary[turn] = time_cycle(&subject, NULL);
        if (change->from_bypass) {
            set(&subject, "bypass", 1, 0);
            time_cycle(&subject, NULL);
        }
        for (int i = 0; i < CYCLES; i++)
            ratios[i][turn] = time_cycle(&subject, i ? NULL : change->act) / ordinary[turn];
        graph_free(chain_collect(subject.chain));
    }
    chain_free(subject.chain);
    plan_free(subject.plan);

    double worst = 0;
    for (int i = 0; i < CYCLES; i++)
        worst = fmax(worst, median(ratios[i], TURNS));
    printf("| %s | %.0f | %.2f× | %.2f× |%s|\n", change->name, median(ordinary, TURNS),
           median(ratios[0], TURNS), worst, change->doubles ? " " : " 2× ");
}

void print_changes(void) {
    static const struct change changes[] = {
        {"a reload that adds or removes a filter",
         swap,
         {CHAIN(SIX), CHAIN("lp = { type = \"svf\"; };" SIX)}},
        {"a reload that replaces one delay", swap, {CHAIN(SIX), CHAIN(FIVE ECHO(7))}},
        {"a reload that replaces all six",
         swap,
         {CHAIN(SIX), CHAIN(ECHO(7) ECHO(8) ECHO(9) ECHO(10) ECHO(11) ECHO(12))},
         .doubles = true},
        {"a reload that reverses the order",
         swap,
         {CHAIN(SIX), CHAIN(ECHO(6) ECHO(5) ECHO(4) ECHO(3) ECHO(2) ECHO(1))}},
        {"a switch of one delay's `sync`", switch_sync, {CHAIN(SIX)}},
        {"a switch of a flanger behind them",
         switch_invert,
         {CHAIN(SIX "fl = { type = \"flanger\"; delay = 40; };")}},
        {"leaving bypass", leave_bypass, {CHAIN(SIX)}, .from_bypass = true},
        {"panic", panic, {CHAIN(SIX)}},
    };
    puts("| six long delays on 32 channels | an ordinary cycle, µs | the cycle that takes it "
         "| the worst cycle | at most |\n|---|--:|--:|--:|--:|");
    FOR_EACH (change, changes, COUNT_OF(changes))
        print_change(change);
}

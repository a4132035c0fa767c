#include "tests/bench/changes.h"

#include <err.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "config/load.h"
#include "daemon/base/clock.h"
#include "dsp/chain.h"
#include "tests/bench/contender.h"

enum { QUANTUM = 256, TURNS = 101, CYCLES = 10 }; /* the cycles outlast every fade */

#define ECHO(n) "d" #n " = { type = \"delay\"; time = 1900; feedback = 0.3; mix = 0.5; };"
#define CHAIN(effects) "channels = 32; effects = { " effects " };"
#define SIX ECHO(1) ECHO(2) ECHO(3) ECHO(4) ECHO(5) ECHO(6)

struct subject {
    struct chain *chain;
    struct graph *running, *next;
};

static void prepare(struct subject *subject, const char *text) {
    struct plan *plan = load_chain(text);
    const struct graph_options options = {
        .rate = BENCH_RATE, .tempo = 120, .previous = subject->running};
    subject->next = graph_new(&plan->chains[0].plan, &options);
    if (!subject->next)
        errx(1, "out of memory");
    if (subject->running)
        graph_follow(subject->next, subject->running);
    plan_free(plan);
}

static void swap(struct subject *subject) {
    if (!chain_swap(subject->chain, subject->next))
        errx(1, "the last swap has not ended");
    subject->running = subject->next;
}

static void panic(struct subject *subject) {
    chain_panic(subject->chain);
}

static void leave_bypass(struct subject *subject) {
    chain_set(subject->chain, BLEND_BYPASS, 0, 20);
}

/* In ns, with `act`, which may be NULL. */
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
    const uint64_t start = clock_now();
    if (act)
        act(subject);
    chain_process(subject->chain, in, out, QUANTUM);
    return (double)(clock_now() - start);
}

struct change {
    const char *name;
    void (*act)(struct subject *subject);
    const char *texts[2]; /* a reload goes to each in turn */
};

static void print_change(const struct change *change) {
    static double ordinary[TURNS], cycles[CYCLES][TURNS];
    struct subject subject = {0};
    prepare(&subject, CHAIN(SIX));
    subject.running = subject.next;
    subject.chain = chain_new(subject.running);
    if (!subject.chain)
        errx(1, "out of memory");
    for (int turn = 0; turn < TURNS; turn++) {
        if (change->act == swap)
            prepare(&subject, change->texts[turn % 2]);
        time_cycle(&subject, NULL); /* preparing has emptied the caches */
        ordinary[turn] = time_cycle(&subject, NULL);
        if (change->act == leave_bypass) {
            chain_set(subject.chain, BLEND_BYPASS, 1, 0);
            time_cycle(&subject, NULL);
        }
        for (int i = 0; i < CYCLES; i++)
            cycles[i][turn] = time_cycle(&subject, i ? NULL : change->act);
        graph_free(chain_collect(subject.chain));
    }
    chain_free(subject.chain);

    const double usual = median(ordinary, TURNS);
    double worst = 0;
    for (int i = 0; i < CYCLES; i++)
        worst = fmax(worst, median(cycles[i], TURNS));
    printf("| %s | %.0f | %.2f× | %.2f× | 2× |\n", change->name, usual / 1000,
           median(cycles[0], TURNS) / usual, worst / usual);
}

void print_changes(void) {
    static const struct change changes[] = {
        {"a reload that adds or removes a filter",
         swap,
         {CHAIN("lp = { type = \"svf\"; };" SIX), CHAIN(SIX)}},
        {"a reload that reverses the order",
         swap,
         {CHAIN(ECHO(6) ECHO(5) ECHO(4) ECHO(3) ECHO(2) ECHO(1)), CHAIN(SIX)}},
        {"panic", panic},
        {"leaving bypass", leave_bypass},
    };
    puts("| six long delays on 32 channels | an ordinary cycle, µs | the cycle that takes it "
         "| the worst cycle of its fades | at most |\n|---|--:|--:|--:|--:|");
    FOR_EACH (change, changes, COUNT_OF(changes))
        print_change(change);
}

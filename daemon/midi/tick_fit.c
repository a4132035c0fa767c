/* A line by least squares through the ticks' times t against their numbers k, since the tempo last
 * changed:
 *
 *     period = sum (k - mean k) (t - mean t) / sum (k - mean k)^2
 *
 * If n times are within a band of width W, the period is within 1.5 W / n, whatever the pattern of
 * their errors. Bunched ticks come close to that.
 *
 * Ticks that are further off the line than jitter explains are left out. When several in a row
 * are, and are a whole number of periods off, ticks were lost or doubled, and these are numbered
 * anew. If they make any other line, the fit starts again from them. */
#include "daemon/midi/tick_fit.h"

#include <math.h>

#include "config/plan.h"

#define MOST_DOUBT 0.04   /* of the tempo, for a line to be trusted */
#define MOST_SCATTER 0.34 /* in widths, RMS; an even spread has 0.29 */
#define MOST_SCATTER_IN_RAMP 0.45
#define MOST_WIDTH 0.06
#define SEED_WIDTHS 6   /* the least time that a line starts from */
#define PROOF_WIDTHS 60 /* and that shows ticks to be lost */
#define FLOOD_RATE 200  /* ticks a second */
enum { SEED_TICKS = 6, FLOOD_BURST = 64, MOST_FAILURES = 7 };

static struct tick *tick_at(struct tick_fit *fit, int age) {
    return &fit->ticks[(unsigned)(fit->newest - age) % TICK_MEMORY];
}

static double lateness(const struct tick_line *line, const struct tick *tick) {
    return tick->time - line->through.time -
           (double)(tick->number - line->through.number) * line->period;
}

/* Through those of the latest `count` ticks that are within `tolerance` of `old`. */
static struct tick_line fit_line(struct tick_fit *fit, int count, struct tick_line old,
                                 double tolerance) {
    const struct tick last = *tick_at(fit, 0);
    double n = 0, k = 0, t = 0, kk = 0, kt = 0;
    for (int age = 0; age < count; age++) {
        const struct tick *tick = tick_at(fit, age);
        if (fabs(lateness(&old, tick)) > tolerance)
            continue;
        const double dk = (double)(tick->number - last.number), dt = tick->time - last.time;
        n++, k += dk, t += dt, kk += dk * dk, kt += dk * dt;
    }
    if (n < SEED_TICKS || n * kt <= k * t)
        return (struct tick_line){0};
    const double period = (n * kt - k * t) / (n * kk - k * k);
    return (struct tick_line){{last.number, last.time + (t - period * k) / n}, period, (int)n};
}

/* How the latest `count` ticks lie about a line. */
struct spread {
    double mean, range, rms;
};

static struct spread spread_of(struct tick_fit *fit, int count, const struct tick_line *line) {
    double sum = 0, squares = 0, least = INFINITY, most = -INFINITY;
    for (int age = 0; age < count; age++) {
        const double late = lateness(line, tick_at(fit, age));
        sum += late, squares += late * late;
        least = fmin(least, late), most = fmax(most, late);
    }
    return (struct spread){sum / count, most - least, sqrt(squares / count)};
}

static double tempo_of(const struct tick_line *line) {
    return 60 / (TICKS_PER_BEAT * line->period);
}

static double relative_doubt(const struct tick_line *line, double width) {
    return 1.5 * width / (line->count * line->period);
}

static bool is_in_range(const struct tick_line *line, double width) {
    const double tempo = tempo_of(line), margin = 1.01 + relative_doubt(line, width);
    return tempo * margin >= tempo_param.min && tempo <= tempo_param.max * margin;
}

/* A short line is less sure of where the next tick falls. */
static double tolerance_of(const struct tick_line *line, double width) {
    return width * (1.2 + 4.0 / line->count);
}

/* How many of the latest strays it takes to last so long; 0 if they are too few. */
static int strays_in(struct tick_fit *fit, double seconds) {
    for (int count = SEED_TICKS; count <= fit->strays; count++) {
        if (tick_at(fit, 0)->time - tick_at(fit, count - 1)->time >= seconds)
            return count;
    }
    return 0;
}

/* The whole periods by which the latest `count` ticks are late, if they run beside the line. */
static int64_t seem_lost(struct tick_fit *fit, int count, double width) {
    const struct tick_line *line = &fit->line;
    if (!count || !line->count || fit->cued || width > line->period / 2)
        return 0;
    const struct spread spread = spread_of(fit, count, line);
    const double lost = round(spread.mean / line->period);
    const bool whole = fabs(spread.mean - lost * line->period) <= tolerance_of(line, width) / 2;
    return whole && spread.range <= 1.5 * width ? (int64_t)lost : 0;
}

/* A new tempo also passes a whole period off the line, but does not stay there. */
static bool mend_count(struct tick_fit *fit, double width) {
    const int64_t lost = seem_lost(fit, strays_in(fit, PROOF_WIDTHS * width), width);
    for (int age = 0; age < fit->strays; age++)
        tick_at(fit, age)->number += lost;
    return lost != 0;
}

static bool start_line(struct tick_fit *fit, int count, double width) {
    const struct tick_line line = fit_line(fit, count, fit->line, INFINITY);
    if (!line.count || !is_in_range(&line, width) ||
        spread_of(fit, count, &line).range > 1.5 * width)
        return false;
    fit->failures += fit->line.count && !fit->trusted && fit->failures < MOST_FAILURES;
    fit->line = line;
    fit->kept = count;
    fit->heir = fit->trusted;
    fit->trusted = false;
    return true;
}

/* Whether the newest tick is on a line. */
static bool follow(struct tick_fit *fit, double width) {
    if (!fit->line.count ||
        fabs(lateness(&fit->line, tick_at(fit, 0))) > tolerance_of(&fit->line, width)) {
        fit->strays += fit->strays < TICK_MEMORY;
        const int count = strays_in(fit, SEED_WIDTHS * width);
        if (!count || !(seem_lost(fit, count, width) ? mend_count(fit, width)
                                                     : start_line(fit, count, width)))
            return false;
    }
    fit->strays = 0;
    fit->cued = false;
    fit->line = fit_line(fit, fit->kept, fit->line, tolerance_of(&fit->line, width));
    fit->trusted &= fit->line.count > 0;
    return fit->line.count > 0;
}

/* Bytes at random times look like bunched ticks for a while, but wander from any line. Each time
 * that they have, the next line must last longer. */
static bool earns_trust(struct tick_fit *fit, double width) {
    const bool rough = width > fit->line.period / 2;
    if (relative_doubt(&fit->line, width) * (rough ? 1 + fit->failures : 1) > MOST_DOUBT)
        return false;
    const double most = (fit->heir ? MOST_SCATTER_IN_RAMP : MOST_SCATTER) * width;
    if (rough && spread_of(fit, fit->kept, &fit->line).rms > most) {
        fit->failures += fit->failures < MOST_FAILURES;
        fit->line.count = 0;
        return false;
    }
    fit->failures = 0;
    return true;
}

static void forget(struct tick_fit *fit) {
    jitter_break(&fit->jitter);
    fit->kept = fit->strays = fit->failures = fit->line.count = 0;
    fit->trusted = false;
}

struct tick_reading tick_fit_take(struct tick_fit *fit, double time) {
    struct tick *last = tick_at(fit, 0);
    const double interval = fmax(time - last->time, 0);
    fit->backlog = fmin(fmax(fit->backlog - interval * FLOOD_RATE, 0) + 1, 2 * FLOOD_BURST);
    if (fit->backlog > FLOOD_BURST) {
        forget(fit);
        last->time = time;
        return (struct tick_reading){TICK_FLOOD, *last};
    }
    if (interval > TICK_SILENCE)
        forget(fit);

    const bool first = fit->kept == 0;
    if (!first)
        jitter_take(&fit->jitter, interval, fit->cued);
    fit->newest = (fit->newest + 1) % TICK_MEMORY;
    *tick_at(fit, 0) = (struct tick){last->number + 1, time};
    fit->kept += fit->kept < TICK_MEMORY;

    const double width = jitter_width(&fit->jitter);
    const bool on_line = follow(fit, width) && width <= MOST_WIDTH;
    if (on_line && !fit->trusted)
        fit->trusted = earns_trust(fit, width);
    if (on_line && !fit->trusted && fit->heir && fit->line.count)
        return (struct tick_reading){TICK_ON_NEW_LINE, fit->line.through};
    if (!on_line || !fit->trusted || !is_in_range(&fit->line, width))
        return (struct tick_reading){first ? TICK_FIRST : TICK_UNSURE, *tick_at(fit, 0)};
    const double tempo = tempo_of(&fit->line);
    return (struct tick_reading){TICK_ON_LINE, fit->line.through, tempo,
                                 tempo * relative_doubt(&fit->line, width)};
}

void tick_fit_cue(struct tick_fit *fit) {
    fit->cued = true;
}

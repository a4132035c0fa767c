/* Usage: bench FAUST_FOLDER [SECTION]
 * sweepd's real chain path beside its peers, as Markdown tables. Times are ns a frame. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "dsp/registry.h"
#include "tests/bench/changes.h"
#include "tests/bench/contender.h"

#define LFO "modulators = { m = { type = \"lfo\"; rate = 0.5; }; };"
#define ONE LFO "effects = { fx = { %s }; };"
#define STILL "effects = { fx = { %s }; };"
#define SWEPT "mod = { cutoff = { m = 2; }; };"
#define BAND(n, hz, db) "b" #n " = { freq = " #hz "; gain = " #db "; q = 1.4; };"

#define EQ                                                                                         \
    "type = \"eq\"; bands = {" BAND(0, 31.25, 3) BAND(1, 62.5, -3) BAND(2, 125, 3)                 \
        BAND(3, 250, -3) BAND(4, 500, 3) BAND(5, 1000, -3) BAND(6, 2000, 3) BAND(7, 4000, -3)      \
            BAND(8, 8000, 3) BAND(9, 16000, -3) "};"
#define SVF "type = \"svf\"; q = 4;" SWEPT
#define LADDER(model) "type = \"ladder\"; resonance = 0.5; oversample = 1; model = \"" model "\";"
#define PHASER "type = \"phaser\"; stages = 6; feedback = 0.6; rate = 0.5; depth = 2;"
#define FLANGER "type = \"flanger\"; feedback = 0.6; rate = 0.5;"
#define CIRCUIT                                                                                    \
    "type = \"circuit\"; params = { k = { value = 2; max = 3.9; }; }; signals = {"                 \
    "a = \"integrate(in - k*out - a)\"; b = \"integrate(a - b)\"; c = \"integrate(b - c)\";"       \
    "out = \"integrate(c - out)\"; };"

/* An LFO costs time, so a chain has one only if it uses it. */
static struct contender effect(const char *settings, int channels) {
    return strstr(settings, "mod =")
               ? contend_chains(1, "channels = %d;" ONE, channels, settings)
               : contend_chains(1, "channels = %d;" STILL, channels, settings);
}

static void against_peers(const char *folder) {
    static const struct {
        const char *name, *settings, *faust, *caps, *swh_file, *swh;
        double target;
    } races[] = {
        {"10-band EQ, still", EQ, "eq", "Eq10X2", NULL, NULL, 3},
        {"SVF lowpass, swept", SVF, "svf", "AutoFilter", "svf_1214", "svf", 3.5},
        {"linear ladder, swept", LADDER("linear") SWEPT, "ladder", NULL, NULL, NULL, 3},
        {"`tanh` ladder, swept, against the linear one", LADDER("tanh") SWEPT, "ladder", NULL, NULL,
         NULL, 1},
        {"6-pole phaser with feedback", PHASER, "phaser", "PhaserII", "phasers_1217", "lfoPhaser",
         2},
        {"the same, channels 90° apart", PHASER "stereo = 90;", "phaser", NULL, NULL, NULL, 2},
        {"flanger with feedback", FLANGER, "flanger", NULL, "flanger_1191", "flanger", 1},
    };
    puts("| workload | sweepd | Faust | ratio | target | CAPS | SWH "
         "|\n|---|--:|--:|--:|--:|--:|--:|");
    for (int i = 0; i < COUNT_OF(races); i++) {
        struct contender field[4] = {effect(races[i].settings, 2),
                                     contend_faust(folder, races[i].faust)};
        int count = 2;
        const int caps = races[i].caps ? count++ : 0, swh = races[i].swh ? count++ : 0;
        if (caps)
            field[caps] = contend_ladspa("caps", races[i].caps);
        if (swh)
            field[swh] = contend_ladspa(races[i].swh_file, races[i].swh);
        measure(field, count);
        printf("| %s | %.2f | %.2f | %.2f× | %g× |", races[i].name, field[0].nanoseconds,
               field[1].nanoseconds, field[1].nanoseconds / field[0].nanoseconds, races[i].target);
        printf(caps ? " %.1f |" : " |", field[caps].nanoseconds);
        printf(swh ? " %.1f |\n" : " |\n", field[swh].nanoseconds);
    }
}

static void circuits(const char *folder) {
    (void)folder;
    struct contender field[] = {effect(CIRCUIT, 2), effect(LADDER("linear"), 2),
                                effect(CIRCUIT SWEPT, 2), effect(LADDER("linear") SWEPT, 2)};
    measure(field, COUNT_OF(field));
    puts("| four-pole linear ladder | as a circuit | built in | ratio | at most "
         "|\n|---|--:|--:|--:|--:|");
    for (int i = 0; i < 4; i += 2)
        printf("| %s | %.2f | %.2f | %.2f× | %d× |\n", i ? "swept" : "still", field[i].nanoseconds,
               field[i + 1].nanoseconds, field[i].nanoseconds / field[i + 1].nanoseconds,
               i ? 10 : 3);
}

static struct contender in_series(const char *settings, int count) {
    static char text[1 << 16];
    for (int i = 0, used = 0; i < count; i++)
        used += snprintf(text + used, sizeof text - (size_t)used, "e%d = { %s level = -3; };", i,
                         settings);
    return contend_chains(1, LFO "effects = { %s };", text);
}

static void scaling(const char *folder) {
    (void)folder;
    static const char *const kinds[][2] = {{"SVF", SVF},
                                           {"ladder", LADDER("linear") SWEPT},
                                           {"phaser", PHASER},
                                           {"flanger", FLANGER},
                                           {"EQ", EQ}};
    static const char *const columns[] = {"4 ch",       "8 ch",       "16 ch",
                                          "32 ch",      "quantum 32", "quantum 1024",
                                          "10 effects", "10 chains",  "tail"};
    fputs("| cost against one stereo effect |", stdout);
    for (int i = 0; i < COUNT_OF(columns); i++)
        printf(" %s |", columns[i]);
    puts("\n|---|--:|--:|--:|--:|--:|--:|--:|--:|--:|");
    for (int k = 0; k < COUNT_OF(kinds); k++) {
        const char *settings = kinds[k][1];
        enum { QUANTA = 4, EFFECTS = 6, CHAINS, TAIL, PLAIN, ONE_IN_SERIES, COUNT };
        struct contender field[COUNT];
        for (int i = 0; i < COUNT; i++)
            field[i] = effect(settings, i < QUANTA ? 4 << i : 2);
        field[QUANTA].frames = 32;
        field[QUANTA + 1].frames = 1024;
        field[EFFECTS] = in_series(settings, 10);
        field[ONE_IN_SERIES] = in_series(settings, 1);
        field[CHAINS] = strstr(settings, "mod =") ? contend_chains(10, ONE, settings)
                                                  : contend_chains(10, STILL, settings);
        field[TAIL].silent = true;
        measure(field, COUNT);
        printf("| %s |", kinds[k][0]);
        for (int i = 0; i < PLAIN; i++)
            printf(" %.2f× |",
                   field[i].nanoseconds / field[i == EFFECTS ? ONE_IN_SERIES : PLAIN].nanoseconds);
        putchar('\n');
    }
}

static void print_cost(const struct unit_type *type, const char *model) {
    char settings[1024], swept[1200], held[1300];
    const char *keys =
        strcmp(type->name, "iir") == 0 ? "b = [0.1, 0.2, 0.1]; a = [1, -1.2, 0.6];" : "";
    const struct param_info *moved = type->params;
    while (moved->kind != PARAM_NUMBER)
        moved++;
    snprintf(settings, sizeof settings, "type = \"%s\"; %s", type->name, keys);
    if (model)
        snprintf(settings, sizeof settings, "type = \"%s\"; model = \"%s\";", type->name, model);
    snprintf(swept, sizeof swept, "%s mod = { %s = { m = 0.005; }; };", settings, moved->name);
    snprintf(held, sizeof held, "%s %s", swept, type->loudness ? "auto_gain = true;" : "");
    struct contender field[] = {effect(settings, 2), effect(swept, 2), effect(held, 2)};
    measure(field, 3);
    printf("| `%s` %s | %.1f | %.1f |", type->name, model ? model : "", field[0].nanoseconds,
           field[1].nanoseconds);
    if (type->loudness)
        printf(" %.1f", field[2].nanoseconds);
    puts(" |");
}

static void each_effect(const char *folder) {
    (void)folder;
    puts("| effect, at its defaults | as it is | modulated | and `auto_gain` |\n|---|--:|--:|--:|");
    for (int i = 0; registry_at(i)->role == UNIT_EFFECT; i++) {
        const struct unit_type *type = registry_at(i);
        bool models = false;
        FOR_EACH (param, type->params, type->param_count) {
            if (strcmp(param->name, "model") != 0 || !type->key_count)
                continue;
            models = true;
            for (int m = 0; m <= (int)param->max; m++)
                print_cost(type, param->choices[m]);
        }
        if (!models && !type->band_params && strcmp(type->name, "circuit") != 0)
            print_cost(type, NULL);
    }
}

static void changes(const char *folder) {
    (void)folder;
    print_changes();
}

int main(int argc, char **argv) {
    static const struct {
        const char *name;
        void (*run)(const char *folder);
    } sections[] = {{"peers", against_peers},
                    {"scaling", scaling},
                    {"circuit", circuits},
                    {"effects", each_effect},
                    {"changes", changes}};
    if (argc < 2 || !registry_use_path(getenv("SWEEPD_SIMD")))
        return 2;
    printf("Kernels: %s. Stereo, 48 kHz, 256 frames a call, in ns a frame.\n", registry_path());
    for (int i = 0; i < COUNT_OF(sections); i++) {
        if (argc > 2 && strcmp(argv[2], sections[i].name) != 0)
            continue;
        putchar('\n');
        sections[i].run(argv[1]);
    }
    return 0;
}

/* Loads on several threads at once give what a load on its own does. */
#include <glob.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "config/load.h"
#include "tests/unit/suite.h"

enum { THREADS = 4, LOADS = 40 };

static void describe_chain(FILE *out, const struct chain_plan *chain) {
    FOR_EACH (param, chain->params, chain->param_count)
        fprintf(out, "/%s/%s %a\n", chain->name, param->path, param->value);
    FOR_EACH (unit, chain->units, chain->unit_count) {
        for (size_t i = 0; i < unit->data_size; i++)
            fprintf(out, "%02x", ((const unsigned char *)unit->data)[i]);
    }
}

/* The errors, the parameters and the compiled data, as text. The caller frees it. */
static char *describe_load(const char *path) {
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    struct load_report report = {0};
    struct plan *plan = config_load(path, &report);
    FOR_EACH (line, report.errors.lines, report.errors.count)
        fputs(*line, out);
    for (int i = 0; plan && i < plan->chain_count; i++)
        describe_chain(out, &plan->chains[i].plan);
    plan_free(plan);
    arena_free(&report.errors.arena);
    fclose(out);
    return text;
}

struct load_job {
    const glob_t *paths;
    char **wanted;
    uint64_t seed;
    int alike;
    pthread_t thread;
};

static void *load_some(void *user) {
    struct load_job *job = user;
    for (int i = 0; i < LOADS; i++) {
        const int pick = random_below(&job->seed, (int)job->paths->gl_pathc);
        char *got = describe_load(job->paths->gl_pathv[pick]);
        job->alike += strcmp(got, job->wanted[pick]) == 0;
        free(got);
    }
    return NULL;
}

START_TEST(loads_do_not_disturb_each_other) {
    glob_t paths;
    ck_assert_int_eq(glob("config/examples/*.conf", 0, NULL, &paths), 0);
    /* And some that fail: a folder, text that is no config, and no file at all. */
    ck_assert_int_eq(glob("{config,LICENSE}", GLOB_APPEND | GLOB_BRACE, NULL, &paths), 0);
    ck_assert_int_eq(glob("absent", GLOB_APPEND | GLOB_NOCHECK, NULL, &paths), 0);
    char **wanted = calloc(paths.gl_pathc, sizeof *wanted);
    for (size_t i = 0; i < paths.gl_pathc; i++) {
        wanted[i] = describe_load(paths.gl_pathv[i]);
        ck_assert_str_ne(wanted[i], "");
    }

    struct load_job jobs[THREADS];
    for (int i = 0; i < THREADS; i++) {
        jobs[i] = (struct load_job){&paths, wanted, (uint64_t)i};
        ck_assert_int_eq(pthread_create(&jobs[i].thread, NULL, load_some, &jobs[i]), 0);
    }
    FOR_EACH (job, jobs, THREADS) {
        ck_assert_int_eq(pthread_join(job->thread, NULL), 0);
        ck_assert_int_eq(job->alike, LOADS);
    }
    for (size_t i = 0; i < paths.gl_pathc; i++)
        free(wanted[i]);
    free(wanted);
    globfree(&paths);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("config threads");
    TCase *cases = tcase_create("all");
    tcase_set_timeout(cases, 120);
    tcase_add_test(cases, loads_do_not_disturb_each_other);
    suite_add_tcase(suite, cases);
    return suite;
}

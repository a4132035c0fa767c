/* A real core for unit tests, with its own loop, config file and state in a temporary folder. */
#pragma once

#include "daemon/core/core.h"

struct fixture {
    struct core *core;
    sd_event *loop;
    char folder[64];
    char config[96]; /* FOLDER/sweepd.conf */
    char state[96];  /* FOLDER/state */
};

/* Fails the test if the config is bad. Saving the file does not reload it unless `watch` is set. */
struct fixture fixture_open(const char *config_text);
struct fixture fixture_open_watching(const char *config_text);
void fixture_close(struct fixture *fixture); /* removes the folder */

/* Frees the core, which saves, and makes another; on a new config if the text is not NULL. */
void fixture_restart(struct fixture *fixture, const char *config_text);

/* Saves the text as the config, and returns what core_reload() does. */
const char *fixture_reload(struct fixture *fixture, const char *config_text);

/* Runs the loop for this long; with 0, until nothing is ready. */
void fixture_run(struct fixture *fixture, int ms);

/* Runs the loop until the condition holds, and fails the test after 30 s. */
#define FIXTURE_AWAIT(fixture, condition)                                                          \
    for (int waited_ms = 0; !(condition); waited_ms += 2) {                                        \
        ck_assert_msg(waited_ms < 30000, "never came true: %s", #condition);                       \
        fixture_run(fixture, 2);                                                                   \
    }

/* Each fails the test if there is no such address. */
const struct entry *fixture_entry(const struct fixture *fixture, const char *address);
float fixture_get(const struct fixture *fixture, const char *address);
void fixture_set(struct fixture *fixture, const char *address, double value); /* with no glide */

/* A file, by its path below the folder. The text read is the caller's; NULL if there is none. */
void fixture_write(const struct fixture *fixture, const char *name, const char *text);
char *fixture_read(const struct fixture *fixture, const char *name);

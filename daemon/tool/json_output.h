/* `--json`: what a command would show a person, for a program. */
#pragma once

#include <jansson.h>

#include "daemon/tool/tool.h"

void json_output_print(const json_t *json);

/* The whole of a command whose only flag is --json. `fetch` returns NULL, with the cause printed,
 * on failure; `print` shows its result to a person. Returns a TOOL_ status. */
int json_output_run(const struct tool_options *options, int argc, char **argv,
                    json_t *(*fetch)(const struct tool_options *options),
                    void (*print)(const json_t *json));

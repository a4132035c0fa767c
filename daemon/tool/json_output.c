#include "daemon/tool/json_output.h"

#include <string.h>

#include "daemon/base/describe.h"

void json_output_print(const json_t *json) {
    (void)json_dumpf(json, stdout, JSON_INDENT(2) | DESCRIBE_PRECISION);
    putchar('\n');
}

int json_output_run(const struct tool_options *options, int argc, char **argv,
                    json_t *(*fetch)(const struct tool_options *options),
                    void (*print)(const json_t *json)) {
    const bool as_json = argc == 2 && strcmp(argv[1], "--json") == 0;
    if (argc > 1 && !as_json)
        return TOOL_USAGE;
    json_t *json = fetch(options);
    if (!json)
        return TOOL_FAILED;
    (as_json ? json_output_print : print)(json);
    json_decref(json);
    return TOOL_DONE;
}

#include "daemon/tool/status_text.h"

#include "daemon/tool/remote.h"

void status_print(const json_t *status) {
    const json_t *problems = json_object_get(status, "problems");
    for (size_t i = 0; i < json_array_size(problems); i++) {
        remote_print_text(stdout, json_string_value(json_array_get(problems, i)));
        putchar('\n');
    }
    if (json_array_size(problems) == 0)
        puts("No problems.");
}

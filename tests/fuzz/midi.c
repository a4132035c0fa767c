/* Any bytes, also taken as packets, give only events that event.h allows. Each such event, written
 * out again, is read as itself. */
#include <stdlib.h>
#include <string.h>

#include "daemon/midi/parser.h"
#include "tests/fuzz/fuzz.h"

static void keep(void *user, struct midi_event event) {
    *(struct midi_event *)user = event;
}

static void check(void *user, struct midi_event event) {
    static const char kinds[] = "\x80\x90\xb0\xc0\xd0\xe0\xf2\xf8\xfa\xfb\xfc";
    const int kind = midi_event_kind(event);
    if (!kind || !strchr(kinds, kind) || event.number > 127 || event.value > 127 ||
        (kind == MIDI_NOTE_ON && !event.value))
        abort();
    struct midi_event again = {0};
    midi_parse_bytes(&(struct midi_reader){keep, &again},
                     (const uint8_t[]){event.status, event.number, event.value},
                     (size_t)midi_message_size(event.status));
    if (again.status != event.status || again.number != event.number || again.value != event.value)
        abort();
    ++*(size_t *)user;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    size_t from_bytes = 0, from_packets = 0;
    midi_parse_bytes(&(struct midi_reader){check, &from_bytes}, data, size);
    midi_parse_ump(&(struct midi_reader){check, &from_packets}, data, size);
    if (from_bytes > size || from_packets > size * 3 / 8)
        abort();
    return 0;
}

#include "daemon/control/midi_watch.h"

void midi_watch_remove(struct midi_watch *watch, const struct client *client) {
    const int count = watch->count;
    watch->count = 0;
    for (int i = 0; i < count; i++) {
        struct client *each = watch->clients[i];
        if (each != client && client_replies(each))
            watch->clients[watch->count++] = each;
        else
            client_release(each);
    }
}

void midi_watch_add(struct midi_watch *watch, struct client *client) {
    client_hold(client);
    midi_watch_remove(watch, client);
    if (watch->count == MAX_MIDI_WATCHERS) {
        client_tell_error(watch->clients[0], MIDI_LINE_ADDRESS,
                          "8 others are watching now, which is the limit", true);
        midi_watch_remove(watch, watch->clients[0]);
    }
    watch->clients[watch->count++] = client;
}

void midi_watch_clear(struct midi_watch *watch) {
    while (watch->count)
        client_release(watch->clients[--watch->count]);
}

void midi_watch_tell(const struct midi_watch *watch, const char *line) {
    const struct argument text = {ARGUMENT_TEXT, .text = line};
    for (int i = 0; i < watch->count; i++)
        client_answer(watch->clients[i], &(struct message){MIDI_LINE_ADDRESS, &text, 1});
}

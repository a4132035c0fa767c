#include "daemon/pipewire/sequencer.h"

#include <alsa/asoundlib.h>
#include <sys/epoll.h>

#include "daemon/base/log.h"

enum { MOST_AT_ONCE = 4096, QUEUED_EVENTS = 2000 };

struct subscription {
    struct subscription *next;
    uint32_t serial; /* of PipeWire's port: a device that is plugged in again has a new one */
    int client, port;
    bool made, wanted;
};

static int on_readable(sd_event_source *source, int fd, uint32_t events, void *user) {
    (void)source, (void)fd, (void)events;
    const struct sequencer *sequencer = user;
    snd_seq_event_t *event = NULL;
    /* What the library has read ahead must go now: the descriptor says nothing of it. */
    for (int i = 0; (i < MOST_AT_ONCE || snd_seq_event_input_pending(sequencer->handle, 0)) &&
                    snd_seq_event_input(sequencer->handle, &event) >= 0;
         i++) {
        const snd_seq_ev_ctrl_t *control = &event->data.control;
        const uint8_t channel = control->channel & 0x0f, value = control->value & 0x7f;
        if (event->type == SND_SEQ_EVENT_CONTROLLER)
            sequencer->take(sequencer->user, (struct midi_event){MIDI_CMD_CONTROL | channel,
                                                                 control->param & 0x7f, value});
        else if (event->type == SND_SEQ_EVENT_PGMCHANGE)
            sequencer->take(sequencer->user,
                            (struct midi_event){MIDI_CMD_PGM_CHANGE | channel, value});
    }
    return 0;
}

static void keep_quiet(const char *file, int line, const char *function, int error,
                       const char *format, ...) {
    (void)file, (void)line, (void)function, (void)error, (void)format;
}

static bool connect_client(struct sequencer *sequencer) {
    struct pollfd watched;
    snd_lib_error_set_handler(keep_quiet);
    const int result = snd_seq_open(&sequencer->handle, "hw", SND_SEQ_OPEN_INPUT, SND_SEQ_NONBLOCK);
    snd_config_update_free_global();
    if (result < 0) {
        log_line(LOG_INFO, "cannot open the ALSA sequencer (%s); MIDI comes through PipeWire",
                 snd_strerror(result));
        return false;
    }
    snd_seq_set_client_name(sequencer->handle, "sweepd");
    snd_seq_set_client_pool_input(sequencer->handle, QUEUED_EVENTS);
    snd_seq_set_client_event_filter(sequencer->handle, SND_SEQ_EVENT_CONTROLLER);
    snd_seq_set_client_event_filter(sequencer->handle, SND_SEQ_EVENT_PGMCHANGE);
    sequencer->port = snd_seq_create_simple_port(
        sequencer->handle, "input", SND_SEQ_PORT_CAP_WRITE | SND_SEQ_PORT_CAP_NO_EXPORT,
        SND_SEQ_PORT_TYPE_MIDI_GENERIC | SND_SEQ_PORT_TYPE_APPLICATION);
    if (sequencer->port >= 0 &&
        snd_seq_poll_descriptors(sequencer->handle, &watched, 1, POLLIN) == 1 &&
        sd_event_add_io(sequencer->loop, &sequencer->source, watched.fd, EPOLLIN, on_readable,
                        sequencer) >= 0)
        return true;
    snd_seq_close(sequencer->handle);
    sequencer->handle = NULL;
    return false;
}

/* From a path such as "alsa:seq:default:client_24:capture_0". */
static bool read_address(const char *path, int *client, int *port) {
    const char *client_text = strstr(path, ":client_"), *port_text = strstr(path, ":capture_");
    if (!spa_strstartswith(path, "alsa:seq:") || !client_text || !port_text)
        return false;
    *client = (int)strtol(client_text + strlen(":client_"), NULL, 10);
    *port = (int)strtol(port_text + strlen(":capture_"), NULL, 10);
    return true;
}

bool sequencer_want(struct sequencer *sequencer, const struct map_port *port) {
    int client = 0, number = 0;
    if (!read_address(port->path, &client, &number))
        return false;
    struct subscription *found = sequencer->subscriptions;
    while (found && (found->client != client || found->port != number))
        found = found->next;
    if (!found) {
        if (!(found = malloc(sizeof *found)))
            return false;
        *found = (struct subscription){sequencer->subscriptions, 0, client, number};
        sequencer->subscriptions = found;
    }
    if (found->serial != port->serial && (sequencer->handle || connect_client(sequencer))) {
        snd_seq_disconnect_from(sequencer->handle, sequencer->port, client, number);
        found->made = snd_seq_connect_from(sequencer->handle, sequencer->port, client, number) >= 0;
    }
    found->serial = port->serial;
    found->wanted = true;
    return found->made;
}

void sequencer_drop_unwanted(struct sequencer *sequencer) {
    for (struct subscription **place = &sequencer->subscriptions, *each; (each = *place);) {
        if (each->wanted) {
            each->wanted = false;
            place = &each->next;
            continue;
        }
        if (each->made)
            snd_seq_disconnect_from(sequencer->handle, sequencer->port, each->client, each->port);
        *place = each->next;
        free(each);
    }
}

void sequencer_close(struct sequencer *sequencer) {
    while (sequencer->subscriptions)
        sequencer_drop_unwanted(sequencer);
    sd_event_source_disable_unref(sequencer->source);
    if (sequencer->handle)
        snd_seq_close(sequencer->handle);
}

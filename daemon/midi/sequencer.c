#include "daemon/midi/sequencer.h"

#include <alsa/asoundlib.h>
#include <sys/epoll.h>

#include "daemon/base/log.h"

enum { MOST_AT_ONCE = 4096, QUEUED_EVENTS = 2000 };

struct subscription {
    struct subscription *next;
    uint32_t serial;
    int client, port;
    bool made, wanted;
};

struct sequencer {
    sd_event *loop;
    void (*take)(void *user, struct midi_event event);
    void *user;

    snd_seq_t *alsa; /* opened when first needed */
    int port;
    sd_event_source *source;
    struct subscription *subscriptions;
};

static int on_readable(sd_event_source *source, int fd, uint32_t events, void *user) {
    (void)source, (void)fd, (void)events;
    const struct sequencer *sequencer = user;
    snd_seq_event_t *event = NULL;
    /* What the library has read ahead must go now: the descriptor says nothing of it. */
    for (int i = 0; (i < MOST_AT_ONCE || snd_seq_event_input_pending(sequencer->alsa, 0)) &&
                    snd_seq_event_input(sequencer->alsa, &event) >= 0;
         i++) {
        const snd_seq_ev_ctrl_t *control = &event->data.control;
        const uint8_t channel = control->channel & 0x0f, value = control->value & 0x7f;
        if (event->type == SND_SEQ_EVENT_CONTROLLER)
            sequencer->take(sequencer->user, (struct midi_event){MIDI_CONTROL_CHANGE | channel,
                                                                 control->param & 0x7f, value});
        else if (event->type == SND_SEQ_EVENT_PGMCHANGE)
            sequencer->take(sequencer->user,
                            (struct midi_event){MIDI_PROGRAM_CHANGE | channel, value});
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
    const int result = snd_seq_open(&sequencer->alsa, "hw", SND_SEQ_OPEN_INPUT, SND_SEQ_NONBLOCK);
    snd_config_update_free_global();
    if (result < 0) {
        log_line(LOG_INFO, "cannot open the ALSA sequencer (%s); MIDI comes through PipeWire",
                 snd_strerror(result));
        return false;
    }
    snd_seq_set_client_name(sequencer->alsa, "sweepd");
    snd_seq_set_client_pool_input(sequencer->alsa, QUEUED_EVENTS);
    snd_seq_set_client_event_filter(sequencer->alsa, SND_SEQ_EVENT_CONTROLLER);
    snd_seq_set_client_event_filter(sequencer->alsa, SND_SEQ_EVENT_PGMCHANGE);
    sequencer->port = snd_seq_create_simple_port(
        sequencer->alsa, "input", SND_SEQ_PORT_CAP_WRITE | SND_SEQ_PORT_CAP_NO_EXPORT,
        SND_SEQ_PORT_TYPE_MIDI_GENERIC | SND_SEQ_PORT_TYPE_APPLICATION);
    if (sequencer->port >= 0 &&
        snd_seq_poll_descriptors(sequencer->alsa, &watched, 1, POLLIN) == 1 &&
        sd_event_add_io(sequencer->loop, &sequencer->source, watched.fd, EPOLLIN, on_readable,
                        sequencer) >= 0)
        return true;
    snd_seq_close(sequencer->alsa);
    sequencer->alsa = NULL;
    return false;
}

bool sequencer_want(struct sequencer *sequencer, int client, int port, uint32_t serial) {
    struct subscription *found = sequencer->subscriptions;
    while (found && (found->client != client || found->port != port))
        found = found->next;
    if (!found) {
        if (!(found = malloc(sizeof *found)))
            return false;
        *found = (struct subscription){sequencer->subscriptions, 0, client, port};
        sequencer->subscriptions = found;
    }
    if (found->serial != serial && (sequencer->alsa || connect_client(sequencer))) {
        snd_seq_disconnect_from(sequencer->alsa, sequencer->port, client, port);
        found->made = snd_seq_connect_from(sequencer->alsa, sequencer->port, client, port) >= 0;
    }
    found->serial = serial;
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
            snd_seq_disconnect_from(sequencer->alsa, sequencer->port, each->client, each->port);
        *place = each->next;
        free(each);
    }
}

struct sequencer *sequencer_new(sd_event *loop, void (*take)(void *user, struct midi_event event),
                                void *user) {
    struct sequencer *sequencer = malloc(sizeof *sequencer);
    if (sequencer)
        *sequencer = (struct sequencer){.loop = loop, .take = take, .user = user};
    return sequencer;
}

void sequencer_free(struct sequencer *sequencer) {
    if (!sequencer)
        return;
    while (sequencer->subscriptions)
        sequencer_drop_unwanted(sequencer);
    sd_event_source_disable_unref(sequencer->source);
    if (sequencer->alsa)
        snd_seq_close(sequencer->alsa);
    free(sequencer);
}

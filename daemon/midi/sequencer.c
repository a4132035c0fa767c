#include "daemon/midi/sequencer.h"

#include <alsa/asoundlib.h>
#include <sys/epoll.h>

#include "daemon/base/clock.h"
#include "daemon/base/log.h"
#include "daemon/midi/parser.h"

enum { MOST_AT_ONCE = 4096, QUEUED_EVENTS = 2000 };
enum { THROUGH_CLIENT = 14, LONGEST_MESSAGE = 12 /* a parameter number: four control changes */ };

struct subscription {
    struct subscription *next;
    struct sequencer_port port;
    bool made, wanted;
};

struct sequencer {
    sd_event *loop;
    struct sequencer_events events;
    struct subscription *subscriptions;
    bool clock;

    snd_seq_t *alsa; /* opened when first needed */
    snd_midi_event_t *coder;
    int input, output;
    sd_event_source *source;
    struct midi_batch batch;
};

static void add(void *user, struct midi_event event) {
    midi_batch_add(user, event);
}

/* The kernel stamps events only from a running queue, whose timer would tick all the time. */
static void decode(struct sequencer *sequencer, const snd_seq_event_t *event) {
    uint8_t bytes[LONGEST_MESSAGE];
    const long size = snd_midi_event_decode(sequencer->coder, bytes, sizeof bytes, event);
    const struct midi_reader reader = {add, &sequencer->batch,
                                       (uint16_t)(event->source.client << 8 | event->source.port),
                                       clock_now()};
    if (size > 0)
        midi_parse_bytes(&reader, bytes, (size_t)size);
}

void sequencer_read(struct sequencer *sequencer) {
    if (!sequencer->alsa)
        return;
    midi_batch_clear(&sequencer->batch);
    /* What the library has read ahead must go now: the descriptor says nothing of it. */
    for (int i = 0; i < MOST_AT_ONCE || snd_seq_event_input_pending(sequencer->alsa, 0); i++) {
        snd_seq_event_t *event = NULL;
        const int result = snd_seq_event_input(sequencer->alsa, &event);
        if (result < 0) {
            sequencer->batch.lost |= result == -ENOSPC; /* the kernel has emptied its queue */
            break;
        }
        decode(sequencer, event);
    }
    sequencer->events.take(sequencer->events.user, &sequencer->batch);
}

static int on_readable(sd_event_source *source, int fd, uint32_t events, void *user) {
    (void)source, (void)fd, (void)events;
    sequencer_read(user);
    return 0;
}

static bool has_outputs(const struct sequencer *sequencer) {
    const struct subscription *each = sequencer->subscriptions;
    while (each && !(each->made && each->port.output))
        each = each->next;
    return each;
}

void sequencer_send(struct sequencer *sequencer, const struct midi_event *events, int count) {
    if (!has_outputs(sequencer))
        return;
    FOR_EACH (each, events, count) {
        const uint8_t bytes[] = {each->status, each->number, each->value};
        snd_seq_event_t event = {0};
        snd_midi_event_reset_encode(sequencer->coder);
        snd_midi_event_encode(sequencer->coder, bytes, midi_message_size(each->status), &event);
        snd_seq_ev_set_source(&event, sequencer->output);
        snd_seq_ev_set_subs(&event);
        snd_seq_ev_set_direct(&event);
        snd_seq_event_output_direct(sequencer->alsa, &event);
    }
}

static void set_filter(const struct sequencer *sequencer) {
    static const uint8_t types[] = {
        SND_SEQ_EVENT_NOTEOFF,   SND_SEQ_EVENT_NOTEON,    SND_SEQ_EVENT_CONTROLLER,
        SND_SEQ_EVENT_CONTROL14, SND_SEQ_EVENT_PGMCHANGE, SND_SEQ_EVENT_CHANPRESS,
        SND_SEQ_EVENT_PITCHBEND, SND_SEQ_EVENT_SONGPOS,   SND_SEQ_EVENT_START,
        SND_SEQ_EVENT_CONTINUE,  SND_SEQ_EVENT_STOP,
    };
    snd_seq_client_info_t *info = NULL;
    if (snd_seq_client_info_malloc(&info) < 0)
        return;
    if (snd_seq_get_client_info(sequencer->alsa, info) >= 0) {
        snd_seq_client_info_event_filter_clear(info);
        FOR_EACH (type, types, COUNT_OF(types))
            snd_seq_client_info_event_filter_add(info, *type);
        if (sequencer->clock)
            snd_seq_client_info_event_filter_add(info, SND_SEQ_EVENT_CLOCK);
        snd_seq_set_client_info(sequencer->alsa, info);
    }
    snd_seq_client_info_free(info);
}

void sequencer_want_clock(struct sequencer *sequencer, bool wanted) {
    const bool changed = sequencer->clock != wanted;
    sequencer->clock = wanted;
    if (changed && sequencer->alsa)
        set_filter(sequencer);
}

static void keep_quiet(const char *file, int line, const char *function, int error,
                       const char *format, ...) {
    (void)file, (void)line, (void)function, (void)error, (void)format;
}

/* Not exported, so PipeWire does not show it, and the daemon never finds its own. */
static int add_port(snd_seq_t *alsa, const char *name, unsigned capability) {
    return snd_seq_create_simple_port(alsa, name, capability | SND_SEQ_PORT_CAP_NO_EXPORT,
                                      SND_SEQ_PORT_TYPE_MIDI_GENERIC |
                                          SND_SEQ_PORT_TYPE_APPLICATION);
}

static bool connect_client(struct sequencer *sequencer) {
    struct pollfd watched;
    snd_lib_error_set_handler(keep_quiet);
    const int result = snd_seq_open(&sequencer->alsa, "hw", SND_SEQ_OPEN_DUPLEX, SND_SEQ_NONBLOCK);
    snd_config_update_free_global();
    if (result < 0) {
        log_line(LOG_INFO, "cannot open the ALSA sequencer (%s); MIDI comes through PipeWire",
                 snd_strerror(result));
        return false;
    }
    snd_seq_set_client_name(sequencer->alsa, "sweepd");
    snd_seq_set_client_pool_input(sequencer->alsa, QUEUED_EVENTS);
    set_filter(sequencer);
    sequencer->input = add_port(sequencer->alsa, "input", SND_SEQ_PORT_CAP_WRITE);
    sequencer->output = add_port(sequencer->alsa, "output", SND_SEQ_PORT_CAP_READ);
    if (sequencer->input >= 0 && sequencer->output >= 0 &&
        snd_seq_poll_descriptors(sequencer->alsa, &watched, 1, POLLIN) == 1 &&
        sd_event_add_io(sequencer->loop, &sequencer->source, watched.fd, EPOLLIN, on_readable,
                        sequencer) >= 0)
        return true;
    snd_seq_close(sequencer->alsa);
    sequencer->alsa = NULL;
    return false;
}

static void subscribe(struct sequencer *sequencer, struct subscription *subscription) {
    const struct sequencer_port port = subscription->port;
    if (!sequencer->alsa && !connect_client(sequencer))
        return;
    snd_seq_t *alsa = sequencer->alsa;
    subscription->made =
        (port.output ? snd_seq_connect_to(alsa, sequencer->output, port.client, port.number)
                     : snd_seq_connect_from(alsa, sequencer->input, port.client, port.number)) >= 0;
    if (subscription->made)
        sequencer->events.came(sequencer->events.user, port.output);
}

static void unsubscribe(const struct sequencer *sequencer, struct subscription *subscription) {
    const struct sequencer_port port = subscription->port;
    if (!subscription->made)
        return;
    subscription->made = false;
    if (port.output) {
        snd_seq_disconnect_to(sequencer->alsa, sequencer->output, port.client, port.number);
    } else {
        snd_seq_disconnect_from(sequencer->alsa, sequencer->input, port.client, port.number);
        sequencer->events.input_went(sequencer->events.user);
    }
}

bool sequencer_want(struct sequencer *sequencer, struct sequencer_port port) {
    struct subscription *found = sequencer->subscriptions;
    while (found && (found->port.client != port.client || found->port.number != port.number ||
                     found->port.output != port.output))
        found = found->next;
    if (!found) {
        if (!(found = malloc(sizeof *found)))
            return false;
        *found = (struct subscription){sequencer->subscriptions};
        sequencer->subscriptions = found;
    }
    if (found->port.serial != port.serial) {
        unsubscribe(sequencer, found);
        found->port = port;
        subscribe(sequencer, found);
    }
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
        unsubscribe(sequencer, each);
        *place = each->next;
        free(each);
    }
}

bool sequencer_client_echoes(int client) {
    return client == THROUGH_CLIENT;
}

struct sequencer *sequencer_new(sd_event *loop, struct sequencer_events events) {
    struct sequencer *sequencer = calloc(1, sizeof *sequencer);
    if (!sequencer || snd_midi_event_new(LONGEST_MESSAGE, &sequencer->coder) < 0) {
        free(sequencer);
        return NULL;
    }
    snd_midi_event_no_status(sequencer->coder, true);
    sequencer->loop = loop;
    sequencer->events = events;
    return sequencer;
}

void sequencer_free(struct sequencer *sequencer) {
    if (!sequencer)
        return;
    for (struct subscription *each; (each = sequencer->subscriptions);) {
        sequencer->subscriptions = each->next;
        free(each);
    }
    sd_event_source_disable_unref(sequencer->source);
    if (sequencer->alsa)
        snd_seq_close(sequencer->alsa);
    snd_midi_event_free(sequencer->coder);
    free(sequencer);
}

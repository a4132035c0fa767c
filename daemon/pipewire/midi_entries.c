#include "daemon/pipewire/midi_entries.h"

#include <spa/control/control.h>
#include <spa/pod/builder.h>
#include <spa/pod/iter.h>

#include "daemon/base/clock.h"
#include "daemon/midi/parser.h"

/* From PipeWire 1.4, an entry may be a Universal MIDI Packet. */
enum { CONTROL_UMP = 4 };

/* A receiver's buffer may be of 4096 bytes, and have other senders' entries too. */
enum { MOST_WRITTEN = 2048, ENTRY_SIZE = sizeof(struct spa_pod_control) + 8 };

struct reading {
    struct midi_intake *intake;
    struct midi_batch *batch;
};

static void add(void *user, struct midi_event event) {
    const struct reading *reading = user;
    if (event.status == MIDI_CLOCK && !reading->intake->clock)
        return;
    event.time = reading->intake->latest = SPA_MAX(event.time, reading->intake->latest);
    midi_batch_add(reading->batch, event);
}

/* A device's buffer holds what came during the cycle before this one. */
static uint64_t time_of(const struct spa_io_clock *clock, uint32_t offset) {
    if (!clock->rate.denom || offset > clock->duration)
        return clock->nsec;
    const uint64_t age = (clock->duration - offset) * SECOND / clock->rate.denom;
    return clock->nsec - SPA_MIN(age, clock->nsec);
}

void midi_entries_read(struct midi_intake *intake, const struct spa_data *data,
                       const struct spa_io_clock *clock, uint64_t now, struct midi_batch *batch) {
    const struct spa_chunk chunk = *data->chunk;
    struct spa_pod *pod =
        data->data ? spa_pod_from_data(data->data, data->maxsize, chunk.offset, chunk.size) : NULL;
    if (!pod || !spa_pod_is_sequence(pod)) {
        batch->lost |= chunk.size > data->maxsize;
        return;
    }
    struct reading reading = {intake, batch};
    struct spa_pod_control *entry;
    SPA_POD_SEQUENCE_FOREACH ((struct spa_pod_sequence *)pod, entry) {
        const uint64_t time = time_of(clock, entry->offset);
        const struct midi_reader reader = {add, &reading, 0, SPA_MIN(time, now)};
        const uint8_t *bytes = SPA_POD_BODY_CONST(&entry->value);
        if (entry->type == SPA_CONTROL_Midi)
            midi_parse_bytes(&reader, bytes, SPA_POD_BODY_SIZE(&entry->value));
        else if (entry->type == CONTROL_UMP)
            midi_parse_ump(&reader, bytes, SPA_POD_BODY_SIZE(&entry->value));
    }
}

/* As bytes. For a receiver that takes only UMP, the mixer on its port converts them. */
int midi_entries_write(const struct spa_data *data, const struct midi_event *events, int count) {
    const uint32_t room = data->data ? SPA_MIN(data->maxsize, (uint32_t)MOST_WRITTEN) : 0;
    struct spa_pod_builder builder = SPA_POD_BUILDER_INIT(data->data, room);
    struct spa_pod_frame sequence;
    int written = 0;
    spa_pod_builder_push_sequence(&builder, &sequence, 0);
    for (; written < count && builder.state.offset + ENTRY_SIZE <= room; written++) {
        const struct midi_event event = events[written];
        spa_pod_builder_control(&builder, 0, SPA_CONTROL_Midi);
        spa_pod_builder_bytes(&builder, (const uint8_t[]){event.status, event.number, event.value},
                              (uint32_t)midi_message_size(event.status));
    }
    const bool whole = spa_pod_builder_pop(&builder, &sequence);
    *data->chunk = (struct spa_chunk){.size = whole ? builder.state.offset : 0, .stride = 1};
    return written;
}

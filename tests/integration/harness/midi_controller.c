/* midi_controller NAME bytes|ump: a PipeWire node with a MIDI output and a MIDI input, for midi.py.
 * It takes lines on its standard input:
 *
 *     add NANOSECONDS TYPE HEX    puts an entry of that control type in the score
 *     play                        plays the score, and then answers with the time of its 0
 *     received                    answers with TYPE:HEX for each entry since the last time
 */
#include <pipewire/pipewire.h>
#include <semaphore.h>
#include <spa/control/control.h>
#include <spa/param/buffers.h>
#include <spa/pod/builder.h>
#include <spa/pod/iter.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

enum { CONTROL_UMP = 4 };
enum { BUFFER_SIZE = 32768, ENTRY_HEADER = 16, MOST_ENTRIES = 1 << 18, MOST_BYTES = 1 << 22 };

struct entry {
    uint64_t time;
    uint32_t type, size;
    const uint8_t *bytes;
};

struct score {
    struct entry entries[MOST_ENTRIES];
    uint8_t bytes[MOST_BYTES];
    size_t used;
    atomic_int count;
};

static struct {
    void *output, *input;
    bool ump;
    struct score sent, received;
    atomic_bool playing;
    sem_t played;
    int next;
    uint64_t zero;
} self;

static void append(struct score *score, struct entry entry) {
    if (score->count == MOST_ENTRIES || score->used + entry.size > MOST_BYTES)
        abort();
    entry.bytes = memcpy(score->bytes + score->used, entry.bytes, entry.size);
    score->used += entry.size;
    score->entries[score->count] = entry;
    score->count++;
}

static void receive(void) {
    struct pw_buffer *buffer = pw_filter_dequeue_buffer(self.input);
    if (!buffer)
        return;
    const struct spa_data *data = buffer->buffer->datas;
    struct spa_pod *pod =
        spa_pod_from_data(data->data, data->maxsize, data->chunk->offset, data->chunk->size);
    struct spa_pod_control *each;
    if (pod && spa_pod_is_sequence(pod)) {
        SPA_POD_SEQUENCE_FOREACH ((struct spa_pod_sequence *)pod, each) {
            if (!self.ump || each->type == CONTROL_UMP)
                append(&self.received,
                       (struct entry){0, each->type, SPA_POD_BODY_SIZE(&each->value),
                                      SPA_POD_BODY(&each->value)});
        }
    }
    pw_filter_queue_buffer(self.input, buffer);
}

/* As from a device, a cycle carries what happened in the time of one cycle before its start. */
static void play(struct spa_pod_builder *builder, const struct spa_io_clock *clock) {
    const double frame = 1e9 / clock->rate.denom;
    const uint64_t start = clock->nsec - (uint64_t)((double)clock->duration * frame);
    if (!self.zero) {
        self.zero = start;
    } else if (self.next == self.sent.count) {
        self.playing = false;
        sem_post(&self.played);
        return;
    }
    for (; self.next < self.sent.count; self.next++) {
        const struct entry *entry = &self.sent.entries[self.next];
        const double offset = (double)(int64_t)(self.zero + entry->time - start) / frame + 0.5;
        if (offset >= (double)clock->duration ||
            builder->state.offset + ENTRY_HEADER + SPA_ROUND_UP_N(entry->size, 8) > builder->size)
            break;
        spa_pod_builder_control(builder, offset > 0 ? (uint32_t)offset : 0, entry->type);
        spa_pod_builder_bytes(builder, entry->bytes, entry->size);
    }
}

static void on_process(void *user, struct spa_io_position *position) {
    (void)user;
    static uint64_t nowhere[BUFFER_SIZE / sizeof(uint64_t)];
    struct pw_buffer *buffer = pw_filter_dequeue_buffer(self.output);
    struct spa_data *data = buffer ? buffer->buffer->datas : NULL;
    struct spa_pod_builder builder;
    struct spa_pod_frame sequence;
    receive();
    spa_pod_builder_init(&builder, data ? data->data : nowhere,
                         data ? SPA_MIN(data->maxsize, sizeof nowhere) : sizeof nowhere);
    spa_pod_builder_push_sequence(&builder, &sequence, 0);
    if (self.playing)
        play(&builder, &position->clock);
    spa_pod_builder_pop(&builder, &sequence);
    if (buffer) {
        *data->chunk = (struct spa_chunk){.size = builder.state.offset, .stride = 1};
        pw_filter_queue_buffer(self.output, buffer);
    }
}

static void *add_port(struct pw_filter *filter, enum pw_direction direction) {
    uint8_t bytes[256];
    struct spa_pod_builder builder = SPA_POD_BUILDER_INIT(bytes, sizeof bytes);
    const struct spa_pod *buffers = spa_pod_builder_add_object(
        &builder, SPA_TYPE_OBJECT_ParamBuffers, SPA_PARAM_Buffers, SPA_PARAM_BUFFERS_buffers,
        SPA_POD_CHOICE_RANGE_Int(2, 1, 32), SPA_PARAM_BUFFERS_blocks, SPA_POD_Int(1),
        SPA_PARAM_BUFFERS_size, SPA_POD_CHOICE_RANGE_Int(BUFFER_SIZE, BUFFER_SIZE, INT32_MAX),
        SPA_PARAM_BUFFERS_stride, SPA_POD_Int(1));
    return pw_filter_add_port(
        filter, direction, PW_FILTER_PORT_FLAG_MAP_BUFFERS, 1,
        pw_properties_new(PW_KEY_FORMAT_DSP, self.ump ? "32 bit raw UMP" : "8 bit raw midi",
                          PW_KEY_PORT_NAME, direction == PW_DIRECTION_INPUT ? "in" : "out", NULL),
        &buffers, 1);
}

static void add(char *text) {
    static uint8_t bytes[BUFFER_SIZE / 2];
    struct entry entry = {.time = strtoull(text, &text, 10), .bytes = bytes};
    entry.type = (uint32_t)strtoul(text, &text, 10);
    for (text++; text[0] && text[1] && entry.size < sizeof bytes; text += 2)
        bytes[entry.size++] = (uint8_t)strtoul((char[]){text[0], text[1], 0}, NULL, 16);
    append(&self.sent, entry);
}

static void play_score(void) {
    self.next = 0;
    self.zero = 0;
    self.playing = true;
    while (sem_wait(&self.played) < 0)
        continue;
    self.sent.count = 0;
    self.sent.used = 0;
    printf("%" PRIu64 "\n", self.zero);
}

static void print_received(void) {
    static int told;
    for (const int count = self.received.count; told < count; told++) {
        const struct entry *entry = &self.received.entries[told];
        printf(" %u:", entry->type);
        for (uint32_t i = 0; i < entry->size; i++)
            printf("%02x", entry->bytes[i]);
    }
    putchar('\n');
}

int main(int argc, char **argv) {
    static const struct pw_filter_events events = {PW_VERSION_FILTER_EVENTS, .process = on_process};
    static char line[BUFFER_SIZE + 64];
    if (argc != 3)
        return 2;
    pw_init(NULL, NULL);
    /* Older releases know no UMP, but pass its entries on. */
    self.ump = spa_streq(argv[2], "ump") && strverscmp(pw_get_library_version(), "1.4") >= 0;
    sem_init(&self.played, 0, 0);
    struct pw_thread_loop *loop = pw_thread_loop_new("controller", NULL);
    struct pw_filter *filter =
        pw_filter_new_simple(pw_thread_loop_get_loop(loop), argv[1],
                             pw_properties_new(PW_KEY_NODE_NAME, argv[1], PW_KEY_MEDIA_TYPE, "Midi",
                                               PW_KEY_NODE_ALWAYS_PROCESS, "true", NULL),
                             &events, NULL);
    self.output = add_port(filter, PW_DIRECTION_OUTPUT);
    self.input = add_port(filter, PW_DIRECTION_INPUT);
    if (pw_filter_connect(filter, PW_FILTER_FLAG_RT_PROCESS, NULL, 0) < 0 ||
        pw_thread_loop_start(loop) < 0)
        return 1;
    while (fgets(line, sizeof line, stdin)) {
        if (spa_strstartswith(line, "add "))
            add(line + strlen("add "));
        else if (spa_streq(line, "play\n"))
            play_score();
        else
            print_received();
        fflush(stdout);
    }
    _Exit(0);
}

#include "daemon/tool/remote.h"

#include <errno.h>
#include <float.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "daemon/osc/framing.h"
#include "daemon/tool/remote_find.h"

enum { READ_SIZE = 16384, FOR_EVER = -1 };

struct conversation {
    const struct remote_request *request;
    struct remote_place place;
    int fd;
    bool heard, synced, failed;
    struct deframer deframer;
};

static bool leaving;

void remote_leave(void) {
    leaving = true;
}

void remote_print_text(FILE *stream, const char *text) {
    for (const unsigned char *at = (const unsigned char *)text; *at; at++) {
        const bool c1_control = at[0] == 0xc2 && at[1] >= 0x80 && at[1] < 0xa0;
        const bool control = c1_control || (*at < ' ' && *at != '\n') || *at == 0x7f;
        at += c1_control;
        (void)fputc(control ? '?' : *at, stream);
    }
}

/* The fewest digits that give the same float back. */
static void print_number(float number) {
    char text[32];
    for (int digits = FLT_DIG; digits <= FLT_DECIMAL_DIG; digits++) {
        (void)snprintf(text, sizeof text, "%.*g", digits, number);
        if (strtof(text, NULL) == number)
            break;
    }
    (void)fputs(text, stdout);
}

void remote_print_value(void *user, const struct message *message) {
    (void)user;
    remote_print_text(stdout, message->address);
    for (int i = 0; i < message->count; i++) {
        putchar(' ');
        if (message->arguments[i].kind == ARGUMENT_TEXT)
            remote_print_text(stdout, message->arguments[i].text);
        else
            print_number((float)message->arguments[i].number);
    }
    putchar('\n');
}

static void print_error(const struct remote_request *request, const struct message *message) {
    if (message->count != 2 || message->arguments[0].kind != ARGUMENT_TEXT ||
        message->arguments[1].kind != ARGUMENT_TEXT)
        return;
    const char *subject = message->arguments[0].text;
    const char *text = message->arguments[1].text;
    if (strcmp(subject, "/sweepd/get") == 0 && request->count > 0)
        subject = request->arguments[0].text;

    if (strcmp(subject, "/sweepd/reload") == 0) {
        (void)fputs("sweepctl: the reload failed, and nothing changed\n", stderr);
    } else {
        (void)fputs("sweepctl: ", stderr);
        remote_print_text(stderr, subject ? subject : "");
        (void)fputs(subject && *subject ? ": " : "", stderr);
    }
    remote_print_text(stderr, text);
    if (!*text || text[strlen(text) - 1] != '\n')
        (void)fputc('\n', stderr);
}

static const char *on_message(void *user, const struct message *message, uint64_t time_tag) {
    (void)time_tag;
    struct conversation *conversation = user;
    const struct remote_request *request = conversation->request;
    conversation->heard = true;
    if (strcmp(message->address, "/sweepd/synced") == 0) {
        conversation->synced = true;
    } else if (strcmp(message->address, "/sweepd/error") == 0) {
        print_error(request, message);
        conversation->failed = true;
    } else if (request->answer) {
        request->answer(request->user, message);
    }
    return NULL;
}

/* Returns the size, or 0 if it is too large. */
static size_t encode(const struct message *message, unsigned char *framed) {
    static _Alignas(8) char packet[OSC_MAX_PACKET];
    lo_message built = lo_message_new();
    FOR_EACH (argument, message->arguments, built ? message->count : 0) {
        if (argument->kind == ARGUMENT_TEXT)
            lo_message_add_string(built, argument->text);
        else
            lo_message_add_double(built, argument->number);
    }
    const size_t size = packet_encode(message->address, built, packet);
    return size ? frame(FRAMING_SLIP, packet, size, framed) : 0;
}

static const char *send_message(int fd, const char *address, const struct argument *arguments,
                                int count) {
    static unsigned char framed[FRAMED_SIZE(OSC_MAX_PACKET)];
    const size_t size = encode(&(struct message){address, arguments, count}, framed);
    if (size == 0)
        return "takes no message larger than 64 KiB";
    /* If this fails, so does the read that follows, which can say why. */
    (void)send(fd, framed, size, MSG_NOSIGNAL);
    return NULL;
}

static const char *receive(struct conversation *conversation, int patience_ms) {
    struct pollfd waiting = {.fd = conversation->fd, .events = POLLIN};
    if (poll(&waiting, 1, patience_ms) == 0)
        return "does not answer: it is stopped or hung, or another program has that port";
    unsigned char bytes[READ_SIZE];
    const ssize_t size = recv(conversation->fd, bytes, sizeof bytes, MSG_DONTWAIT);
    if (size < 0 && (errno == EINTR || errno == EAGAIN))
        return NULL;
    if (size <= 0)
        return conversation->heard ? "closed the connection"
                                   : "closed the connection: this machine may be outside its "
                                     "network.allow, or it has 64 connections already";
    struct deframer *deframer = &conversation->deframer;
    for (const unsigned char *at = bytes; at < bytes + size;) {
        const enum frame_status status = deframe(deframer, &at, bytes + size);
        if (status != FRAME_NEEDS_MORE &&
            (status != FRAME_READY ||
             packet_walk(deframer->packet, deframer->size, on_message, conversation)))
            return "does not speak OSC: another program has that port";
    }
    return NULL;
}

/* Ready beforehand, for a signal handler to send. */
static struct {
    int fd;
    size_t size;
    unsigned char framed[FRAMED_SIZE(OSC_MAX_PACKET)];
} farewell;

static void on_signal(int number) {
    (void)number;
    if (farewell.size)
        (void)send(farewell.fd, farewell.framed, farewell.size, MSG_NOSIGNAL);
    _exit(farewell.size ? TOOL_FAILED : TOOL_DONE);
}

static void prepare_to_stay(const struct conversation *conversation) {
    const struct message *undo = conversation->request->undo;
    farewell.fd = conversation->fd;
    farewell.size = undo ? encode(undo, farewell.framed) : 0;
    (void)setvbuf(stdout, NULL, _IOLBF, 0);
    (void)signal(SIGINT, on_signal);
    (void)signal(SIGTERM, on_signal);
}

static const char *converse(struct conversation *conversation) {
    const struct remote_request *request = conversation->request;
    const int patience_ms = request->patience_ms ? request->patience_ms : REMOTE_PATIENCE_MS;
    if (request->stay)
        prepare_to_stay(conversation);
    const char *fault =
        send_message(conversation->fd, request->address, request->arguments, request->count);
    if (!fault)
        fault = send_message(conversation->fd, "/sweepd/sync", NULL, 0);
    while (!fault && !conversation->synced)
        fault = receive(conversation, patience_ms);
    if (!fault && !conversation->failed && request->prompt)
        (void)fprintf(stderr, "%s\n", request->prompt);
    while (!fault && request->stay && !leaving && !conversation->failed && fflush(stdout) == 0)
        fault = receive(conversation, FOR_EVER);
    return fault;
}

int remote_ask(const struct tool_options *options, const struct remote_request *request) {
    static struct conversation conversation;
    memset(&conversation, 0, sizeof conversation);
    conversation.request = request;
    if (!remote_find(options, &conversation.place))
        return TOOL_FAILED;
    conversation.fd = remote_connect(&conversation.place, REMOTE_PATIENCE_MS);
    if (conversation.fd < 0)
        return TOOL_FAILED;
    const char *fault = converse(&conversation);
    close(conversation.fd);
    conversation.request = NULL;
    if (fault)
        (void)fprintf(stderr, "sweepctl: sweepd at %s port %d %s\n", conversation.place.host,
                      conversation.place.port, fault);
    return fault || conversation.failed || ferror(stdout) ? TOOL_FAILED : TOOL_DONE;
}

/* The parts come in order, as NUMBER COUNT TEXT. */
static void append_part(void *stream, const struct message *message) {
    if (message->count == 3 && message->arguments[2].kind == ARGUMENT_TEXT)
        (void)fputs(message->arguments[2].text, stream);
}

json_t *remote_ask_json(const struct tool_options *options, const char *address) {
    char *text = NULL;
    size_t size = 0;
    FILE *stream = open_memstream(&text, &size);
    if (!stream) {
        perror("sweepctl");
        return NULL;
    }
    const struct remote_request request = {
        .address = address, .answer = append_part, .user = stream};
    const bool answered = remote_ask(options, &request) == TOOL_DONE;
    json_t *json = fclose(stream) == 0 && answered ? json_loads(text, 0, NULL) : NULL;
    if (answered && !json)
        (void)fputs("sweepctl: the daemon's answer is not valid JSON\n", stderr);
    free(text);
    return json;
}

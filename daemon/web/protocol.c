#include "daemon/web/protocol.h"

#include <libwebsockets.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/osc/packet.h"
#include "daemon/web/guard.h"

enum { HEADER_SIZE = 512, PART = OSC_MAX_PACKET, CLOSE = -1, STALL_SECONDS = 30 };
enum { MAX_HEADER = 8192, PATIENCE_SECONDS = 10 };

#define POLICY                                                                                     \
    "default-src 'self'; connect-src 'self' ws: wss:; img-src 'self' data:; frame-ancestors "      \
    "'none'"

struct web_connection {
    struct protocol *protocol;
    int client;
    struct lws *wsi;
    struct letter *sending, *receiving;
    bool answering, head_only, header_sent;
};

struct protocol {
    struct mailbox *mailbox;
    struct lws_context *context;
    struct lws_vhost *vhost;
    struct web_connection connections[WEB_SLOTS];

    pthread_mutex_t names_lock;
    struct arena names_arena;
    struct strings names;
};

/* Takes the letter. Returns what the library's callback should. */
static int post(const struct web_connection *connection, struct letter *letter) {
    return mailbox_post(connection->protocol->mailbox, letter) ? 0 : CLOSE;
}

static struct letter *next_letter(const struct web_connection *connection) {
    return mailbox_next(connection->protocol->mailbox, connection->client);
}

static void forget(struct web_connection *connection) {
    free(connection->sending);
    free(connection->receiving);
    *connection = (struct web_connection){connection->protocol, connection->client};
    mailbox_close(connection->protocol->mailbox, connection->client);
}

/* One that is too long for `text` reads as a name that nothing has. */
static const char *header(struct lws *wsi, enum lws_token_indexes token, char text[HEADER_SIZE]) {
    const int length = lws_hdr_copy(wsi, text, HEADER_SIZE, token);
    return length < 0 ? "?" : length ? text : "";
}

static const char *check_headers(struct web_connection *connection, bool upgrade) {
    char host[HEADER_SIZE], origin[HEADER_SIZE];
    pthread_mutex_lock(&connection->protocol->names_lock);
    const char *refusal =
        guard_check(header(connection->wsi, WSI_TOKEN_HOST, host),
                    upgrade ? header(connection->wsi, WSI_TOKEN_ORIGIN, origin) : "",
                    connection->protocol->names);
    pthread_mutex_unlock(&connection->protocol->names_lock);
    return refusal;
}

static bool write_bytes(struct lws *wsi, const void *bytes, size_t size,
                        enum lws_write_protocol kind) {
    static _Alignas(16) unsigned char buffer[LWS_PRE + PART];
    memcpy(buffer + LWS_PRE, bytes, size);
    return lws_write(wsi, buffer + LWS_PRE, size, kind) >= 0;
}

static const char *reason_of(int status) {
    switch (status) {
    case HTTP_STATUS_OK:
        return "OK";
    case HTTP_STATUS_NO_CONTENT:
        return "No Content";
    case HTTP_STATUS_BAD_REQUEST:
        return "Bad Request";
    case HTTP_STATUS_FORBIDDEN:
        return "Forbidden";
    case HTTP_STATUS_NOT_FOUND:
        return "Not Found";
    case HTTP_STATUS_METHOD_NOT_ALLOWED:
        return "Method Not Allowed";
    default:
        return "Service Unavailable";
    }
}

static bool write_header(struct lws *wsi, const struct letter *response, const char *extra) {
    char text[2 * HEADER_SIZE], download[128] = "";
    if (response->attach)
        snprintf(download, sizeof download, "Content-Disposition: attachment; filename=\"%s\"\r\n",
                 response->attach);
    const int size = snprintf(text, sizeof text,
                              "HTTP/1.1 %d %s\r\nContent-Type: %s\r\nContent-Length: %zu\r\n"
                              "Cache-Control: no-store\r\nX-Content-Type-Options: nosniff\r\n"
                              "Content-Security-Policy: " POLICY "\r\n%s%s\r\n",
                              response->status, reason_of(response->status), response->type,
                              response->size, download, extra);
    return write_bytes(wsi, text, (size_t)size, LWS_WRITE_HTTP_HEADERS);
}

static int refuse(struct lws *wsi, int status, const char *why) {
    const struct letter response = {.status = status, .type = "text/plain", .size = strlen(why)};
    if (write_header(wsi, &response, "Allow: GET, HEAD\r\nConnection: close\r\n"))
        write_bytes(wsi, why, response.size, LWS_WRITE_HTTP_FINAL);
    return CLOSE;
}

static int take_request(struct web_connection *connection, const char *path) {
    struct lws *wsi = connection->wsi;
    const char *refusal = check_headers(connection, false);
    if (refusal)
        return refuse(wsi, HTTP_STATUS_FORBIDDEN, refusal);
    connection->head_only = lws_hdr_total_length(wsi, WSI_TOKEN_HEAD_URI) > 0;
    if (!connection->head_only && !lws_hdr_total_length(wsi, WSI_TOKEN_GET_URI))
        return refuse(wsi, HTTP_STATUS_METHOD_NOT_ALLOWED, "Values are set by OSC, not by HTTP.\n");
    if (connection->answering)
        return CLOSE;

    char text[HEADER_SIZE];
    const bool browser = strstr(header(wsi, WSI_TOKEN_HTTP_ACCEPT, text), "text/html");
    const char *query = header(wsi, WSI_TOKEN_HTTP_URI_ARGS, text);
    struct letter *letter = letter_new(browser ? LETTER_BROWSER_REQUEST : LETTER_REQUEST,
                                       connection->client, NULL, strlen(path) + 1 + strlen(query));
    if (letter)
        stpcpy(stpcpy(letter->bytes, path) + 1, query);
    connection->answering = true;
    lws_set_timeout(wsi, PENDING_TIMEOUT_HTTP_CONTENT, STALL_SECONDS);
    return post(connection, letter);
}

/* One write for each chance to write, as the library asks. */
static int write_response(struct web_connection *connection) {
    struct lws *wsi = connection->wsi;
    if (!connection->sending && !(connection->sending = next_letter(connection)))
        return 0;
    struct letter *response = connection->sending;
    const size_t left = connection->head_only ? 0 : response->size - response->sent;
    const size_t size = !connection->header_sent ? 0 : left < PART ? left : PART;
    if (!(size ? write_bytes(wsi, response->bytes + response->sent, size, LWS_WRITE_HTTP)
               : write_header(wsi, response, "")))
        return CLOSE;
    connection->header_sent = true;
    response->sent += size;
    if (size < left) {
        lws_callback_on_writable(wsi);
        return 0;
    }
    free(response);
    connection->sending = NULL;
    connection->answering = connection->header_sent = false;
    return lws_http_transaction_completed(wsi) ? CLOSE : 0;
}

static int confirm_upgrade(struct web_connection *connection, const char *wanted) {
    if (strcasecmp(wanted, "websocket") != 0)
        return refuse(connection->wsi, HTTP_STATUS_BAD_REQUEST, "Use HTTP/1.1.\n");
    const char *refusal = check_headers(connection, true);
    if (refusal)
        return refuse(connection->wsi, HTTP_STATUS_FORBIDDEN, refusal);
    return mailbox_upgrade(connection->protocol->mailbox, connection->client) ? 0 : CLOSE;
}

/* A message may come in pieces. */
static int take_piece(struct web_connection *connection, const void *bytes, size_t size) {
    struct lws *wsi = connection->wsi;
    struct letter *so_far = connection->receiving;
    const size_t before = so_far ? so_far->size : 0;
    if (before + size > OSC_MAX_PACKET) {
        lws_close_reason(wsi, LWS_CLOSE_STATUS_MESSAGE_TOO_LARGE, NULL, 0);
        return CLOSE;
    }
    struct letter *letter = realloc(so_far, sizeof *letter + before + size + 1);
    if (!letter)
        return CLOSE;
    *letter = (struct letter){.kind = lws_frame_is_binary(wsi) ? LETTER_BINARY : LETTER_TEXT,
                              .client = connection->client,
                              .size = before + size};
    if (size)
        memcpy(letter->bytes + before, bytes, size);
    letter->bytes[letter->size] = 0;
    const bool whole = lws_is_final_fragment(wsi) && !lws_remaining_packet_payload(wsi);
    connection->receiving = whole ? NULL : letter;
    return whole ? post(connection, letter) : 0;
}

static int write_message(struct web_connection *connection) {
    struct letter *letter = next_letter(connection);
    if (!letter)
        return 0;
    const bool written =
        letter->size > PART ||
        write_bytes(connection->wsi, letter->bytes, letter->size,
                    letter->kind == LETTER_TEXT ? LWS_WRITE_TEXT : LWS_WRITE_BINARY);
    free(letter);
    lws_callback_on_writable(connection->wsi);
    return written ? 0 : CLOSE;
}

static int on_event(struct lws *wsi, enum lws_callback_reasons reason, void *user, void *in,
                    size_t size) {
    (void)user;
    switch (reason) {
    case LWS_CALLBACK_HTTP:
    case LWS_CALLBACK_HTTP_WRITEABLE:
    case LWS_CALLBACK_HTTP_CONFIRM_UPGRADE:
    case LWS_CALLBACK_ESTABLISHED:
    case LWS_CALLBACK_RECEIVE:
    case LWS_CALLBACK_SERVER_WRITEABLE:
    case LWS_CALLBACK_WSI_DESTROY:
        break;
    default:
        return 0; /* some of the others come with a wsi that is not a whole one */
    }
    struct web_connection *connection = lws_get_opaque_user_data(wsi);
    if (!connection || connection->wsi != wsi)
        return CLOSE;
    if (reason == LWS_CALLBACK_HTTP)
        return take_request(connection, in);
    if (reason == LWS_CALLBACK_HTTP_WRITEABLE)
        return write_response(connection);
    if (reason == LWS_CALLBACK_HTTP_CONFIRM_UPGRADE)
        return confirm_upgrade(connection, in);
    if (reason == LWS_CALLBACK_ESTABLISHED)
        return post(connection, letter_new(LETTER_OPENED, connection->client, NULL, 0));
    if (reason == LWS_CALLBACK_RECEIVE)
        return take_piece(connection, in, size);
    if (reason == LWS_CALLBACK_SERVER_WRITEABLE)
        return write_message(connection);
    forget(connection);
    return 0;
}

static void attend(struct protocol *protocol, struct web_connection *connection) {
    const struct mailbox_news news = mailbox_check(protocol->mailbox, connection->client);
    if (news.new_fd >= 0) {
        connection->wsi = lws_adopt_socket_vhost(protocol->vhost, news.new_fd);
        if (connection->wsi)
            lws_set_opaque_user_data(connection->wsi, connection);
        else
            forget(connection);
    }
    if (connection->wsi && news.dropped)
        lws_set_timeout(connection->wsi, PENDING_TIMEOUT_USER_OK, LWS_TO_KILL_SYNC);
    else if (connection->wsi && news.has_letters)
        lws_callback_on_writable(connection->wsi);
}

void protocol_serve(struct protocol *protocol) {
    FOR_EACH (connection, protocol->connections, WEB_SLOTS)
        attend(protocol, connection);
    lws_service(protocol->context, 0);
}

void protocol_wake(struct protocol *protocol) {
    lws_cancel_service(protocol->context);
}

void protocol_set_names(struct protocol *protocol, struct strings names) {
    pthread_mutex_lock(&protocol->names_lock);
    struct arena *arena = &protocol->names_arena;
    arena_free(arena);
    protocol->names = (struct strings){0};
    for (int i = 0; i < names.count; i++)
        strings_add(arena, &protocol->names, arena_printf(arena, "%s", names.items[i]));
    pthread_mutex_unlock(&protocol->names_lock);
}

struct protocol *protocol_new(struct mailbox *mailbox) {
    static const struct lws_protocols protocols[] = {{"oscquery", on_event}, {0}};
    struct protocol *protocol = calloc(1, sizeof *protocol);
    if (!protocol)
        return NULL;
    protocol->mailbox = mailbox;
    pthread_mutex_init(&protocol->names_lock, NULL);
    for (int i = 0; i < WEB_SLOTS; i++)
        protocol->connections[i] = (struct web_connection){protocol, i};
    const struct lws_context_creation_info info = {
        .port = CONTEXT_PORT_NO_LISTEN_SERVER,
        .protocols = protocols,
        .options = LWS_SERVER_OPTION_EXPLICIT_VHOSTS | LWS_SERVER_OPTION_VALIDATE_UTF8,
        .fd_limit_per_thread = WEB_SLOTS + 8,
        .max_http_header_data = MAX_HEADER,
        .timeout_secs = PATIENCE_SECONDS,
        .gid = -1,
        .uid = -1,
    };
    lws_set_log_level(0, NULL);
    protocol->context = lws_create_context(&info);
    protocol->vhost = protocol->context ? lws_create_vhost(protocol->context, &info) : NULL;
    if (protocol->vhost)
        return protocol;
    protocol_free(protocol);
    return NULL;
}

void protocol_free(struct protocol *protocol) {
    if (!protocol)
        return;
    if (protocol->context)
        lws_context_destroy(protocol->context);
    arena_free(&protocol->names_arena);
    pthread_mutex_destroy(&protocol->names_lock);
    free(protocol);
}

/* TouchOSC's .tosc, format 6: a zlib stream of XML. Its faders are linear, so they send to /norm.
 */
#include "daemon/layout/touchosc.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

struct touchosc_writer {
    struct arena *arena;
    FILE *out;
    z_stream zip;
    unsigned widgets;
    bool failed;
};

/* Each widget's properties, in the editor's order: TYPE KEY=VALUE, where the type is boolean,
 * integer, float, string, colour or rectangle. A value of "?" is the widget's own. */
#define PLACED "rframe=? bgrabFocus="
#define NAMED "blocked=0 sname=? iorientation=0"
#define UNLINED "boutline=0 ioutlineStyle=0 ipointerPriority=0"
#define OUTLINED "boutline=1 ioutlineStyle=1 ipointerPriority=0"
#define CONTAINER "ccolor=00000000 fcornerRadius=1 " PLACED "0 binteractive=0 "
#define BUTTON                                                                                     \
    "bbackground=1 ibuttonType=? ccolor=? fcornerRadius=1 " PLACED "1 binteractive=1 " NAMED       \
    " " OUTLINED " bpress=1 brelease=1 ishape=1 bvaluePosition=0 bvisible=1"

static const struct {
    const char *type, *properties;
} widget_types[] = {
    [WIDGET_GROUP] = {"GROUP", "bbackground=1 " CONTAINER NAMED " " UNLINED " ishape=1 bvisible=1"},
    [WIDGET_PAGER] = {"PAGER",
                      "bbackground=1 ccolor=14171dff fcornerRadius=1 " PLACED
                      "0 binteractive=1 " NAMED " " UNLINED " ishape=1 btabLabels=1 btabbar=1 "
                      "btabbarDoubleTap=0 itabbarSize=? itextSizeOff=16 itextSizeOn=16 bvisible=1"},
    [WIDGET_PAGE] = {"GROUP", "bbackground=1 " CONTAINER NAMED " " UNLINED
                              " ishape=1 ctabColorOff=20242dff ctabColorOn=454d5eff stabLabel=? "
                              "ctextColorOff=? ctextColorOn=ffffffff bvisible=1"},
    [WIDGET_LABEL] = {"LABEL", "bbackground=0 ccolor=? fcornerRadius=1 ifont=0 " PLACED
                               "0 binteractive=0 " NAMED " " UNLINED
                               " ishape=1 itextAlignH=2 itextAlignV=2 btextClip=1 ctextColor=? "
                               "itextLength=0 itextSize=? bvisible=1"},
    /* Response 1 is relative: a fader moves from where it is, and never jumps to a finger. */
    [WIDGET_FADER] = {"FADER", "bbackground=1 bbar=1 ibarDisplay=0 ccolor=? fcornerRadius=1 "
                               "bcursor=1 icursorDisplay=0 " PLACED "1 bgrid=1 cgridColor=00000040 "
                               "igridSteps=10 binteractive=1 " NAMED " " OUTLINED
                               " iresponse=1 iresponseFactor=100 ishape=1 bvisible=1"},
    [WIDGET_CHOICE] = {"RADIO",
                       "bbackground=1 ccolor=? fcornerRadius=1 " PLACED "1 binteractive=1 " NAMED
                       " " OUTLINED " iradioType=0 ishape=1 isteps=? bvisible=1"},
    [WIDGET_TOGGLE] = {"BUTTON", BUTTON},
    [WIDGET_COMMAND] = {"BUTTON", BUTTON},
    [WIDGET_SUBSCRIBE] = {"BUTTON", BUTTON},
};

static void compress_bytes(struct touchosc_writer *writer, const char *bytes, size_t size,
                           int flush) {
    writer->zip.next_in = (Bytef *)bytes;
    writer->zip.avail_in = (uInt)size;
    do {
        Bytef block[4096];
        writer->zip.next_out = block;
        writer->zip.avail_out = sizeof block;
        (void)deflate(&writer->zip, flush);
        const size_t made = sizeof block - writer->zip.avail_out;
        writer->failed |= made && fwrite(block, 1, made, writer->out) != made;
    } while (writer->zip.avail_out == 0);
}

/* For markup and numbers, which are short. */
PRINTF_LIKE(2, 3) static void put(struct touchosc_writer *writer, const char *format, ...) {
    char text[512];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    compress_bytes(writer, text, strlen(text), Z_NO_FLUSH);
}

static void put_text(struct touchosc_writer *writer, const char *tag, const char *text) {
    put(writer, "<%s><![CDATA[", tag);
    for (const char *end = NULL; (end = strstr(text, "]]>")); text = end + 2) {
        compress_bytes(writer, text, (size_t)(end + 2 - text), Z_NO_FLUSH);
        put(writer, "]]><![CDATA[");
    }
    compress_bytes(writer, text, strlen(text), Z_NO_FLUSH);
    put(writer, "]]></%s>", tag);
}

static void put_color(struct touchosc_writer *writer, uint32_t rgba) {
    put(writer, "<value><r>%.3g</r><g>%.3g</g><b>%.3g</b><a>%.3g</a></value>", (rgba >> 24) / 255.0,
        (rgba >> 16 & 255) / 255.0, (rgba >> 8 & 255) / 255.0, (rgba & 255) / 255.0);
}

/* Labels clip, so a long one gets smaller letters. A letter is about 0.55 of its size wide. */
static int text_size(const struct widget *label) {
    const int fitting = (int)(label->rect.width / (0.55 * (double)(strlen(label->text) + 1)));
    if (fitting > 14)
        return 14;
    return fitting < 9 ? 9 : fitting;
}

static int own_integer(const struct widget *widget, const char *key) {
    enum { MOMENTARY = 0, TOGGLE_ON_PRESS = 2 };
    if (strcmp(key, "buttonType") == 0)
        return widget->kind == WIDGET_TOGGLE ? TOGGLE_ON_PRESS : MOMENTARY;
    if (strcmp(key, "steps") == 0)
        return (int)widget->param->max + 1;
    return strcmp(key, "textSize") == 0 ? text_size(widget) : LAYOUT_TAB_BAR;
}

static void put_property(struct touchosc_writer *writer, const struct widget *widget, char type,
                         const char *key, const char *value) {
    const bool own = value[0] == '?';
    const struct rect *rect = &widget->rect;
    const char *name = widget->address ? widget->address : widget->text;
    put(writer, "<property type='%c'>", type);
    put_text(writer, "key", key);
    if (type == 'c')
        put_color(writer, own ? widget->color << 8 | 255 : (uint32_t)strtoul(value, NULL, 16));
    else if (type == 'r')
        put(writer, "<value><x>%d</x><y>%d</y><w>%d</w><h>%d</h></value>", rect->x, rect->y,
            rect->width, rect->height);
    else if (type == 's')
        put_text(writer, "value", name ? name : "sweepd");
    else if (own)
        put(writer, "<value>%d</value>", own_integer(widget, key));
    else
        put(writer, "<value>%s</value>", value);
    put(writer, "</property>");
}

static void put_properties(struct touchosc_writer *writer, const struct widget *widget) {
    char key[32];
    char value[32];
    int used = 0;
    put(writer, "<properties>");
    for (const char *at = widget_types[widget->kind].properties;
         sscanf(at, " %31[^=]=%31s%n", key, value, &used) == 2; at += used)
        put_property(writer, widget, key[0], key + 1, value);
    put(writer, "</properties>");
}

static void put_value(struct touchosc_writer *writer, const char *key, const char *initial) {
    put(writer, "<value>");
    put_text(writer, "key", key);
    put(writer, "<locked>0</locked><lockedDefaultCurrent>%d</lockedDefaultCurrent>",
        strcmp(key, "text") == 0);
    put_text(writer, "default", initial);
    put(writer, "<defaultPull>0</defaultPull></value>");
}

static void put_values(struct touchosc_writer *writer, const struct widget *widget) {
    const struct param_info *param = widget->param;
    char x[32];
    (void)snprintf(x, sizeof x, "%g",
                   widget->kind == WIDGET_FADER
                       ? param_to_position(param, param->min, param->max, widget->value)
                       : widget->value);
    put(writer, "<values>");
    if (widget->kind == WIDGET_LABEL)
        put_value(writer, "text", widget->text);
    else if (widget->kind == WIDGET_PAGER)
        put_value(writer, "page", "0");
    else if (widget->address)
        put_value(writer, "x", x);
    put_value(writer, "touch", "false");
    put(writer, "</values>");
}

/* One piece of an address, or one argument. */
struct partial {
    const char *type, *conversion, *value;
    double scale;
};

static void put_partial(struct touchosc_writer *writer, struct partial partial) {
    put(writer, "<partial><type>%s</type><conversion>%s</conversion>", partial.type,
        partial.conversion);
    put_text(writer, "value", partial.value);
    put(writer, "<scaleMin>0</scaleMin><scaleMax>%.7g</scaleMax></partial>", partial.scale);
}

enum { SEND = 1, RECEIVE = 2 };

static void put_message(struct touchosc_writer *writer, int directions, const char *condition,
                        const char *address, struct partial argument) {
    put(writer,
        "<osc><enabled>1</enabled><send>%d</send><receive>%d</receive><feedback>0</feedback>"
        "<noDuplicates>0</noDuplicates><connections>1111111111</connections><triggers><trigger>"
        "<var><![CDATA[x]]></var><condition>%s</condition></trigger></triggers><path>",
        (directions & SEND) != 0, (directions & RECEIVE) != 0, condition);
    put_partial(writer, (struct partial){"CONSTANT", "STRING", address, 1});
    put(writer, "</path><arguments>");
    put_partial(writer, argument);
    put(writer, "</arguments></osc>");
}

static void put_messages(struct touchosc_writer *writer, const struct widget *widget) {
    const struct partial x = {"VALUE", "FLOAT", "x", 1};
    const char *address = widget->address;
    const char *norm = arena_printf(writer->arena, "/norm%s", address);
    put(writer, "<messages>");
    if (widget->kind == WIDGET_CHOICE) {
        /* It sends an index. The plain address answers with a name, which a radio cannot read. */
        put_message(writer, SEND, "ANY", address, (struct partial){"VALUE", "INTEGER", "x", 1});
        const double step = widget->param->max > 0 ? 1.0 / widget->param->max : 1;
        put_message(writer, RECEIVE, "ANY", norm, (struct partial){"VALUE", "FLOAT", "x", step});
    } else if (widget->param) {
        put_message(writer, SEND | RECEIVE, "ANY", widget->kind == WIDGET_FADER ? norm : address,
                    x);
    } else if (widget->kind == WIDGET_SUBSCRIBE) {
        const char *port = arena_printf(writer->arena, "%d", widget->port);
        put_message(writer, SEND, "RISE", address,
                    (struct partial){"CONSTANT", "INTEGER", port, 1});
    } else {
        const struct partial name = {"CONSTANT", "STRING", widget->argument, 1};
        put_message(writer, SEND, "RISE", address, widget->argument ? name : x);
    }
    put(writer, "</messages>");
}

static void open_widget(struct touchosc_writer *writer, const struct widget *widget) {
    put(writer, "<node ID='%08x-5eed-4000-8000-737765657064' type='%s'>", writer->widgets + 1,
        widget_types[widget->kind].type);
    if (writer->widgets++ == 0)
        put(writer, "<includes></includes>");
    put_properties(writer, widget);
    put_values(writer, widget);
    if (widget->address)
        put_messages(writer, widget);
}

static void put_leaf(struct touchosc_writer *writer, const struct widget *widget) {
    open_widget(writer, widget);
    put(writer, "</node>");
}

/* A radio has no text, so each step gets a label beside it. The first step is at the bottom. */
static void put_choice(struct touchosc_writer *writer, const struct widget *widget) {
    const struct rect whole = widget->rect;
    const int count = (int)widget->param->max + 1;
    const int step = whole.height / count;
    struct widget radio = *widget;
    radio.rect.width = whole.width * 2 / 5;
    radio.rect.height = step * count;
    put_leaf(writer, &radio);
    for (int i = 0; i < count; i++) {
        const struct rect beside = {whole.x + radio.rect.width, whole.y + (count - 1 - i) * step,
                                    whole.width - radio.rect.width, step};
        put_leaf(writer, &(struct widget){WIDGET_LABEL, beside, 0xffffff,
                                          .text = widget->param->choices[i]});
    }
}

static void put_widget(struct touchosc_writer *writer, const struct widget *widget) {
    if (widget->kind == WIDGET_CHOICE) {
        put_choice(writer, widget);
    } else if (!widget->first_child) {
        put_leaf(writer, widget);
    } else {
        open_widget(writer, widget);
        put(writer, "<children>");
        for (const struct widget *child = widget->first_child; child; child = child->next)
            put_widget(writer, child);
        put(writer, "</children></node>");
    }
}

bool touchosc_write(FILE *out, const struct widget *root, struct arena *arena) {
    struct touchosc_writer writer = {.arena = arena, .out = out};
    if (deflateInit(&writer.zip, Z_DEFAULT_COMPRESSION) != Z_OK)
        return false;
    put(&writer, "<?xml version='1.0' encoding='UTF-8'?><lexml version='6'>");
    put_widget(&writer, root);
    put(&writer, "</lexml>");
    compress_bytes(&writer, "", 0, Z_FINISH);
    return deflateEnd(&writer.zip) == Z_OK && !writer.failed;
}

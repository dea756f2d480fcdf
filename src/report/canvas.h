/* What a map is drawn on: a file with a buffer, which remembers the first write that failed. */
#ifndef MYMALLOC_CANVAS_H
#define MYMALLOC_CANVAS_H

#include "../platform/plain_file.h"
#include "words.h"

#include <stdarg.h>

struct canvas {
    struct plain_file file;
    bool is_svg;
    int error; /* from errno, or 0 */
    size_t length;
    char buffer[1024];
};

/* The path "-" is standard error. False, with errno set, on failure. */
static inline bool open_canvas(struct canvas *canvas, const char *path)
{
    const char *extension = strrchr(path, '.');
    canvas->is_svg = extension != NULL && is_word(extension, ".svg");
    canvas->error = 0;
    canvas->length = 0;
    flush_standard_error();
    return open_plain_file(&canvas->file, strcmp(path, "-") == 0 ? NULL : path, false);
}

static inline void flush_canvas(struct canvas *canvas)
{
    if (canvas->error == 0 && !write_plain_file(&canvas->file, canvas->buffer, canvas->length))
        canvas->error = errno;
    canvas->length = 0;
}

/* False, with errno set, if anything was lost. */
static inline bool close_canvas(struct canvas *canvas)
{
    flush_canvas(canvas);
    const bool closed = close_plain_file(&canvas->file);
    if (canvas->error != 0) errno = canvas->error;
    return closed && canvas->error == 0;
}

/* Like printf, for less than half the buffer at a time. Names of any length go to draw_name. */
FORMATS(2, 3) static void draw(struct canvas *canvas, const char *format, ...)
{
    if (canvas->length > sizeof canvas->buffer / 2) flush_canvas(canvas);
    char *end = canvas->buffer + canvas->length;
    va_list arguments;
    va_start(arguments, format);
    if (vsnprintf(end, sizeof canvas->buffer / 2, format, arguments) > 0)
        canvas->length += strlen(end);
    va_end(arguments);
}

/* The length of the character at `text` if it is UTF-8 that XML allows, else 0. */
static inline size_t xml_character_length(const unsigned char *text)
{
    if (*text < 0x80) return *text >= ' ';
    const size_t length = *text < 0xC2 ? 0 : *text < 0xE0 ? 2 : *text < 0xF0 ? 3 : 4;
    uint32_t code = *text & (0xFFU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((text[i] & 0xC0) != 0x80) return 0;
        code = code << 6 | (text[i] & 0x3FU);
    }
    const bool overlong = code < (length == 4 ? 0x10000U : length == 3 ? 0x800U : 0x80U);
    const bool barred = (code >= 0xD800 && code <= 0xDFFF) || code == 0xFFFE || code == 0xFFFF;
    return overlong || barred || code > 0x10FFFF ? 0 : length;
}

static inline void draw_escaped(struct canvas *canvas, const char *text)
{
    for (size_t length = 0; *text != '\0'; text += length != 0 ? length : 1) {
        length = xml_character_length((const unsigned char *)text);
        if (length == 0)
            draw(canvas, "&#xFFFD;");
        else if (is_among(*text, "<>&"))
            draw(canvas, *text == '<' ? "&lt;" : *text == '>' ? "&gt;" : "&amp;");
        else
            draw(canvas, "%.*s", (int)length, text);
    }
}

/* A name from the client's program stays text: it adds no markup, and no line. */
static inline void draw_name(struct canvas *canvas, const char *name)
{
    if (canvas->is_svg)
        draw_escaped(canvas, name);
    else
        for (; *name != '\0'; name++) draw(canvas, "%c", is_control(*name) ? '?' : *name);
}

#endif

#include "canvas.h"

#if MYMALLOC_HOSTED
#include "../options/words.h"
#include <stdarg.h>

bool canvas_open(struct canvas *canvas, const char *path)
{
    const char *extension = strrchr(path, '.');
    canvas->is_svg = extension != NULL && words_is(extension, ".svg");
    canvas->error = 0;
    canvas->length = 0;
    file_flush_standard_error();
    return file_open(&canvas->file, strcmp(path, "-") == 0 ? NULL : path, false);
}

static void flush_canvas(struct canvas *canvas)
{
    if (canvas->error == 0 && !file_write(&canvas->file, canvas->buffer, canvas->length))
        canvas->error = errno;
    canvas->length = 0;
}

bool canvas_close(struct canvas *canvas)
{
    flush_canvas(canvas);
    const bool closed = file_close(&canvas->file);
    if (canvas->error != 0) errno = canvas->error;
    return closed && canvas->error == 0;
}

void canvas_print(struct canvas *canvas, const char *format, ...)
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
static size_t xml_character_length(const unsigned char *text)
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

static void draw_escaped(struct canvas *canvas, const char *text)
{
    for (size_t length = 0; *text != '\0'; text += length != 0 ? length : 1) {
        length = xml_character_length((const unsigned char *)text);
        if (length == 0)
            canvas_print(canvas, "&#xFFFD;");
        else if (words_is_among(*text, "<>&"))
            canvas_print(canvas, *text == '<' ? "&lt;" : *text == '>' ? "&gt;" : "&amp;");
        else
            canvas_print(canvas, "%.*s", (int)length, text);
    }
}

void canvas_print_name(struct canvas *canvas, const char *name)
{
    if (canvas->is_svg)
        draw_escaped(canvas, name);
    else
        for (; *name != '\0'; name++)
            canvas_print(canvas, "%c", words_is_control(*name) ? '?' : *name);
}

#endif

#include "text.h"

static void put_character(struct text *text, char character)
{
    if (text->length + 1 < text->size) text->buffer[text->length] = character;
    text->length++;
}

void text_put(struct text *text, const char *words)
{
    while (*words != '\0') put_character(text, *words++);
    if (text->size > 0)
        text->buffer[text->length < text->size ? text->length : text->size - 1] = '\0';
}

void text_put_number(struct text *text, uintptr_t number, unsigned base)
{
    uintptr_t power = 1;
    while (number / power >= base) power *= base;
    for (; power > 0; power /= base) put_character(text, "0123456789abcdef"[number / power % base]);
    text_put(text, "");
}

void text_format_list(struct text *text, const char *format, va_list list)
{
    uintptr_t number = 0;
    for (; *format != '\0'; format++) {
        if (format[0] == '{' && format[1] == 's' && format[2] == '}') {
            if (number != 1) put_character(text, 's');
            format += 2;
        } else if (*format != '%' || *++format == '%') {
            put_character(text, *format);
        } else if (*format == 's') {
            text_put(text, va_arg(list, const char *));
        } else if (*format == 'p') {
            text_put(text, "0x");
            text_put_number(text, (uintptr_t)va_arg(list, void *), 16);
        } else if (*format == 'z') {
            number = va_arg(list, size_t);
            text_put_number(text, number, *++format == 'x' ? 16 : 10);
        } else {
            const ptrdiff_t value = *format == 't' ? va_arg(list, ptrdiff_t) : va_arg(list, int);
            format += *format == 't';
            if (value < 0) put_character(text, '-');
            number = value < 0 ? 0 - (uintptr_t)value : (uintptr_t)value;
            text_put_number(text, number, 10);
        }
    }
    text_put(text, ""); /* for its NUL */
}

void text_format(struct text *text, const char *format, ...)
{
    va_list list;
    va_start(list, format);
    text_format_list(text, format, list);
    va_end(list);
}

void text_put_count(struct text *text, size_t count, const char *unit)
{
    text_format(text, "%zu%s{s}", count, unit);
}

void text_put_address(struct text *text, const void *address) { text_format(text, "%p", address); }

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

static void put_digits(struct text *text, uintptr_t number, unsigned base)
{
    uintptr_t power = 1;
    while (number / power >= base) power *= base;
    for (; power > 0; power /= base) put_character(text, "0123456789abcdef"[number / power % base]);
}

/* Takes the argument of a numeric conversion, and writes what goes before its digits. */
static uintptr_t take_number(struct text *text, char conversion, va_list *list)
{
    if (conversion == 'z') return va_arg(*list, size_t);
    if (conversion == 'p') {
        text_put(text, "0x");
        return (uintptr_t)va_arg(*list, void *);
    }
    /* NOLINTNEXTLINE(bugprone-branch-clone): on some processors the two types are one */
    const ptrdiff_t value = conversion == 't' ? va_arg(*list, ptrdiff_t) : va_arg(*list, int);
    if (value < 0) put_character(text, '-');
    return value < 0 ? 0 - (uintptr_t)value : (uintptr_t)value;
}

void text_format_list(struct text *text, const char *format, va_list list)
{
    uintptr_t number = 0;
    va_list rest;
    va_copy(rest, list);
    for (; *format != '\0'; format++) {
        if (format[0] == '{' && format[1] == 's' && format[2] == '}') {
            if (number != 1) put_character(text, 's');
            format += 2;
        } else if (*format != '%' || *++format == '%') {
            put_character(text, *format);
        } else if (*format == 's') {
            text_put(text, va_arg(rest, const char *));
        } else {
            number = take_number(text, *format, &rest);
            if (*format == 'z' || *format == 't') format++;
            put_digits(text, number, *format == 'x' || *format == 'p' ? 16 : 10);
        }
    }
    va_end(rest);
    text_put(text, ""); /* for its NUL */
}

void text_format(struct text *text, const char *format, ...)
{
    va_list list;
    va_start(list, format);
    text_format_list(text, format, list);
    va_end(list);
}

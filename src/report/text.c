#include "text.h"

#include "../platform/os.h"

void text_put(struct text *text, const char *words)
{
    for (; *words != '\0'; words++, text->length++)
        if (text->length + 1 < text->size) text->buffer[text->length] = *words;
    if (text->size > 0)
        text->buffer[text->length < text->size ? text->length : text->size - 1] = '\0';
}

void text_put_number(struct text *text, uintptr_t number, unsigned base)
{
    char digits[3 * sizeof number + 1];
    char *first = digits + sizeof digits;
    *--first = '\0';
    do *--first = "0123456789abcdef"[number % base];
    while ((number /= base) != 0);
    text_put(text, first);
}

void text_put_count(struct text *text, size_t count, const char *unit)
{
    text_put_number(text, count, 10);
    text_put(text, unit);
    if (count != 1) text_put(text, "s");
}

void text_put_address(struct text *text, const void *address)
{
    text_put(text, "0x");
    text_put_number(text, (uintptr_t)address, 16);
}

void text_put_code(struct text *text, const void *code)
{
    const char *library = NULL;
    text_put(text, "0x");
    text_put_number(text, module_link_address((uintptr_t)code, &library), 16);
    if (library == NULL) return;
    text_put(text, " in ");
    text_put(text, library);
}

void text_put_site(struct text *text, const char *file, int line, const char *label)
{
    if (file != NULL) {
        text_put(text, file);
        if (line > 0) {
            text_put(text, ":");
            text_put_number(text, (unsigned)line, 10);
        }
        text_put(text, ": ");
    }
    text_put(text, label);
}

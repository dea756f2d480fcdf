/* Builds text in a buffer, as snprintf would, but with no C library and little stack. */
#ifndef MYMALLOC_TEXT_H
#define MYMALLOC_TEXT_H

#include "../platform/config.h"

#include <stdarg.h>

/* `length` counts all that has been added. The buffer keeps what fits, and a NUL after it. */
struct text {
    char *buffer;
    size_t size, length;
};

INTERNAL void text_put(struct text *text, const char *words);

/* Adds text as printf would. The only conversions are %s, %d, %td, %zu, %zx, %p and %%, with no
 * flags or widths. "{s}" makes a plural, unless the last number was 1: "%zu byte{s}". */
FORMATS(2, 3) INTERNAL void text_format(struct text *text, const char *format, ...);
FORMATS(2, 0) INTERNAL void text_format_list(struct text *text, const char *format, va_list list);

#endif

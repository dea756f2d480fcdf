/* fprintf, for callers that look at ferror once, at the end, or can do nothing about a failure. */
#ifndef MYMALLOC_EMIT_H
#define MYMALLOC_EMIT_H

#include "../platform/libc.h"

#include <stdarg.h>

FORMATS(2, 3) static void emit(FILE *out, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    (void)vfprintf(out, format, arguments);
    va_end(arguments);
}

#endif

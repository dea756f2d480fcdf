/* asprintf and vasprintf: the text is printed once to measure it, and again into a block. */
#ifndef MYMALLOC_LIBC_ASPRINTF_H
#define MYMALLOC_LIBC_ASPRINTF_H

#include "../../mymalloc.h"
#include "../platform/libc.h"
#include "../platform/place.h"

#include <stdarg.h>

/* vsnprintf, or its like. Firmware passes its own: src/redirect/firmware.h says why. */
typedef int printer(char *buffer, size_t size, const char *format, va_list list);

/* vasprintf, by way of `print`. */
INTERNAL int asprintf_at(struct place place, printer *print, char **text, const char *format,
                         va_list list);

/* The same two, for firmware's calls. */
EXTERN_C int mymalloc_vasprintf_by(printer *print, char **text, const char *format, va_list list);
EXTERN_C int mymalloc_asprintf_by(printer *print, char **text, const char *format, ...);

#endif

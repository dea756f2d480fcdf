#include "format.h"

#include "fail.h"

#include <stdarg.h>
#include <stdio.h>

char *format_text(const char *format, ...)
{
    char *text = NULL;
    va_list arguments;
    va_start(arguments, format);
    const int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    if (length < 0) fail(LAUNCHER_FAILED, "out of memory");
    return text;
}

/* How the launcher gives up. The statuses are those of env and timeout. */
#ifndef MYMALLOC_RUN_FAIL_H
#define MYMALLOC_RUN_FAIL_H

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

enum status { LAUNCHER_FAILED = 125, CANNOT_RUN = 126, NOT_FOUND = 127 };

__attribute__((noreturn, format(printf, 2, 3))) static void fail(enum status status,
                                                                 const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    (void)fputs("mymalloc-run: ", stderr);
    (void)vfprintf(stderr, format, arguments);
    (void)fputs("\n", stderr);
    va_end(arguments);
    exit((int)status);
}

/* A new string. It is never freed, since the launcher soon becomes the program. */
__attribute__((format(printf, 1, 2))) static char *formatted(const char *format, ...)
{
    char *text = NULL;
    va_list arguments;
    va_start(arguments, format);
    const int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    if (length < 0) fail(LAUNCHER_FAILED, "out of memory");
    return text;
}

#endif

#include "fail.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void fail(enum fail_status status, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    (void)fputs("mymalloc-run: ", stderr);
    (void)vfprintf(stderr, format, arguments);
    (void)fputs("\n", stderr);
    va_end(arguments);
    exit((int)status);
}

void fail_to_run(const char *path)
{
    fail(errno == ENOENT ? NOT_FOUND : CANNOT_RUN, "can't run %s: %s", path, strerror(errno));
}

void fail_to_check(const char *path, const char *reason)
{
    fail(CANNOT_RUN, "can't check %s: %s", path, reason);
}

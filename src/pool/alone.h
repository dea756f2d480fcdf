/* The pedantic option for the pool or jalloc when built without mymalloc.c. If that is linked too, its
 * mymalloc_ignored takes over, and brings handlers, counts and the exit code. */
#ifndef MYMALLOC_ALONE_H
#define MYMALLOC_ALONE_H

#include "silent.h"

#if MYMALLOC_HOSTED
#include "../report/options.h"
#include "../report/text.h"
#endif

#if HAS_ATTRIBUTES
#define GIVES_WAY WEAK
#else /* with no weak symbols, each file keeps its own */
#define GIVES_WAY static
#define mymalloc_ignored ignored_here
#endif

GIVES_WAY void mymalloc_ignored(const struct mymalloc_error *error)
{
#if MYMALLOC_HOSTED
    const int saved = errno;
    struct options options;
    char line[256];
    struct text text = {line, sizeof line, 0};
    memset(&options, 0, sizeof options);
    read_options(&options, NULL);
    put_report(&text, error);
    if (options.pedantic) (void)fputs(line, stderr);
    errno = saved;
#else
    (void)error;
#endif
}

#endif

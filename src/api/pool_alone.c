/* What the pool or jalloc needs of the library when it is built without mymalloc.c: the lock, and the
 * pedantic option. If mymalloc.c is linked too, its mymalloc_ignored takes over, and brings handlers,
 * counts and the exit code. */
#include "../platform/compiler.h"

#if !HAS_ATTRIBUTES /* with no weak symbols, each file keeps its own */
#define mymalloc_ignored ignored_here
static void ignored_here(const struct mymalloc_error *error);
#endif

#include "pool.h"

/* NOLINTBEGIN(bugprone-suspicious-include) */
#include "../platform/lock.c"
#include "../platform/sanitizer.c"
#include "../report/messages.c"
#include "../report/text.c"
#if MYMALLOC_HOSTED
#include "../platform/os.c"
#include "../platform/output.c"
#include "../report/options.c"
#endif
/* NOLINTEND(bugprone-suspicious-include) */

WEAK void mymalloc_ignored(const struct mymalloc_error *error)
{
#if MYMALLOC_HOSTED
    const int saved = errno;
    struct options options;
    char line[256];
    struct text text = {line, sizeof line, 0};
    memset(&options, 0, sizeof options);
    options_read(&options, NULL);
    message_put_report(&text, error);
    if (options.pedantic) (void)fputs(line, stderr);
    errno = saved;
#else
    (void)error;
#endif
}

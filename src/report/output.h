/* Where reports go: standard error, or the end of the file that log= names. Hosted builds only.
 *
 * On POSIX they bypass stdio. It may call malloc, a thread may hold its lock while it waits for ours,
 * and a stream that the program has used for wide characters takes no others.
 */
#ifndef MYMALLOC_OUTPUT_H
#define MYMALLOC_OUTPUT_H

#include "../platform/config.h"

#if MYMALLOC_HOSTED
/* For the first call alone. False if the file can't be written. */
INTERNAL bool output_choose_log(const char *path);

/* Keeps errno. If the log can't be opened, the text goes to standard error. */
INTERNAL void output_write(const char *text);
#endif

#endif

/* Where reports go: standard error, or the end of the file that log= names.
 *
 * On POSIX they bypass stdio. It may call malloc, a thread may hold its lock while it waits for ours,
 * and a stream that the program has used for wide characters takes no others.
 */
#ifndef MYMALLOC_OUTPUT_H
#define MYMALLOC_OUTPUT_H

#include "../hooks.h"
#include "../platform/plain_file.h"

static char log_path[4096]; /* written once, by the first call; empty for no log */

/* The program may change its folder later, so a relative path is made absolute now. */
static inline void choose_log(const char *path)
{
    size_t length = 0;
#if MYMALLOC_POSIX
    if (*path != '\0' && *path != '/' &&
        libc_getcwd(log_path, sizeof log_path - strlen(path) - 1) != NULL) {
        length = strlen(log_path);
        log_path[length++] = '/';
    }
#endif
    memcpy(log_path + length, path, strlen(path) + 1);
}

/* The log is opened for each report, since the program may close any descriptor. If it can't be
 * opened, the report goes to standard error. */
static inline void write_report_text(const char *text)
{
    const int saved = errno;
    struct plain_file file;
    if ((log_path[0] != '\0' && open_plain_file(&file, log_path, true)) ||
        open_plain_file(&file, NULL, true)) {
        (void)write_plain_file(&file, text, strlen(text));
        (void)close_plain_file(&file);
    }
    errno = saved;
}

#endif

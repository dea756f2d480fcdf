#include "output.h"

#if MYMALLOC_HOSTED
#include "../platform/file.h"

static char log_path[4096]; /* empty for no log */

/* The program may change its folder later, so a relative path is made absolute now. */
bool output_choose_log(const char *path)
{
    struct plain_file file;
    size_t length = 0;
    if (!file_open(&file, path, true) || !file_close(&file)) return false;
#if MYMALLOC_POSIX
    if (*path != '/' && libc_getcwd(log_path, sizeof log_path - strlen(path) - 1) != NULL) {
        length = strlen(log_path);
        log_path[length++] = '/';
    }
#endif
    memcpy(log_path + length, path, strlen(path) + 1);
    return true;
}

/* The log is opened for each report, since the program may close any descriptor. */
void output_write(const char *text)
{
    const int saved = errno;
    struct plain_file file;
    if ((log_path[0] != '\0' && file_open(&file, log_path, true)) || file_open(&file, NULL, true)) {
        (void)file_write(&file, text, strlen(text));
        (void)file_close(&file);
    }
    errno = saved;
}

#endif

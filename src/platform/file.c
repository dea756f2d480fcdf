#include "file.h"

#if MYMALLOC_POSIX
#include "descriptor.h"

/* The program may have pointed stderr at another descriptor, or at none. As the real malloc, we may be
 * inside stdio, and keep out of it. */
static int usual_standard_error(void)
{
    return MYMALLOC_REPLACE ? STDERR_FILENO : descriptor_of(stderr);
}

static int (*find_standard_error)(void) = usual_standard_error;

void file_set_standard_error(int (*find)(void)) { find_standard_error = find; }

void file_flush_standard_error(void)
{
    if (!MYMALLOC_REPLACE) (void)fflush(stderr);
}

bool file_open(struct plain_file *file, const char *path, bool append)
{
    const int flags = O_WRONLY | O_CREAT | (append ? O_APPEND : O_TRUNC);
    file->is_ours = path != NULL;
    file->descriptor = path != NULL ? descriptor_open(path, flags) : find_standard_error();
    file->stream = file->descriptor < 0 && path == NULL && !MYMALLOC_REPLACE ? stderr : NULL;
    return file->descriptor >= 0 || file->stream != NULL;
}

bool file_write(const struct plain_file *file, const char *bytes, size_t count)
{
    if (!MYMALLOC_REPLACE && file->stream != NULL)
        return fwrite(bytes, 1, count, file->stream) == count;
    for (size_t done = 0; done < count;) {
        const ssize_t written = descriptor_write(file->descriptor, bytes + done, count - done);
        if (written < 0 && errno != EINTR) return false;
        if (written > 0) done += (size_t)written;
    }
    return true;
}

bool file_close(const struct plain_file *file)
{
    return !file->is_ours || descriptor_close(file->descriptor) == 0;
}

#elif MYMALLOC_HOSTED /* ISO C has only streams */

void file_flush_standard_error(void) {}

bool file_open(struct plain_file *file, const char *path, bool append)
{
    file->is_ours = path != NULL;
    file->stream = path != NULL ? fopen(path, append ? "a" : "w") : stderr;
    return file->stream != NULL;
}

bool file_write(const struct plain_file *file, const char *bytes, size_t count)
{
    return fwrite(bytes, 1, count, file->stream) == count;
}

/* Windows buffers stderr when it is not a terminal, and a crash would lose the report. */
bool file_close(const struct plain_file *file)
{
    return (file->is_ours ? fclose(file->stream) : fflush(file->stream)) == 0;
}

#endif

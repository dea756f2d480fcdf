/* Writes files, and sends reports to standard error or the log. os.h says what each function promises. */
#include "os.h"

/* ---- Files on POSIX ----
 *
 * ISO C leaves the names open, write, close, access, poll and fileno to the program, and if it has a
 * `write` of its own, the linker would give us that one. So we call rarer relatives of them.
 */
#if MYMALLOC_POSIX
#include <fcntl.h>
#include <signal.h>
#include <sys/uio.h>
#include <time.h>

#if defined(__GNUC__) && defined(__GLIBC__)
int descriptor_close(int descriptor) __asm__("__close");
#else
/* Closes through a stream, unless we are the real malloc, since a stream allocates. */
static int descriptor_close(int descriptor)
{
    FILE *stream = MYMALLOC_REPLACE ? NULL : fdopen(descriptor, "w");
    return stream != NULL ? fclose(stream) : close(descriptor);
}
#endif

#if defined(__GNUC__) && defined(__linux__)
int descriptor_of(FILE *stream) __asm__("fileno_unlocked");
#else
#define descriptor_of fileno
#endif

#ifdef __linux__ /* where sigprocmask acts on one thread, and needs no -pthread */
#define set_thread_mask sigprocmask
#else
#define set_thread_mask pthread_sigmask
#endif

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
    file->descriptor = path != NULL ? openat(AT_FDCWD, path, flags, 0666) : find_standard_error();
    file->stream = file->descriptor < 0 && path == NULL && !MYMALLOC_REPLACE ? stderr : NULL;
    return file->descriptor >= 0 || file->stream != NULL;
}

static bool write_all(int descriptor, const char *bytes, size_t count)
{
    const struct timespec millisecond = {0, 1000000};
    while (count > 0) {
        /* NOLINTNEXTLINE(performance-no-int-to-ptr): writev only reads, but takes no const */
        const struct iovec rest = {(void *)(uintptr_t)bytes, count};
        const ssize_t written = writev(descriptor, &rest, 1);
        if (written >= 0) {
            bytes += written;
            count -= (size_t)written;
        } else if (errno == EAGAIN) { /* the program has made the descriptor non-blocking */
            (void)nanosleep(&millisecond, NULL);
        } else if (errno != EINTR) {
            return false;
        }
    }
    return true;
}

/* Discards a blocked signal if it has come since `before` was taken with sigpending. */
static void discard_new_signal(int number, const sigset_t *before)
{
    sigset_t now, only;
    if (sigismember(before, number) || sigpending(&now) != 0 || !sigismember(&now, number)) return;
    (void)sigemptyset(&only);
    (void)sigaddset(&only, number);
    (void)sigwait(&only, &number);
}

/* A pipe with no reader raises SIGPIPE, and a file past its size limit SIGXFSZ. Either would kill
 * the program for a write that it never made. */
bool file_write(const struct plain_file *file, const char *bytes, size_t count)
{
    if (!MYMALLOC_REPLACE && file->stream != NULL)
        return fwrite(bytes, 1, count, file->stream) == count;
    sigset_t blocked, old_mask, pending;
    (void)sigemptyset(&blocked);
    (void)sigaddset(&blocked, SIGPIPE);
    (void)sigaddset(&blocked, SIGXFSZ);
    (void)set_thread_mask(SIG_BLOCK, &blocked, &old_mask);
    (void)sigpending(&pending);
    const bool is_written = write_all(file->descriptor, bytes, count);
    const int error = errno;
    if (!is_written && error == EPIPE) discard_new_signal(SIGPIPE, &pending);
    if (!is_written && error == EFBIG) discard_new_signal(SIGXFSZ, &pending);
    (void)set_thread_mask(SIG_SETMASK, &old_mask, NULL);
    errno = error;
    return is_written;
}

bool file_close(const struct plain_file *file)
{
    return !file->is_ours || descriptor_close(file->descriptor) == 0;
}

#else /* ---- Files in ISO C, which has only streams ---- */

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

/* ---- Where reports go ---- */

static char log_file[4096]; /* empty for no log */

/* Opens the file anew each time, since the program may close any descriptor. */
static bool append_to_file(const char *path, const char *text)
{
    struct plain_file file;
    if (!file_open(&file, path, true)) return false;
    const bool is_written = file_write(&file, text, strlen(text));
    return file_close(&file) && is_written;
}

static void complain_of_log(const char *path)
{
    static bool has_complained;
    if (has_complained) return;
    has_complained = true;
    (void)append_to_file(NULL, "mymalloc: can't write the log to ");
    (void)append_to_file(NULL, path);
    (void)append_to_file(NULL, "; using standard error\n");
}

/* The program may change its folder later, so a relative path is made absolute now. */
void output_open_log(const char *path)
{
    size_t length = 0;
    if (!append_to_file(path, "")) {
        complain_of_log(path);
        return;
    }
#if MYMALLOC_POSIX
    if (*path != '/' && libc_getcwd(log_file, sizeof log_file - strlen(path) - 1) != NULL) {
        length = strlen(log_file);
        log_file[length++] = '/';
    }
#endif
    memcpy(log_file + length, path, strlen(path) + 1);
}

void output_write(const char *text)
{
    const int saved = errno;
    const bool has_log = log_file[0] != '\0';
    if (!has_log || !append_to_file(log_file, text)) {
        if (has_log) complain_of_log(log_file);
        (void)append_to_file(NULL, text);
    }
    errno = saved;
}

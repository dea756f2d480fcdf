#include "system.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MASK_BYTES = _NSIG / 8 }; /* the size of the kernel's signal mask */

int clone_process(int (*job)(void *), void *stack, int flags, void *argument,
                  ...) __asm__("__clone");

int system_open(const char *path, int flags) { return openat(AT_FDCWD, path, flags | O_CLOEXEC); }

ssize_t system_read(int file, void *bytes, size_t count)
{
    return syscall(SYS_read, file, bytes, count);
}

void system_close(int file)
{
    if (file >= 0) (void)syscall(SYS_close, file);
}

bool system_write(int file, const void *bytes, size_t count)
{
    return syscall(SYS_write, file, bytes, count) == (long)count;
}

/* The kernel fetches the new signal mask before it sees that the request makes no sense. */
bool system_can_read(uintptr_t address)
{
    enum { NO_SUCH_REQUEST = -1 };
    if (address == 0) return false;
    const int saved = errno;
    (void)syscall(SYS_rt_sigprocmask, NO_SUCH_REQUEST, address, NULL, (size_t)MASK_BYTES);
    const bool faulted = errno == EFAULT;
    errno = saved;
    return !faulted;
}

struct system_state system_save_state(void)
{
    struct system_state state = {errno, 0};
    (void)pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &state.cancel);
    return state;
}

void system_restore_state(struct system_state state)
{
    (void)pthread_setcancelstate(state.cancel, NULL);
    errno = state.error;
}

char *system_read_line(struct system_reader *reader)
{
    for (;;) {
        char *line = reader->buffer + reader->next;
        const size_t left = reader->end - reader->next;
        char *newline = memchr(line, '\n', left);
        if (newline != NULL) {
            *newline = '\0';
            reader->next += (size_t)(newline - line) + 1;
            return line;
        }
        reader->next = 0;
        reader->end = left < sizeof reader->buffer ? left : 0;
        memmove(reader->buffer, line, reader->end);
        const ssize_t got = system_read(reader->file, reader->buffer + reader->end,
                                        sizeof reader->buffer - reader->end);
        if (got <= 0) return NULL;
        reader->end += (size_t)got;
    }
}

static void set_signal_mask(const sigset_t *mask, sigset_t *before)
{
    (void)syscall(SYS_rt_sigprocmask, SIG_SETMASK, mask, before, (size_t)MASK_BYTES);
}

/* QEMU starts only an ordinary child, which has a copy of our memory. That will do for addr2line. */
bool system_run_helper(int (*job)(void *), void *argument, struct system_stack *stack)
{
    sigset_t all, before;
    (void)sigfillset(&all);
    set_signal_mask(&all, &before);
    const int flags = CLONE_VM | CLONE_VFORK;
    pid_t helper = clone_process(job, stack + 1, flags | CLONE_UNTRACED, argument);
    if (helper < 0 && errno == EINVAL)
        helper = clone_process(job, stack + 1, flags | SIGCHLD, argument);
    int status = -1;
    if (helper > 0) (void)waitpid(helper, &status, __WALL);
    set_signal_mask(&before, NULL);
    return status == 0;
}

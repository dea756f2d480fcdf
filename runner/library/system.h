/* Memory, lines of text and helper processes, none of them by way of malloc. */
#ifndef MYMALLOC_RUN_SYSTEM_H
#define MYMALLOC_RUN_SYSTEM_H

#include "../../src/platform/descriptor.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdbool.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

/* Two more names that the program may have taken: see descriptor.h. */
ssize_t read_descriptor(int descriptor, void *bytes, size_t count) __asm__("__read");
int clone_process(int (*job)(void *), void *stack, int flags, void *argument,
                  ...) __asm__("__clone");

/* Zeroed memory that costs nothing until it is written, or NULL. */
static void *reserve_memory(size_t size)
{
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    return memory != MAP_FAILED ? memory : NULL;
}

/* malloc and free must keep errno and never cancel a thread, though the calls below can do both. */
struct caller_state {
    int error, cancel;
};

static struct caller_state save_caller_state(void)
{
    struct caller_state state = {errno, 0};
    (void)pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &state.cancel);
    return state;
}

static void restore_caller_state(struct caller_state state)
{
    (void)pthread_setcancelstate(state.cancel, NULL);
    errno = state.error;
}

struct line_reader {
    int file;
    size_t next, end; /* the part of the buffer that is still to be returned */
    char buffer[PATH_MAX + 128];
};

/* The next line without its newline, or NULL after the last. A longer line loses its start. */
static char *read_next_line(struct line_reader *reader)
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
        const ssize_t got = read_descriptor(reader->file, reader->buffer + reader->end,
                                            sizeof reader->buffer - reader->end);
        if (got <= 0) return NULL;
        reader->end += (size_t)got;
    }
}

/* Runs `job` in a process that shares our memory, while this thread waits. True if it returns 0.
 * The program can't tell: the helper sends no SIGCHLD, wait doesn't see it, and it runs no signal
 * or fork handlers. */
static bool run_in_helper(int (*job)(void *), void *argument)
{
    enum { STACK_SIZE = 256 * 1024 };
    char *stack = reserve_memory(STACK_SIZE);
    if (stack == NULL) return false;
    sigset_t all, before;
    (void)sigfillset(&all);
    (void)pthread_sigmask(SIG_SETMASK, &all, &before);
    const pid_t helper =
        clone_process(job, stack + STACK_SIZE, CLONE_VM | CLONE_VFORK | CLONE_UNTRACED, argument);
    int status = -1;
    if (helper > 0) (void)waitpid(helper, &status, __WALL);
    (void)pthread_sigmask(SIG_SETMASK, &before, NULL);
    (void)munmap(stack, STACK_SIZE);
    return status == 0;
}

#endif

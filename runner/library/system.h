/* Calls on the system that the program must not notice, none of them by way of malloc.
 *
 * ISO C leaves names such as `open` and `read` to the program. If it has a function of that name,
 * the linker would give us that one, so these go by other ways.
 */
#ifndef MYMALLOC_RUN_SYSTEM_H
#define MYMALLOC_RUN_SYSTEM_H

#include "range.h"

#include <sys/types.h>

/* As open, read and close. The descriptor is closed on exec. */
INTERNAL int system_open(const char *path, int flags);
INTERNAL ssize_t system_read(int file, void *bytes, size_t count);
INTERNAL void system_close(int file);

/* Whether all of the bytes were written. */
INTERNAL bool system_write(int file, const void *bytes, size_t count);

/* Whether the word at an address can be read without a fault. */
INTERNAL bool system_can_read(uintptr_t address);

/* malloc and free must keep errno and never cancel a thread, though many calls can do both. */
struct system_state {
    int error, cancel;
};
INTERNAL struct system_state system_save_state(void);
INTERNAL void system_restore_state(struct system_state state);

/* Reads a file by lines. Start with `next` and `end` at 0. */
struct system_reader {
    int file;
    size_t next, end; /* the part of the buffer that is still to be returned */
    char buffer[PATH_MAX + 128];
};

/* The next line without its newline, or NULL after the last. A longer line loses its start. */
INTERNAL char *system_read_line(struct system_reader *reader);

/* Runs `job` in a process that shares our memory, while this thread waits. True if it returns 0.
 * The program can't tell: the helper sends no SIGCHLD, wait doesn't see it, and it runs no signal
 * or fork handlers. It starts with every signal blocked. */
enum { SYSTEM_HELPER_STACK = 32 * 1024 };
struct system_stack {
    char bytes[SYSTEM_HELPER_STACK];
} ALIGNED(16);
INTERNAL bool system_run_helper(int (*job)(void *), void *argument, struct system_stack *stack);

#endif

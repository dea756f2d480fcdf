/* What the runner needs from the system. None of it calls malloc. */
#ifndef MYMALLOC_RUN_OS_H
#define MYMALLOC_RUN_OS_H

#include "../supported.h"

#include "../../src/platform/compiler.h"

#include <signal.h>
#include <string.h>
#include <sys/types.h>

#if __GLIBC_PREREQ(2, 32)
#include <sys/single_threaded.h>
#define NEVER_STARTED_THREAD (__libc_single_threaded != 0)
#else
#define NEVER_STARTED_THREAD false /* as far as is known */
#endif

/* Defines a function that takes the place of the C or C++ library's. exports.map must list it. Its
 * name in C is exported_NAME, since a system header may have a macro or an attribute for NAME. */
#define EXPORT_AS(type, name, symbol, parameters)                                                 \
    __attribute__((used, visibility("default"))) type exported_##name parameters __asm__(symbol); \
    type exported_##name parameters

#define EXPORT(type, name, parameters) EXPORT_AS(type, name, #name, parameters)

INLINE bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

/* Whether a whole path is in or under a folder. Every path is under "". */
INLINE bool path_lies_under(const char *path, const char *folder)
{
    size_t length = strlen(folder);
    while (length > 0 && folder[length - 1] == '/') length--;
    return strncmp(path, folder, length) == 0 && path[length] == '/';
}

/* ---- Address ranges. Stacks, mappings and roots are all found as numbers, not as pointers. ---- */

struct range {
    uintptr_t start, end; /* `end` is the first address after the range */
};

INLINE struct range range_of(const void *start, size_t size)
{
    return (struct range){(uintptr_t)start, (uintptr_t)start + size};
}

INLINE size_t range_length(struct range range) { return range.end - range.start; }

INLINE bool range_contains(struct range range, uintptr_t address)
{
    return address - range.start < range.end - range.start;
}

/* Returns the range that starts first. A range whose `end` is 0 stands for none. */
INLINE struct range range_lower(struct range a, struct range b)
{
    return b.end == 0 || (a.end != 0 && a.start <= b.start) ? a : b;
}

INLINE void *range_pointer(uintptr_t address)
{
    return (void *)address; /* NOLINT(performance-no-int-to-ptr) */
}

INLINE const uintptr_t *range_words(uintptr_t address) { return range_pointer(address); }

/* Round to a multiple of `unit`, which is a power of two. */
INLINE uintptr_t range_round_down(uintptr_t number, size_t unit) { return number & ~(unit - 1); }
INLINE uintptr_t range_round_up(uintptr_t number, size_t unit)
{
    return range_round_down(number + unit - 1, unit);
}

/* ---- System calls ----
 *
 * ISO C leaves names such as `open` and `read` to the program. If it has a function of that name,
 * the linker would give us that one, so the runner calls these.
 */

INTERNAL int system_open(const char *path, int flags); /* adds O_CLOEXEC */
INTERNAL ssize_t system_read(int file, void *bytes, size_t count);
INTERNAL void system_close(int file); /* ignores -1 */

/* Returns whether all the bytes were written. */
INTERNAL bool system_write(int file, const void *bytes, size_t count);

/* Whether the word at an address can be read without a fault. */
INTERNAL bool system_can_read(uintptr_t address);

/* Changes this thread's signal mask as sigprocmask does, but not by way of the runner's wrapper. */
INTERNAL void system_set_mask(int how, const sigset_t *mask, sigset_t *before);
INTERNAL void system_block_signals(sigset_t *before);
INTERNAL void system_unblock_signal(int number);

/* malloc and free must keep errno and never cancel a thread. Put this pair around calls that may
 * do either. */
struct system_state {
    int error, cancel;
};
INTERNAL struct system_state system_save_state(void);
INTERNAL void system_restore_state(struct system_state state);

/* Runs `job` in a helper process that shares our memory, while this thread waits. True if the job
 * returns 0. The program can't tell: the helper sends no SIGCHLD, wait doesn't see it, and it runs
 * no signal or fork handlers. It starts with every signal blocked. */
enum { SYSTEM_HELPER_STACK = 32 * 1024 };
struct system_stack {
    char bytes[SYSTEM_HELPER_STACK];
} ALIGNED(16);
INTERNAL bool system_run_helper(int (*job)(void *), void *argument, struct system_stack *stack);

/* ---- Reading lines, and the list of mappings ---- */

/* Reads a file by lines. Start with `next` and `end` at 0. */
struct system_reader {
    int file;
    size_t next, end; /* the part of the buffer that is still to be returned */
    char buffer[PATH_MAX + 128];
};

/* Returns the next line without its newline, or NULL after the last. A line that is longer than the
 * buffer loses its start. */
INTERNAL char *system_read_line(struct system_reader *reader);

/* A line of /proc/self/maps, such as
 *
 *     7f5c2a000000-7f5c2a021000 rw-p 00000000 08:01 1234     /usr/lib/libc.so.6
 */
struct mapping {
    struct range range;
    bool readable, writable, shared;
    const char *name; /* a path, a label such as "[stack]", or "" */
};

/* Opens the list of mappings. False if /proc can't be read; otherwise close the reader's file. */
INTERNAL bool mappings_open(struct system_reader *reader);

/* Reads the next mapping by address. Its name lasts until the next call. */
INTERNAL bool mappings_next(struct system_reader *reader, struct mapping *mapping);

/* ---- Memory for the runner's own tables. These take no lock, so a signal handler may call them. ---- */

/* Maps zeroed pages, or returns NULL. munmap gives them back. The leak search reads them as roots. */
INTERNAL void *memory_map(size_t size);

/* Returns zeroed memory that is aligned to 16 and never given back, or NULL. The leak search doesn't
 * read it, so it may hold the addresses of blocks. */
INTERNAL void *memory_keep(size_t size);

/* Copies a string into memory from memory_keep, or returns NULL. */
INTERNAL const char *memory_keep_text(const char *text);

/* Steps through the mappings that memory_keep has made. Start with a range of all zero. */
INTERNAL bool memory_next_kept(struct range *mapping);

/* ---- A recursive spin lock ----
 *
 * Its holder may take it again, so a signal handler that calls malloc or exit doesn't hang. All zero
 * is a free lock. These keep errno.
 */

struct spin {
    const void *holder; /* stands for a thread, or is NULL */
    unsigned extra;     /* how many more times that thread has taken it */
};

INTERNAL void spin_lock(struct spin *spin);
INTERNAL void spin_unlock(struct spin *spin);
INTERNAL bool spin_try(struct spin *spin); /* takes it only if no thread holds it */
INTERNAL bool spin_is_mine(const struct spin *spin);

/* Sorts numbers, since qsort calls malloc. `compare` gets the numbers themselves. */
INTERNAL void sort_numbers(uint32_t *numbers, size_t count, int (*compare)(uint32_t a, uint32_t b));

#endif

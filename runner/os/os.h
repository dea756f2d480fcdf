/* What the runner needs from the system, none of it by way of malloc. */
#ifndef MYMALLOC_RUN_OS_H
#define MYMALLOC_RUN_OS_H

#include "../supported.h"

#include "../../src/platform/compiler.h"

#include <sys/types.h>

/* Stretches of memory. Stacks, mappings and roots are all found as numbers, not as pointers. */

struct range {
    uintptr_t start, end; /* `end` is the first address after it */
};

INLINE struct range range_of(const void *start, size_t size)
{
    return (struct range){(uintptr_t)start, (uintptr_t)start + size};
}

INLINE bool range_contains(struct range range, uintptr_t address)
{
    return address - range.start < range.end - range.start;
}

/* Of two ranges, the one that starts first. An `end` of 0 stands for none. */
INLINE struct range range_lower(struct range a, struct range b)
{
    return b.end == 0 || (a.end != 0 && a.start <= b.start) ? a : b;
}

/* The words from an address on. */
INLINE const uintptr_t *range_words(uintptr_t address)
{
    return (const uintptr_t *)address; /* NOLINT(performance-no-int-to-ptr) */
}

INLINE void *range_pointer(uintptr_t address)
{
    return (void *)address; /* NOLINT(performance-no-int-to-ptr) */
}

INLINE size_t range_length(struct range range) { return range.end - range.start; }

/* `unit` is a power of two. */
INLINE uintptr_t range_round_down(uintptr_t number, size_t unit) { return number & ~(unit - 1); }
INLINE uintptr_t range_round_up(uintptr_t number, size_t unit)
{
    return range_round_down(number + unit - 1, unit);
}

/* Defines a function that takes the place of the C or C++ library's. exports.map must list it. */

/* Its name in C is exported_NAME. The system's headers may have a macro or an attribute for the
 * plain name, so only the linker is given that. */
#define EXPORT_AS(type, name, symbol, parameters)                                                 \
    __attribute__((used, visibility("default"))) type exported_##name parameters __asm__(symbol); \
    type exported_##name parameters

#define EXPORT(type, name, parameters) EXPORT_AS(type, name, #name, parameters)

/* Calls on the system that the program must not notice, none of them by way of malloc.
 *
 * ISO C leaves names such as `open` and `read` to the program. If it has a function of that name,
 * the linker would give us that one, so these go by other ways.
 */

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

/* Memory for the runner's own tables. Address space is taken only as it is needed, since the
 * program may have little. Needs no lock, and is safe in a signal handler. */

/* Zeroed pages that cost nothing until they are written, or NULL. munmap gives them back. The
 * search for leaks takes them for the program's. */
INTERNAL void *memory_map(size_t size);

/* Zeroed memory that is never given back, aligned to 16; or NULL. The search for leaks doesn't
 * read it, so it may hold the addresses of blocks. */
INTERNAL void *memory_keep(size_t size);

/* A copy of a string in such memory, or NULL. */
INTERNAL const char *memory_keep_text(const char *text);

/* Steps through the mappings that memory_keep has made. Start with all zero. */
INTERNAL bool memory_next_kept(struct range *mapping);

/* Reads the kernel's list of this process's memory. Each line is like
 *
 *     7f5c2a000000-7f5c2a021000 rw-p 00000000 08:01 1234     /usr/lib/libc.so.6
 */

struct mapping {
    struct range range;
    bool readable, writable, shared;
    const char *name; /* a path, a label such as "[stack]", or "" */
};

/* False if /proc can't be read. Otherwise the caller closes the reader's file. */
INTERNAL bool mappings_open(struct system_reader *reader);

/* The next mapping upwards. Its name lasts until the next call. */
INTERNAL bool mappings_next(struct system_reader *reader, struct mapping *mapping);

/* A lock that is nearly always free: taking it is one atomic step, and leaving it a plain store.
 *
 * Its holder may take it again, so a signal handler that calls malloc or exit doesn't hang. All
 * zero is a free lock. These keep errno.
 */

struct spin {
    const void *holder; /* stands for a thread, or is NULL */
    unsigned extra;     /* how many more times that thread has taken it */
};

INTERNAL void spin_lock(struct spin *spin);
INTERNAL void spin_unlock(struct spin *spin);

/* Takes it only if nobody has it, and says whether it did. */
INTERNAL bool spin_try(struct spin *spin);

/* Whether this thread holds it. */
INTERNAL bool spin_is_mine(const struct spin *spin);

/* Sorts without malloc, which qsort calls. */

/* `compare` is as qsort's, but gets the numbers themselves. */
INTERNAL void sort_numbers(uint32_t *numbers, size_t count, int (*compare)(uint32_t a, uint32_t b));

#endif

/* Call stacks: finds them, numbers them, and turns them into files and lines. */
#ifndef MYMALLOC_RUN_STACK_H
#define MYMALLOC_RUN_STACK_H

#include "../os/os.h"

#include <time.h>

/* The program and its shared libraries. Each is recorded when it is first asked for, and the record
 * outlives dlclose, so that a plugin's leaks can still be named. Needs no lock. */

struct loaded_module {
    struct loaded_module *older;
    bool loaded;     /* dlclose clears it */
    bool is_runtime; /* the C or C++ library, the loader or we: it allocates for its callers */
    bool is_loader;
    struct range range;
    uintptr_t bias; /* from an address in the file to one in memory */
    struct timespec modified;
    const char *path;
};

/* The one that holds an address. Code in no file, such as a JIT compiler's, gets one whose path and
 * range are empty. This may take the loader's lock, so hold none that malloc needs. */
INTERNAL const struct loaded_module *module_at(uintptr_t address);

/* Whether its file is as it was when we first saw it. */
INTERNAL bool module_is_unchanged(const struct loaded_module *module);

/* Call it after dlclose, since another library may then be loaded at the same addresses. */
INTERNAL void module_forget_unloaded(void);

INLINE bool module_is_loaded(const struct loaded_module *module)
{
    return __atomic_load_n(&module->loaded, __ATOMIC_RELAXED);
}

/* The table of call stacks. A frame is a return address and the frame that it called, so the
 * number of a stack's outermost frame stands for the whole stack:
 *
 *     frame 7 = {in main, callee 3}  ->  frame 3 = {in xmalloc, callee 0}
 *
 * Number 0 is a stack that was not recorded. Frames are only ever added, each by one atomic step,
 * so the table needs no lock.
 */

/* Every number fits in this many bits. They are given out in order, from 1. */
enum { FRAME_BITS = 22, MOST_FRAMES = 1 << FRAME_BITS };

struct frame {
    uintptr_t address;
    const struct loaded_module *module;
    uint32_t callee;              /* or 0 */
    uint32_t next;                /* in the same bucket, or 0 */
    uint32_t step;                /* how to reach the caller's frame; see cpu.h */
    bool hidden;                  /* not the program's own code, so reports pass over it */
    const struct location *place; /* see stack.h */
};

/* Call it before the others, if stacks are to have more than one frame. */
INTERNAL void stack_table_expect_many(void);

/* `number` is one that stack_table_add has returned. */
INTERNAL struct frame *stack_table_at(uint32_t number);

/* A frame's number, or 0 if it has none yet. */
INTERNAL uint32_t stack_table_find(uint32_t callee, uintptr_t address);

/* A frame's number, which is new if need be. 0 if there is no room. See module_at for locks. */
INTERNAL uint32_t stack_table_add(uint32_t callee, uintptr_t address);

/* More than every number given out so far. */
INTERNAL uint32_t stack_table_count(void);

/* Finds the call stack, passing over the C and C++ libraries' frames and our own.
 *
 * The compiler's unwinder can do that anywhere, but takes microseconds. So it is used the first
 * time that a stack is seen, and each frame's step is noted. After that, going from one frame to
 * the next is an addition.
 *
 * Stacks are numbers: see stack.h. These keep errno. Call them with no heap's lock held.
 */

/* No stack has more frames. */
enum { MOST_STACK_DEPTH = 96 };

/* Call it once, before the others. Stacks get `depth` of the program's frames. For suppressions
 * they get at least as many as LeakSanitizer's, and the frames that reports pass over as well. */
INTERNAL void unwind_start(unsigned depth, bool for_suppressions);

/* The stack of a call to malloc, or another of its family. The arguments are that function's
 * __builtin_return_address(0) and __builtin_frame_address(0), and it must not have returned. */
INTERNAL uint32_t unwind_call(const void *returns_to, const void *own_frame);

/* In a signal handler, whose third argument is `context`: the stack of the instruction that was
 * interrupted. If the program has written over its stack, this can fault. */
INTERNAL uint32_t unwind_signal(const void *context);

/* From a return address straight to its stack, in one load. It serves the usual case, where a stack
 * is one frame of the program's own. Needs no lock. */

/* The stack, or 0 if it is not here. */
INTERNAL uint32_t stack_cache_find(const void *returns_to);

/* As unwind_call, and keeps the answer if the address alone decides it. */
INTERNAL uint32_t stack_cache_learn(const void *returns_to, const void *own_frame);

/* Call it after dlclose, since other code may then be loaded at the same addresses. */
INTERNAL void stack_cache_clear(void);

/* Runs addr2line, with no shell, on a list of addresses in one file. One thread at a time may. */

/* `addresses` is a file with one in hexadecimal on each line. The caller closes the reader's file.
 * If addr2line can't be run, there are no answers. */
INTERNAL void addr2line_ask(const char *path, int addresses, struct system_reader *answers);

/* An address has one answer for its own place, and one for each call that it was inlined through. */
struct addr2line_answer {
    char function[1024]; /* as in the source, perhaps cut short; or "" */
    char *place;         /* "FILE:LINE", or NULL. It lasts until the next call. */
};

/* False after an address's last answer. The next call is then about the next address. */
INTERNAL bool addr2line_next(struct system_reader *answers, struct addr2line_answer *answer);

/* Gives frames their names: "list.c:14", or "/usr/bin/awk+0x1d3f" where no line is known.
 *
 * Callers first ask for the stacks that they need, and then have them all named at once, since
 * addr2line is slow to start. A name is kept for good. The library's lock guards all this.
 */

/* A frame has a place for its own line, and one for each call that it was inlined through. */
struct location {
    const struct location *outer;
    const char *text;     /* for reports: relative, if it is in the folder where the run began */
    const char *file;     /* the source file's whole path, or NULL if no line is known */
    const char *function; /* or NULL */
    bool is_in_system_header;
};

INTERNAL void symbolize_queue(uint32_t stack);
INTERNAL void symbolize_queued(void);

/* The places of a stack that reports show, innermost first. There is always at least one. */
enum { MOST_LOCATIONS = 64 };
struct locations {
    size_t count;
    const struct location *places[MOST_LOCATIONS];
};

/* Lists at most `most` places of a stack that has been named. 0 is taken for 1. */
INTERNAL void symbolize_list(uint32_t stack, size_t most, struct locations *names);

#endif

/* Call stacks: finds them, numbers them, and turns them into files and lines.
 *
 * A stack is known by its number, and 0 is one that was not recorded. Most blocks get a shallow
 * stack, which costs nanoseconds. Guarded blocks and reports get a deep one.
 */
#ifndef MYMALLOC_RUN_STACK_H
#define MYMALLOC_RUN_STACK_H

#include "../os/os.h"

#include <sys/stat.h>
#include <ucontext.h>

/* ---- stack_table.c: modules, frames and stacks ----
 *
 * Records are only ever added, each by one atomic step, so the tables need no lock. They outlive
 * dlclose, so that a plugin's leaks can still be named. Adding one may change errno.
 */

/* The program, or a shared library. */
struct loaded_module {
    struct loaded_module *older;
    bool is_loaded;
    bool is_runtime; /* the C or C++ library, the loader or ours: it works for its callers */
    bool is_ours;
    bool is_system; /* a library that the system provides, or a program that is stripped */
    struct range range;
    uintptr_t bias; /* from an address in the file to one in memory */
    const char *path;
    struct stat file; /* as it was when it was first seen */
};

/* The module that holds an address. Code in no file, such as a JIT compiler's, gets one whose path
 * and range are empty. Before glibc 2.35 this takes the loader's lock, so hold none of malloc's. */
INTERNAL const struct loaded_module *module_at(uintptr_t address);

/* Whether a module's file is still the one that was loaded. */
INTERNAL bool module_is_unchanged(const struct loaded_module *module);

/* Marks the modules that dlclose has unloaded, since others may then come to their addresses. */
INTERNAL void stack_table_after_dlclose(void);

/* The tables are hash tries: the next two bits of a key's hash choose among a node's children. */
struct trie_node {
    struct trie_node *children[4];
};

enum stack_use { FOR_ALLOCATION, FOR_FREE, STACK_USES };

/* What is known of a return address. */
struct frame {
    struct trie_node node;
    uintptr_t address;
    uint32_t stacks[STACK_USES]; /* the stack of a call from here, if it is this frame alone */
    uint32_t step;               /* how to reach the caller's frame; see cpu.h */
    bool is_hidden;              /* it is not the program's own code, so reports pass over it */
    const struct loaded_module *module;
    const struct location *location; /* NULL until it is queued for the symbolizer */
    struct frame *next_queued;
};

/* The frame of a return address, if it is among those used most lately; or NULL. */
INTERNAL struct frame *frame_recent(uintptr_t address);

/* The frame of a return address, or NULL if it has none yet. */
INTERNAL struct frame *frame_find(uintptr_t address);

/* The frame of a return address, which is new if need be. NULL if there is no memory. */
INTERNAL struct frame *frame_add(uintptr_t address);

/* A stack's number fits in STACK_BITS. Numbers are given out in order, from 1. */
enum { STACK_BITS = 22, MOST_STACKS = 1 << STACK_BITS, MOST_STACK_DEPTH = 96 };

struct stack {
    struct trie_node node;
    uint32_t hash, number, depth;
    uint32_t example;       /* a guarded block's deep stack that starts with this one, or 0 */
    struct frame *frames[]; /* innermost first */
};

/* The number of a stack, which is new if need be. Once the table is full, a new stack keeps only
 * its innermost frame. Keeps errno. */
INTERNAL uint32_t stack_table_add(struct frame *const *frames, uint32_t depth);
INTERNAL bool stack_table_is_full(void);

/* The stack with that number. Any number that no stack has gives one with no frames. */
INTERNAL struct stack *stack_table_at(uint32_t number);

/* More than every number given out so far. */
INTERNAL uint32_t stack_table_count(void);

/* ---- unwind.c. These keep errno. Call them with no heap's lock held. ---- */

/* Call it once the options are read, before the functions below. */
INTERNAL void unwind_start(void);

/* The shallow stack of a call to malloc, free or the like. The arguments are that function's
 * __builtin_return_address(0) and __builtin_frame_address(0). unwind_cached is the fast path, and
 * returns 0 unless the address alone decides the answer. */
INTERNAL uint32_t unwind_cached(const void *returns_to, enum stack_use use);
INTERNAL uint32_t unwind_call(const void *returns_to, const void *own_frame, enum stack_use use);

/* The deep stack of the program's call that is now running. */
INTERNAL uint32_t unwind_here(void);

/* The stack to keep for a guarded block, given the shallow one of the call that is now running. */
INTERNAL uint32_t unwind_deepen(uint32_t shallow);

/* The deep stack of the instruction that a signal interrupted. */
INTERNAL uint32_t unwind_signal(const ucontext_t *context);

/* For the handler of SIGSEGV and SIGBUS to call first. If it was the unwinder that faulted, as on a
 * stack that the program has damaged or made for itself, this goes back there and doesn't return. */
INTERNAL void unwind_escape(void);

/* ---- symbolize.c. The library's lock guards it. ---- */

/* A frame has a location for its own line, and one for each call that it was inlined through. */
struct location {
    const struct location *outer;
    const char *text;     /* "list.c:14", or "/usr/bin/awk+0x1d3f" where no line is known */
    const char *file;     /* the source file's whole path, or NULL if no line is known */
    const char *function; /* or NULL */
    enum { IN_PROGRAM, IN_SYSTEM_HEADER, IN_RUNTIME } owner;
};

/* addr2line is slow to start. So queue all the stacks that are needed, and then look them up. */
INTERNAL void symbolize_queue(uint32_t stack);
INTERNAL void symbolize_queued(void);

enum { MOST_LOCATIONS = 64 };
struct locations {
    size_t count;
    const struct location *list[MOST_LOCATIONS];
};

/* Lists what reports show of a stack that has been looked up: innermost first, and at least one. */
INTERNAL void symbolize_list(uint32_t stack, struct locations *shown);

/* How many lines, from the innermost on, reports show alike for two stacks. */
INTERNAL size_t symbolize_shared_lines(uint32_t a, uint32_t b);

/* Orders two stacks by what reports show of them. */
INTERNAL int symbolize_compare(uint32_t a, uint32_t b);

/* Whether leaks from two stacks make one report: they show the same first line, or with stack=N the
 * same lines. */
INTERNAL bool symbolize_same_site(uint32_t a, uint32_t b);

/* Whether any module, source file or function of a stack passes a test, which may be given NULL.
 * Until the stack has been looked up, only its modules can. */
INTERNAL bool symbolize_any_name(uint32_t stack, bool (*test)(const char *name));

#endif

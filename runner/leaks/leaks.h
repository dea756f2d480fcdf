/* The leak search. As the process ends, it stops the other threads (stop_world.c), finds the roots
 * (roots.c), marks every block that they lead to (mark.c), and reports the rest (leak_report.c). */
#ifndef MYMALLOC_RUN_LEAKS_H
#define MYMALLOC_RUN_LEAKS_H

#include "../os/os.h"

/* ---- leak_report.c: the way in. Call these with no lock held. ---- */

/* Loads the suppressions. Call it once the options are read. */
INTERNAL void leaks_start(void);

/* Searches, if the options ask for leaks or statistics. Call it once, before the two functions below.
 * `interrupted` is the context of the signal that ends the process, or NULL. */
INTERNAL void leaks_search(const ucontext_t *interrupted);

/* Prints the direct leaks, largest first, and then the indirect ones. True if there was a leak, or
 * if the search failed. */
INTERNAL bool leaks_report(void);

/* Prints the reachable and lost totals, for stats=1. */
INTERNAL void leaks_print_totals(void);

/* ---- roots.c ---- */

/* Notes the registers and stack of the thread that is ending the process: as they were at its call
 * of exit, or as `interrupted` has them. It may ask the loader, so call it before taking a lock. */
INTERNAL void roots_note_ending(const ucontext_t *interrupted);

/* Whether the ending thread is in a signal handler, and so perhaps in the middle of any function. */
INTERNAL bool roots_ending_is_in_handler(void);

/* Marks every block that the program can reach. Call roots_note_ending and mark_start first.
 * Returns why it can't be done, or NULL. */
INTERNAL const char *roots_mark(void);

/* ---- stop_world.c ---- */

struct thread {
    struct thread *next;
    pid_t id;
    int signal;              /* one that came as the thread stopped, and is still to be delivered */
    uintptr_t stack_pointer; /* its stack is dead below this; 0 if that is not known */
};

/* Whether the calling thread is the only one. False if that can't be found out. */
INTERNAL bool is_only_thread(void);

/* Stops the other threads, marks from their registers, and runs `job`. Returns why that can't be
 * done, or else what the job returns. `stack_pointer` is the caller's. Call it only once. */
INTERNAL const char *stop_the_world(const char *(*job)(void), uintptr_t stack_pointer);

/* Lists the threads for stop_the_world's job, the caller's first. */
INTERNAL const struct thread *stopped_threads(void);

/* Puts errno into words, after a file in /proc could not be opened. */
INTERNAL const char *why_proc_is_unreadable(void);

/* ---- mark.c. Call these between pages_start and pages_finish, with the heaps locked. ---- */

INTERNAL void pages_start(void);
INTERNAL void pages_finish(void);

/* Whether the kernel says which private pages are written. If not, every page is visited. */
INTERNAL bool pages_are_known(void);

/* Visit the written pages of a range, one at a time, and never fault. Shared memory may have been
 * written by another process, so every page of it that is in memory counts. */
typedef void pages_visitor(struct range part);
INTERNAL void pages_visit_private(struct range range, pages_visitor *visit);
INTERNAL void pages_visit_shared(struct range range, pages_visitor *visit);

/* Notes where the live blocks are, and marks a parent process's. False if there is no memory. */
INTERNAL bool mark_start(void);

/* Marks the blocks that the words in a range point to. */
INTERNAL void mark_from(struct range words);

/* Marks all that the marked blocks lead to. */
INTERNAL void mark_reachable(void);

INTERNAL bool mark_is_set(uintptr_t live_block);
INTERNAL size_t mark_count_unmarked(void);

/* A direct leak is a lost block that no other lost block leads to, or one block of such a cycle.
 * The rest are indirect: freeing the direct leaks properly would free them too. */
struct lost_block {
    /* The caller of find_direct_leaks sets these four, and clears the rest. */
    struct range range;
    uint32_t stack;
    uint32_t site;    /* a stack that stands for all the blocks that are reported together */
    bool is_silenced; /* by a suppression, or as stdio's own */

    bool is_direct;
    uint32_t through; /* the site of the direct leaks that lead to it, or one of the values below */

    bool was_seen, is_pending;
    struct lost_block *next_pending, *next_of_site;
};

#define THROUGH_NONE UINT32_MAX /* it is silenced, or lost only through blocks that are */
#define THROUGH_SEVERAL (UINT32_MAX - 1)

/* Sets is_direct and through. The blocks are in order of address. False if there is no memory. */
INTERNAL bool find_direct_leaks(struct lost_block *blocks, size_t count);

/* Returns the block that a pointer points to, or NULL. */
INTERNAL struct lost_block *lost_block_at(struct lost_block *blocks, size_t count,
                                          uintptr_t pointer);

#endif

/* The search for leaks. */
#ifndef MYMALLOC_RUN_LEAKS_H
#define MYMALLOC_RUN_LEAKS_H

#include "../os/os.h"

#include <signal.h>
#include <string.h>
#include <sys/types.h>

/* Reports the leaks as the process ends. Call these with no lock held. */

struct options;

/* Call it once the options are read. The pointer is kept. */
INTERNAL void leaks_start(const struct options *options);

/* Prints the direct leaks, those that lose most first, and then the blocks that are lost through them.
 * True if there was a leak, or if they could not be checked. `interrupted` is the context of the
 * signal that is ending the process, or NULL. */
INTERNAL bool leaks_report(const ucontext_t *interrupted);

/* Prints the lines that stats=1 has only under the runner. */
INTERNAL void leaks_print_totals(const ucontext_t *interrupted);

/* What counts as a pointer to a block: any word whose value is an address within it. Words are counted
 * from the start of what holds them, since under guard=exact a block may start anywhere. */

/* Takes the next word off the front of a range. False if there is none. */
INLINE bool pointers_next(struct range *range, uintptr_t *word)
{
    const uintptr_t at = range->start;
    if (at + sizeof *word > range->end) return false;
    memcpy(word, range_words(at), sizeof *word);
    range->start = at + sizeof *word;
    return true;
}

/* A pointer to an empty array points at its block's end. C++ may put a count of 0 before it. */
INLINE bool pointers_reach(uintptr_t pointer, struct range block)
{
    if (pointer != block.end) return range_contains(block, pointer);
    const size_t size = block.end - block.start;
    uintptr_t count = 1;
    if (size == sizeof count && system_can_read(block.start)) (void)pointers_next(&block, &count);
    return size == 0 || count == 0;
}

/* Reads the program's memory without a fault, and without waking what it never used.
 *
 * A page that the process has not written can hold no pointer to a block, and to read it could be
 * slow: it may be part of a huge reservation, a file or a device. And any page may be a guard, even
 * within a readable mapping or a block. One thread at a time may use this.
 */

/* Gets one page's part of the range, or all of a small block. */
typedef void pages_visitor(struct range part);

/* These go round the calls below. */
INTERNAL void pages_start(void);
INTERNAL void pages_finish(void);

/* Whether the kernel says which private pages are written. If not, every readable one is visited. */
INTERNAL bool pages_are_known(void);

/* Visits the pages of private memory that are written, and readable. */
INTERNAL void pages_visit_private(struct range range, pages_visitor *visit);

/* The same for shared memory, which another process or a system call may have written. */
INTERNAL void pages_visit_shared(struct range range, pages_visitor *visit);

/* The same for a block. A small one is read with no questions. */
INTERNAL void pages_visit_block(struct range block, pages_visitor *visit);

/* Marks the blocks that can be reached, as a garbage collector does. It takes two bits for every 16
 * bytes of the stretches where blocks start. Use it once, with the blocks locked and pages started.
 */

/* Notes where the live blocks are. A parent process's start out marked. False if there is no memory
 * for this. */
INTERNAL bool mark_start(void);

/* Marks the blocks that the words in a range point to. */
INTERNAL void mark_from(struct range words);

/* Reads the blocks marked so far, and marks all that they lead to. */
INTERNAL void mark_reachable(void);

/* `block` is the address of a live block. */
INTERNAL bool mark_is_set(uintptr_t block);

INTERNAL size_t mark_count_unmarked(void);

/* Sorts out which lost blocks are lost only because others are.
 *
 * A direct leak is a lost block that no other leads to; of a ring that nothing else leads to, it is a
 * block from the call stack that was seen first. Freeing the direct leaks properly would repair every leak.
 * Use this with the blocks locked and pages started.
 */

/* A block's `through` is the site of the direct leaks that lead to it, or one of these. */
#define THROUGH_NONE UINT32_MAX /* it is silenced, or lost only through blocks that are */
#define THROUGH_SEVERAL (UINT32_MAX - 1)

struct lost_block {
    /* The caller sets these, and clears the rest. */
    struct range range;
    uint32_t site; /* the number of a stack, the same for all blocks that are reported together */
    bool is_silenced;

    /* The results. */
    bool is_direct;
    uint32_t through;

    bool was_seen, is_pending;
    struct lost_block *next_pending, *next_of_site;
};

/* The blocks are in rising order. False if there is no memory for this. */
INTERNAL bool find_direct_leaks(struct lost_block *blocks, size_t count);

/* The one that a pointer leads to, or NULL. */
INTERNAL struct lost_block *lost_block_at(struct lost_block *blocks, size_t count,
                                          uintptr_t pointer);

/* The process's threads, as the search for leaks needs them.
 *
 * The others are stopped and their registers read, as a debugger does it. Unlike a signal, that
 * works whatever a thread has blocked, and its sleep or read carries on afterwards.
 */

/* An address that is not known is 0. */
struct thread {
    struct thread *next;
    pid_t id;
    int signal;             /* one that came as it stopped, and that it is still owed */
    uintptr_t stack_in_use; /* the stack is dead below this */
    uintptr_t locals_word;  /* see cpu.h */
};

/* Whether the calling thread is the only one. False if that can't be found out. */
INTERNAL bool threads_is_alone(void);

/* Runs `job` while no other thread runs, and after marking from their registers. Returns why that
 * can't be done, or else what the job returns. `stack_in_use` is the caller's. Use it once. */
INTERNAL const char *stop_the_world(const char *(*job)(void), uintptr_t stack_in_use);

/* For that job: the list of threads, the caller's first. */
INTERNAL const struct thread *threads_first(void);

/* Finds the dead parts of threads' stacks, where old pointers linger: what is below the stack
 * pointer, and all of a finished thread's stack, which glibc keeps for reuse.
 *
 * The list of mappings doesn't show where a stack is. Since glibc 2.42 its guard may lie within the
 * mapping, and neighbouring stacks then run together. So a stack is known by glibc's record of its
 * thread, which lies at its top. A stack that is not found counts as live, and can only hide a leak.
 *
 * These are for the job of stop_the_world.
 */

/* Notes the dead part of the main thread's stack. */
INTERNAL void stacks_note_main(struct range mapping);

/* Notes the dead parts of the stacks whose records are in a readable stretch of memory. Marks from
 * the one word of a finished thread that glibc still needs. */
INTERNAL void stacks_note_within(struct range words);

/* The lowest dead part noted so far that ends above an address; all zero if there is none. */
INTERNAL struct range stacks_next_dead(uintptr_t from);

/* Marks every block that the program can still reach.
 *
 * The roots are the threads' registers and all memory that the process has written: globals,
 * stacks, thread-local variables, and what it has mapped for itself. Left out are the heaps, our own
 * tables, and the dead parts of stacks.
 */

/* Notes the registers and stack of the thread that is ending the process: as they were at its call
 * of exit, or as `interrupted` has them if that is not NULL. It asks the loader, so it must come
 * before any lock is taken. */
INTERNAL void roots_note_ending(const ucontext_t *interrupted);

/* Whether that thread is in a signal handler, and so perhaps in the middle of any function. */
INTERNAL bool roots_ending_is_in_handler(void);

/* After that, and mark_start. Returns why it can't be done, or NULL. */
INTERNAL const char *roots_mark(void);

/* The blocks that the C and C++ libraries hold for themselves. They are no concern of the
 * program's, so leaks=all leaves them out. */

/* Has the libraries free them. They can do little afterwards, so the process must be ending, with
 * no other thread, and not in the middle of one of their functions. */
INTERNAL void runtime_free_own_blocks(void);

/* For when that can't be done: visits the buffers that stdio has allocated for its streams. */
INTERNAL void runtime_visit_buffers(void (*visit)(uintptr_t buffer));

/* Finds the lost blocks as the process ends, and adds them up by where they came from. */

struct options;

struct leak_total {
    size_t bytes, blocks;
};

/* The blocks from all the stacks that reports show alike. Suppressed ones are left out. */
struct leak_site {
    struct leak_total direct;   /* see leaks.h; under leaks=all, every block */
    struct leak_total indirect; /* blocks from here that are lost through others */
    struct leak_total
        taken; /* blocks from anywhere that are lost only through these direct leaks */
};

struct leak_summary {
    const char *problem; /* why it is not known what is lost, or NULL */
    bool is_listed;      /* under leaks=all, the sites may be known all the same */
    struct leak_total reachable, lost;
    struct leak_site *sites; /* by the number of a stack, which has been named */
    uint32_t *stacks;        /* those that have a site */
    size_t stack_count;
};

/* Call it once, after roots_note_ending, with the library's lock held. */
INTERNAL void leak_summary_make(const struct options *options, struct leak_summary *summary);

/* After that: orders named stacks by the places that reports show of them. */
INTERNAL int compare_leak_sites(uint32_t a, uint32_t b);

#endif

/* Arenas and segments: where the blocks without a guard lie.
 *
 * A segment is one of the library's heaps, in a mapping of its own. An arena is a lock and a list of
 * segments, which act as one heap: a request takes a block from any quick list, or else from the first
 * segment that has room. Segments are added as they are needed, each larger than the last.
 *
 * Each thread allocates from an arena of its own, so threads don't wait for each other. Any thread can
 * free a block, by taking its arena's lock. When a thread ends, its arena goes to the next that starts.
 */
#ifndef MYMALLOC_RUN_ARENA_H
#define MYMALLOC_RUN_ARENA_H

#include "sample.h"

#include "../report/report.h"

#include "../../src/tool.h"

enum { MOST_ARENAS = 64 }; /* more threads than this share them */

/* The record outlives the mapping, so that segment_at needs no lock. */
struct segment {
    struct range range;
    struct tool_heap *heap;
    struct arena *arena;
    size_t trim_at;        /* the fall from the peak at which to think of trimming */
    struct segment *next;  /* in the same arena */
    size_t size;           /* of the heap */
    uintptr_t fresh_from;  /* no block has reached this address, so from here on all is zero */
    uintptr_t was_fresh;   /* what that was before the newest block */
    size_t trim_threshold; /* the least fall that is worth a trim */
    size_t trimmed_to;     /* the bytes in use at the last trim, or SIZE_MAX */
};

struct arena {
    struct spin lock;
    struct sample sample;
    struct segment *first;
    struct segment *listed[TOOL_SIZE_CLASSES]; /* where a quick list may have a block, or NULL */
    struct quarantine *quarantine;             /* NULL until there is a segment */
    unsigned threads;                          /* that use it; the library's lock guards this */
};

/* Makes the first arena. With `is_shared`, every thread uses that one. */
INTERNAL void arena_start(bool is_shared);

/* Both return this thread's arena. The first returns NULL until the second has been called. */
INTERNAL struct arena *arena_own_so_far(void);
INTERNAL struct arena *arena_own(void);

/* Returns the arenas by number, from 0; NULL after the last. One is added only under the library's lock. */
INTERNAL struct arena *arena_at(size_t number);

/* Tells the child of a fork that the other threads are gone. */
INTERNAL void arena_after_fork(void);

/* Returns the segment that holds an address, or NULL. Needs no lock. */
INTERNAL struct segment *segment_at(const void *pointer);

/* ---- The caller holds the arena's lock ---- */

/* Returns a block from the arena's segments, or NULL. `alignment` is a power of two, or 0. */
INTERNAL void *arena_take(struct arena *arena, size_t size, size_t alignment, uint32_t tag);

/* After arena_take has failed: returns the segment where a damaged header was in the way, or NULL. */
INTERNAL struct segment *arena_find_obstacle(struct arena *arena, size_t size, size_t alignment);

/* Adds a segment whose heap has exactly `size` bytes, or returns NULL. */
INTERNAL struct segment *arena_add(struct arena *arena, size_t size);

/* Adds a segment with room for at least so many bytes. Returns false if the system has none. */
INTERNAL bool arena_grow(struct arena *arena, size_t least);

/* Unmaps the empty segments, but for the first. Returns false if there were none. */
INTERNAL bool arena_shrink(struct arena *arena);

/* These call tool_free and tool_resize, and trim the segment once most of it is free. */
INTERNAL void segment_free(struct segment *segment, const struct tool_block *block, uint32_t tag);
INTERNAL void *segment_resize(struct segment *segment, const struct tool_block *block,
                              struct block_info wanted);

/* Gives the system the pages of large holes. Returns false if there were none. */
INTERNAL bool segment_trim(struct segment *segment);

/* Fills in the stacks of a fault whose error a heap has filled in. */
INTERNAL void segment_name_stacks(struct fault *fault);

/* Returns the stack in a heap block's tag. A stray write can leave a number that no stack has. */
INTERNAL uint32_t segment_stack_in(uint32_t tag);

#endif

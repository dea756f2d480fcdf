/* What mymalloc.c offers to the front ends, and to tools. */
#ifndef MYMALLOC_API_H
#define MYMALLOC_API_H

#include "../heap/block.h"
#include "../heap/heap.h"

/* ---- On any heap. These take no lock and print nothing. ---- */

/* malloc, in one heap: a new block's payload, or NULL. `size` is less than the heap's limit, and `align`
 * is from fit_alignment(). */
INTERNAL_INLINE void *allocator_take(struct mymalloc_heap *heap, size_t size, size_t align,
                                     struct call_site site);

/* The same for any size, with debug=1, and in the heap's banks too. */
INTERNAL void *allocator_take_anywhere(struct mymalloc_heap *heap,
                                       const struct quarantine *quarantine, size_t size,
                                       size_t align, struct call_site site);

/* free, in one heap. False unless `pointer` is a sound block that can be freed now; it is then as it was. */
INTERNAL_INLINE bool allocator_give(struct mymalloc_heap *heap, struct quarantine *quarantine,
                                    const void *pointer, struct call_site site);

/* The second half of that, for a block that heap_validate() and quarantine_make_room() have passed. */
INTERNAL_INLINE void allocator_release(struct mymalloc_heap *heap, struct quarantine *quarantine,
                                       const struct block *block, struct call_site site);

/* ---- The slow path ---- */

struct call {
    struct mymalloc_heap *heap; /* the main heap, or an owned one */
    struct call_site site;
    const void *pointer; /* the block that it is about, if any */
    size_t size, align;  /* what it asks for, if anything */
    void *result;
    bool is_counted, is_retry;
};

/* One try at a call, with the lock held. It may fill in a report, and returns true for another try. */
typedef bool attempt(struct call *call, struct mymalloc_error *error);

/* Makes tries until one is the last, and delivers each report with the lock dropped. */
INTERNAL void allocator_run(attempt *try_it, struct call *call);

/* Whole calls, by the slow path. */
INTERNAL void *allocator_malloc(struct mymalloc_heap *heap, size_t size, size_t align,
                                struct call_site site);
INTERNAL void allocator_free(struct mymalloc_heap *heap, const void *pointer,
                             struct call_site site);

/* ---- The main heap. The caller holds the lock. ---- */

/* It is not laid out, and has no room and no blocks, until the first call has started it. */
INTERNAL struct mymalloc_heap *allocator_heap(void);
INTERNAL struct quarantine *allocator_quarantine(void);
INTERNAL_INLINE bool allocator_is_started(void);
INTERNAL_INLINE void allocator_start(void);

/* The same, unless `heap` is an owned one in firmware, which needs nothing of the main heap's. */
INTERNAL void allocator_start_for(const struct mymalloc_heap *heap);

/* Counts a request, once. False, with a report, if fail_at refuses it. */
INTERNAL bool allocator_admit(struct call *call, struct mymalloc_error *error);

/* The nth request from now is to be refused; 0 for none. */
INTERNAL void allocator_fail_at(size_t n);

/* Whether any of the memory is myblock's, even if heap= has taken its place. */
INTERNAL bool allocator_overlaps_myblock(const void *memory, size_t size);

/* The one call upwards, made by the first call. It is defined by whatever sees to the process's end. */
INTERNAL void allocator_has_started(void);

/* What the first call does: it reads the run-time options, and lays out the main heap. */

/* The bytes that must lie before myblock: the table for wide headers, room for a sanitizer to see an
 * underrun, and as many more as align the first payload. */
enum { START_MARGIN = UNDER_SANITIZER ? 32 : 0 };
#define START_PADDING_FOR(size)                                                                  \
    (ROUND_UP((size_t)HEADER_TABLE_BYTES(size), (size_t)ALIGN) + ALIGN - FIRST_PAYLOAD % ALIGN + \
     START_MARGIN)
#define START_PADDING START_PADDING_FOR(MYMALLOC_HEAP_SIZE)

/* Lays out a zeroed heap in myblock, at `bytes`, whatever that holds, or elsewhere if heap= is given. It has
 * MYMALLOC_HEAP_SIZE bytes, with START_PADDING before them and GUARD after. Keeps errno. */
INTERNAL void start_main_heap(struct mymalloc_heap *heap, struct quarantine *quarantine,
                              unsigned char *bytes);

/* realloc: in place, else into the free room on both sides, else elsewhere. */

/* With the lock held, for a block of `holder` that heap_validate() and quarantine_make_room() have passed.
 * It may move to `heap` or any of its banks. Returns NULL, with the block untouched, if nothing fits or
 * resize_obstacle() finds damage. */
INTERNAL void *resize_block(struct mymalloc_heap *heap, struct mymalloc_heap *holder,
                            struct quarantine *quarantine, const struct block *old, size_t size,
                            struct call_site site);

/* The start of a run beside the block whose header is damaged, or NONE. */
INTERNAL size_t resize_obstacle(const struct mymalloc_heap *holder, struct extent block);

/* The whole call, on the main heap or an owned one. */
INTERNAL void *resize_call(struct mymalloc_heap *heap, const void *pointer, size_t size,
                           struct call_site site);

/* Looks at the main heap or an owned one, with the lock taken for each call. A NULL heap has no blocks.
 * mymalloc.h says what each does. */

INTERNAL struct mymalloc_stats inspect_stats(struct mymalloc_heap *heap);
INTERNAL int inspect_check(struct mymalloc_heap *heap);
INTERNAL size_t inspect_size(struct mymalloc_heap *heap, const void *pointer);

/* For the leak report, kept blocks are given as free, and places stay packed. */
INTERNAL int inspect_walk(struct mymalloc_heap *heap, struct mymalloc_block *block,
                          bool is_for_leaks);

/* Controls for a client's unit tests: fail a request, keep a block, report the leaks, start again.
 * mymalloc.h declares them. */

/* Reports the live blocks that are not kept, by line, and returns their number. */
INTERNAL size_t testing_report_leaks(bool then_keep);

#endif

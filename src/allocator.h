/* What mymalloc.c offers to the front ends, and to tools. */
#ifndef MYMALLOC_ALLOCATOR_H
#define MYMALLOC_ALLOCATOR_H

#include "heap/history.h"

/* ---- On any heap. These take no lock and print nothing. ---- */

/* malloc, in one heap: a new block's payload, or NULL. `size` is less than the heap's limit, and `align`
 * is from fit_alignment(). */
INTERNAL_INLINE void *allocator_take(struct mymalloc_heap *heap, size_t size, size_t align,
                                     struct place place);

/* The same for any size, with debug=1, and in the heap's banks too. */
INTERNAL void *allocator_take_anywhere(struct mymalloc_heap *heap, const struct history *history,
                                       size_t size, size_t align, struct place place);

/* free, in one heap. False unless `pointer` is a sound block that can be freed now; it is then as it was. */
INTERNAL_INLINE bool allocator_give(struct mymalloc_heap *heap, struct history *history,
                                    const void *pointer, struct place place);

/* The second half of that, for a block that heap_prove() and history_make_room() have passed. */
INTERNAL_INLINE void allocator_release(struct mymalloc_heap *heap, struct history *history,
                                       const struct block *block, struct place place);

/* ---- The slow road ---- */

struct call {
    struct mymalloc_heap *heap; /* the main heap, or an owned one */
    struct place place;
    const void *pointer; /* the block that it is about, if any */
    size_t size, align;  /* what it asks for, if anything */
    void *result;
    bool is_counted, is_retry;
};

/* One try at a call, with the lock held. It may fill in a report, and returns true for another try. */
typedef bool attempt(struct call *call, struct mymalloc_error *error);

/* Makes tries until one is the last, and delivers each report with the lock dropped. */
INTERNAL void allocator_run(attempt *try_it, struct call *call);

/* Whole calls, by the slow road. */
INTERNAL void *allocator_malloc(struct mymalloc_heap *heap, size_t size, size_t align,
                                struct place place);
INTERNAL void allocator_free(struct mymalloc_heap *heap, const void *pointer, struct place place);

/* ---- The main heap. The caller holds the lock. ---- */

/* It is not laid out, and has no room and no blocks, until the first call has started it. */
INTERNAL struct mymalloc_heap *allocator_heap(void);
INTERNAL struct history *allocator_history(void);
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

#endif

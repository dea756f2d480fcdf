/* What lies between mymalloc.h and the heaps: the main heap, the lock, and the slow path. Each section
 * declares one file. */
#ifndef MYMALLOC_API_H
#define MYMALLOC_API_H

#include "../heap/heap.h"

/* ======== mymalloc.c: malloc and free. The caller holds the lock, and nothing is printed. ======== */

/* The main heap has no room and no blocks until allocator_start() has laid it out. */
INTERNAL_INLINE struct mymalloc_heap *allocator_heap(void);
INTERNAL_INLINE struct quarantine *allocator_quarantine(void);
INTERNAL_INLINE bool allocator_is_started(void);
INTERNAL_INLINE void allocator_start(void);

/* Whether any of the memory is myblock's, even if heap= has taken its place. */
INTERNAL bool allocator_overlaps_myblock(const void *memory, size_t size);

/* malloc in any one heap: a new block's payload, or NULL. `size` is less than the heap's limit, and
 * `alignment` is NULL or from heap_alignment(). */
INTERNAL_INLINE void *allocator_take(struct mymalloc_heap *heap, size_t size, struct call_site site,
                                     const struct alignment *alignment);

/* free in any one heap, without debug=1, for a block that has passed heap_validate(). */
INTERNAL_INLINE void allocator_give(struct mymalloc_heap *heap, struct quarantine *quarantine,
                                    const struct block *block, struct call_site site);

/* The fast path of malloc. NULL if the request has to take the slow path. */
INTERNAL_INLINE void *allocator_fast_malloc(size_t size, struct call_site site);

/* The fast path is closed until the first call, and while something has to see every call. */
INTERNAL void allocator_set_fast(bool is_open);

/* ======== slow_path.c: a call that the fast path could not serve ======== */

struct call {
    struct mymalloc_heap *heap; /* the main heap, or an owned one */
    const void *pointer;        /* the block that it is about, if any */
    struct call_site site;
    size_t size; /* what it asks for, if anything */
    const struct alignment *alignment;
    void *result;
    bool is_counted, is_retry;
};

/* Whole calls of malloc and free, which take the lock themselves. */
INTERNAL void *allocator_malloc(struct mymalloc_heap *heap, size_t size, struct call_site site,
                                const struct alignment *alignment);
INTERNAL void allocator_free(struct mymalloc_heap *heap, const void *pointer,
                             struct call_site site);

/* One try at a call, with the lock held. It may fill in a report, and returns true for another try. */
typedef bool attempt(struct call *call, struct mymalloc_error *error);

/* The attempt that malloc makes. */
INTERNAL bool allocator_try_malloc(struct call *call, struct mymalloc_error *error);

/* Makes tries until one is the last, and delivers each report with the lock dropped. Returns the call's
 * result. */
INTERNAL void *allocator_run(attempt *try_it, struct mymalloc_heap *heap, struct call_site site,
                             const void *pointer, size_t size, const struct alignment *alignment);

/* Does allocator_take()'s work for any size, with debug=1, and in the heap's banks too. */
INTERNAL void *allocator_take_anywhere(struct mymalloc_heap *heap,
                                       const struct quarantine *quarantine, size_t size,
                                       struct call_site site, const struct alignment *alignment);

/* Does allocator_give()'s work with debug=1 too, once quarantine_make_room() has succeeded. */
INTERNAL_INLINE void allocator_release(struct mymalloc_heap *heap, struct quarantine *quarantine,
                                       const struct block *block, struct call_site site);

/* Counts a request, once. False, with a report, if fail_at refuses it. */
INTERNAL bool allocator_admit(struct call *call, struct mymalloc_error *error);

/* Has the nth request from now refused, or with 0 none. Then opens the fast path, unless that or an
 * option has to see every call. */
INTERNAL void allocator_fail_at(size_t n);

/* Starts the main heap, unless `heap` is an owned one in firmware, which needs nothing of it. */
INTERNAL void allocator_start_for(const struct mymalloc_heap *heap);

/* ======== start.c: the first call ======== */

/* The bytes that must lie before myblock: the table for wide headers, room for a sanitizer to see an
 * underrun, and as many more as align the first payload. */
enum { START_MARGIN = UNDER_SANITIZER ? 32 : 0 };
#define START_GAP_FOR(size)                                                                      \
    (ROUND_UP((size_t)HEADER_TABLE_BYTES(size), (size_t)ALIGN) + ALIGN - FIRST_PAYLOAD % ALIGN + \
     START_MARGIN)
#define START_GAP START_GAP_FOR(MYMALLOC_HEAP_SIZE)

/* Reads the options, and lays the main heap out: in myblock, at `bytes`, whatever that holds, or
 * elsewhere if heap= is given. myblock has START_GAP before it and GUARD after. Keeps errno. */
INTERNAL void start_main_heap(unsigned char *bytes);

/* The bytes of a port's array that the main heap can't use; otherwise 0. */
INTERNAL size_t start_lost_bytes(void);

/* ======== realloc.c ======== */

/* Works as heap_validate() does, but also refuses padding that is too long for its block. */
INTERNAL bool resize_validate(const struct mymalloc_heap *holder, const void *pointer,
                              struct block *block);

/* How many of a block's bytes may be its client's. realloc copies those that fit. */
INTERNAL size_t resize_bytes_to_copy(const struct mymalloc_heap *holder,
                                     const struct quarantine *quarantine, const struct block *old);

/* Finds a block's room: the block, with any runs on both sides. Returns NONE, or else the start of such a
 * run whose header is damaged. */
INTERNAL size_t resize_find_room(const struct mymalloc_heap *holder, struct extent block,
                                 struct extent *room);

/* Does realloc's work, for a block of `holder` that has passed quarantine_make_room() and the two
 * functions above. It may move to `heap` or any of its banks. Returns NULL, with the block untouched, if
 * nothing fits. */
INTERNAL void *resize_block(struct mymalloc_heap *heap, struct mymalloc_heap *holder,
                            struct quarantine *quarantine, const struct block *old,
                            struct extent room, size_t size, struct call_site site);

/* A whole call of realloc, on the main heap or an owned one. */
INTERNAL void *resize_call(struct mymalloc_heap *heap, const void *pointer, size_t size,
                           struct call_site site);

/* ======== inspect.c ======== */

/* Reports the main heap's live blocks that are not kept, by call site, and returns their number. */
INTERNAL size_t inspect_report_leaks(bool then_keep);

/* ======== exit.c ======== */

#if MYMALLOC_HOSTED && !MYMALLOC_TOOL
/* Prepares for the process's end. start_main_heap() calls this, once. */
INTERNAL void allocator_has_started(void);
#endif

#endif

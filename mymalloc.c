/* malloc and free on a static array, at three bytes a block. Read this file from the top.
 *
 * 1. Every block has a header that gives its size, and says whether it is free.
 * 2. malloc takes the lowest free room that fits, and splits off what it does not need.
 * 3. free merges the block with the free room after it. The malloc that needs the room merges the rest.
 *
 * The search, split and merge are in src/engine/engine.h, which the pool and jalloc share. All else
 * attaches to what is here, and the whole library compiles as this one file:
 *
 *     src/index/     where the blocks and holes are, so that a search need not walk the heap
 *     src/checks/    call sites, overruns, statistics, and why a call failed
 *     src/report/    the words of reports, the run-time options, the map
 *     src/heap/      a heap's state; realloc, quick lists, further heaps
 *     src/libc/      calloc, strdup and the rest of the C library's family
 *     src/platform/  what depends on the compiler or the system; src/config.h has the build flags
 */
#include "src/platform/features.h" /* Not found? Use the two-file copy: make dist. */

#include "mymalloc.h"

#include "src/checks/explain.h"

/* ---- myblock ----
 *
 *     | magic | header | payload ... | header | payload ... | ... |
 *     0       2        5                                          4096
 */

#ifdef MYMALLOC_SECTION
#define PLACED IN_SECTION(MYMALLOC_SECTION)
#else
#define PLACED
#endif

/* C can align an array's first byte but not its sixth, so myblock has a few bytes in front of it. */
enum { PADDING = ALIGN - FIRST_PAYLOAD % ALIGN + (UNDER_SANITIZER ? 32 : 0) };

static ALIGNED(ALIGN) union {
    struct {
        unsigned char padding[PADDING];
        unsigned char myblock[MYMALLOC_HEAP_SIZE];
        unsigned char guard[GUARD];
    } parts;
    unsigned char bytes[PADDING + MYMALLOC_HEAP_SIZE + GUARD];
    FALLBACK_ALIGNMENT
} myblock_frame PLACED;
#define myblock (myblock_frame.parts.myblock)

BUILD_REQUIRES(CAN_ALIGN || ALIGN <= NATURAL_ALIGN, MYMALLOC_ALIGN_is_more_than_C99_can_give);

/* The first call does this. */
INLINE void lay_out_myblock(void) { open_static_heap(myblock_frame.bytes + PADDING, PADDING); }

/* ---- The header. No other file knows how it is encoded. ----
 *
 *     | size low | size high | use | payload ... |
 *
 * The size is the payload's capacity. The use byte is FREE in a hole; in a live block it says which
 * line allocated it. A capacity too large for two bytes reads WIDE. The index then knows the true one.
 * Without the index, a table with an entry for each 64 KiB does: no two such blocks start that close.
 */

#define WIDE 0xFFFFU

INLINE size_t read_size(struct mymalloc_heap *heap, size_t start)
{
    uint16_t size;
    copy_hidden(&size, heap->arena.base + start, 2);
    return little_endian(size);
}

INLINE unsigned read_use(struct mymalloc_heap *heap, size_t start)
{
    return peek(heap->arena.base + start + 2);
}

INLINE void write_use(struct mymalloc_heap *heap, size_t start, unsigned use)
{
    poke(heap->arena.base + start + 2, use);
}

/* Whether this heap can have a block that wide at all. */
INLINE bool can_be_wide(struct mymalloc_heap *heap)
{
    return (!MYMALLOC_HOSTED && heap == &main_heap ? MYMALLOC_HEAP_SIZE : LARGEST_HEAP) > WIDE;
}

INLINE void write_header(struct mymalloc_heap *heap, struct extent block, unsigned use)
{
    const size_t capacity = capacity_of(block);
    unsigned char *header = heap->arena.base + block.start;
    const uint16_t size =
        little_endian((uint16_t)(can_be_wide(heap) ? at_most(capacity, WIDE) : capacity));
    if (!MYMALLOC_INDEX && (can_be_wide(heap) && capacity >= WIDE))
        wide_table(heap)[(uint32_t)block.start >> 16] = (uint32_t)capacity;
    copy_hidden(header, &size, 2);
    poke(header + 2, use);
}

/* The bits in which a block's two size bytes differ from what they should be. */
INLINE unsigned size_errors(struct mymalloc_heap *heap, struct extent block)
{
    const size_t size = read_size(heap, block.start);
    if (!UNLIKELY(block.start + HEADER + size != block.end)) return 0;
    OPAQUE(block.end);
    return (unsigned)(size ^ at_most(capacity_of(block), WIDE));
}

/* The engine's three ways to the header. A span is possible if it ends at the limit, or at a place
 * where a header and a byte could start. */
static inline struct record read_record(struct arena *arena, size_t start)
{
    struct mymalloc_heap *heap = (struct mymalloc_heap *)arena;
    const size_t size = read_size(heap, start), rest = arena->limit - start;
    size_t span = HEADER + size;
    if (UNLIKELY((can_be_wide(heap) && size >= WIDE)) && span <= rest)
        span = MYMALLOC_INDEX ? end_of_run(&packed, arena, start) - start
                              : HEADER + (size_t)wide_table(heap)[(uint32_t)start >> 16];
    const bool possible = (span % GRAIN == 0 && span + HEADER < rest) || span == rest;
    const struct record record = {span, read_use(heap, start) == FREE}, damaged = {0, false};
    return possible && (GRAIN > HEADER || span > HEADER) ? record : damaged;
}

static inline void write_record(struct arena *arena, struct extent block, bool is_free)
{
    write_header((struct mymalloc_heap *)arena, block, is_free ? FREE : code_of(UNKNOWN_SLOT));
}

static inline struct index *find_index(struct arena *arena)
{
    return index_of((struct mymalloc_heap *)arena);
}

static inline size_t count_bitmaps(struct arena *arena)
{
    return arena == &main_heap.arena ? MAIN_BITMAPS : find_index(arena)->bitmaps;
}

/* ---- The magic number ----
 *
 * It marks a heap that is laid out, but we don't go by it: it outlives a reset in RAM that start-up
 * doesn't clear, and a write before the first block can erase it. mymalloc_check looks at it.
 */

enum { MAGIC_LOW = 0x6D, MAGIC_HIGH = 0xA3 };

static inline bool has_magic(struct mymalloc_heap *heap)
{
    return peek(heap->arena.base - 2) == MAGIC_LOW && peek(heap->arena.base - 1) == MAGIC_HIGH;
}

static inline void write_magic(struct mymalloc_heap *heap)
{
    poke(heap->arena.base - 2, MAGIC_LOW);
    poke(heap->arena.base - 1, MAGIC_HIGH);
}

/* An empty heap is the magic number and one hole. */
INLINE void write_empty_heap(struct mymalloc_heap *heap)
{
    write_header(heap, extent_of(0, heap->arena.limit), FREE);
    write_magic(heap);
    write_guard(heap);
}

/* ---- malloc ---- */

INLINE struct extent find_run(struct mymalloc_heap *heap, size_t need)
{
    struct arena *arena = &heap->arena;
    for (bool emptied = false;; emptied = true) {
        const struct extent run =
            MYMALLOC_BEST_FIT ? best_fit(&packed, arena, need) : first_fit(&packed, arena, 0, need);
        if (emptied || !is_hoarding(heap, run)) return run;
        note_reach(heap,
                   aligned_start(&packed, run.start, need) + need); /* a smaller heap would fail */
        (void)empty_quick_lists(heap);
    }
}

/* Cuts a block out of the first run that has room, or gives none. */
AFTER_QUICK bool take_block(struct mymalloc_heap *heap, size_t need, size_t align,
                            struct extent *block)
{
    const bool is_usual = align <= align_for(&packed, need);
    const struct extent run = is_usual ? find_run(heap, need) : fit_aligned(heap, need, align);
    if (UNLIKELY(is_empty(run) || !is_intact_run(heap, run))) return false;
    const size_t start = is_usual ? aligned_start(&packed, run.start, need)
                                  : over_aligned_start(heap, run.start, align);
    if (run.end == heap->arena.limit) note_reach(heap, start + need);
    *block = split(&packed, &heap->arena, run, start, need);
    return true;
}

/* A new block's payload, or NULL. `align` is 0 for the usual alignment. */
INLINE void *allocate(struct mymalloc_heap *heap, size_t size, size_t align, const char *file,
                      int line)
{
    if (UNLIKELY(size >= heap->arena.limit)) return NULL;
    const size_t need = need_for(size);
    struct extent block = take_from_quick_list(heap, need, align);
    if (is_empty(block) && !take_block(heap, need, align, &block)) return NULL;

    unsigned char *payload = hand_out(heap, block, size, false, file, line);
    if (is_debugging()) fill_with_junk(payload, usable_size(block, size));
    if (is_watched(heap)) watch_new(payload, usable_size(block, size));
    return payload;
}

/* Only a request that fails is looked into. If that mends a header, say, it is tried again. */
INLINE void *request(struct mymalloc_heap *heap, size_t size, size_t align, const char *file,
                     int line)
{
    if (MYMALLOC_HOSTED && UNLIKELY(size == 0)) report_zero_size(heap, file, line);
    for (;;) {
        OPAQUE(size);
        LOCK();
        void *payload = admit(heap) ? allocate(heap, size, align, file, line) : NULL;
        UNLOCK();
        if (!UNLIKELY(payload == NULL)) return payload;
        if (heap == &main_heap && banks != NULL)
            payload = banks->calls->allocate(size, align, file, line);
        if (payload != NULL || !recover_from_request(heap, size, align, file, line)) return payload;
    }
}

void *mymalloc(size_t size, const char *file, int line)
{
    return request(&main_heap, size, 0, file, line);
}

/* ---- free ---- */

AFTER_QUICK void give_to_engine(struct mymalloc_heap *heap, struct extent block)
{
    (void)merge(&packed, &heap->arena, block);
}

/* Whether `pointer` is a live, undamaged block. Fills in `*block`. */
INLINE bool can_free(struct mymalloc_heap *heap, const void *pointer, struct block *block)
{
    return prove(heap, pointer, block) &&
           (!is_debugging() || is_ready_to_hold(heap, block->extent.start));
}

INLINE void give_back(struct mymalloc_heap *heap, struct block block, const char *file, int line)
{
    if (HAS_HISTORY || is_debugging()) record_free(heap, block, file, line);
    take_back(heap, block);
    if (is_watched(heap))
        watch_freed(payload_at(heap, block.extent.start), capacity_of(block.extent));
    const bool is_held_back = is_debugging()
                                  ? hold_for_debugging(heap, block.extent.start, block.extent.end)
                                  : add_to_quick_list(heap, block.extent);
    if (!is_held_back) give_to_engine(heap, block.extent);
}

/* False if the pointer is turned down. Nothing has changed then. */
INLINE bool release(struct mymalloc_heap *heap, void *pointer, const char *file, int line)
{
    struct block block;
    if (UNLIKELY(!can_free(heap, pointer, &block))) return false;
    give_back(heap, block, file, line);
    return true;
}

/* As request() is to allocate(). */
INLINE void dispose(struct mymalloc_heap *heap, void *pointer, const char *file, int line)
{
    do {
        OPAQUE(pointer);
        LOCK();
        const bool freed =
            release(heap, pointer, file, line) || (pointer == NULL && ignores_null());
        UNLOCK();
        if (!UNLIKELY(!freed)) return;
        if (heap == &main_heap && banks != NULL && banks->calls->release(pointer, file, line))
            return;
    } while (recover_from_pointer(heap, pointer, file, line));
}

void myfree(void *block, const char *file, int line) { dispose(&main_heap, block, file, line); }

/* ---- The rest of the library, which builds on the above ---- */

#include "src/heap/add_memory.h"
#include "src/heap/owned.h"
#include "src/heap/resize.h"
#include "src/heap/testing.h"
#include "src/libc/family.h"

#if MYMALLOC_HOSTED
#include "src/pool/pedantic.h"
#include "src/report/exit.h"
#endif

#if MYMALLOC_REPLACE
#include "src/libc/replace.h"
#endif

#if MYMALLOC_HOSTED && !MYMALLOC_NO_POOL
#include "src/pool/pool.h"
#endif

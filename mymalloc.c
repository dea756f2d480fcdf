/* malloc and free on a static array, at three bytes a block. Read this file from the top.
 *
 * 1. Every block has a header that gives its size, and says whether it is free.
 * 2. malloc takes the lowest free room that fits, and splits off what it does not need.
 * 3. free writes one header, which takes in the free room after the block. The header of the free room
 *    before it is left until a malloc needs that room.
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
 *
 * On a first reading, take INLINE, RARE and AFTER_QUICK as `static`, and skip FLAT, LIKELY and ASSUME:
 * they only guide the optimiser. peek, poke and copy_hidden read and write bytes that a sanitizer may be
 * watching. `packed` describes our 3-byte headers to the engine.
 */
#include "src/platform/features.h" /* Not found? Use the two-file copy: make dist. */

#include "mymalloc.h"

#include "src/checks/checks.h"  /* hand_out, prove, note_free */
#include "src/checks/explain.h" /* why a call failed */
#include "src/engine/engine.h"  /* first_fit, split, merge */
#include "src/heap/heap.h"      /* struct mymalloc_heap, and the constants */
#include "src/heap/ordinary.h"  /* is_ordinary, finish_malloc, finish_free */
#include "src/heap/quick.h"     /* quick lists */
#include "src/heap/start.h"     /* the first call, and counting */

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

/* The first call does this, by way of start_once(). */
INLINE void lay_out_myblock(void) { open_static_heap(myblock_frame.bytes + PADDING, PADDING); }

/* ---- The header. No other file reads or writes its bytes. ----
 *
 *     | size low | size high | use | payload ... |
 *
 * The size is the payload's capacity. The use byte is FREE in a hole; in a live block it says which
 * line allocated it. A capacity too large for two bytes reads WIDE. The index then knows the true one.
 * Without the index, or with quick lists, a table does. It has an entry for each 64 KiB, since no two
 * such blocks start that close.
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
    const bool is_myblock = !MYMALLOC_HOSTED && IS_KNOWN(heap == &main_heap);
    return (is_myblock ? MYMALLOC_HEAP_SIZE : LARGEST_HEAP) > WIDE;
}

INLINE void write_header(struct mymalloc_heap *heap, struct extent block, unsigned use)
{
    const size_t capacity = capacity_of(block);
    unsigned char *header = heap->arena.base + block.start;
    const uint16_t size =
        little_endian((uint16_t)(can_be_wide(heap) ? at_most(capacity, WIDE) : capacity));
    if (HAS_WIDE_TABLE && (can_be_wide(heap) && capacity >= WIDE))
        wide_table(heap)[(uint32_t)block.start >> 16] = (uint32_t)capacity;
    copy_hidden(header, &size, 2);
    poke(header + 2, use);
}

/* The bits in which a block's two size bytes differ from what they should be. */
INLINE unsigned size_errors(struct mymalloc_heap *heap, struct extent block)
{
    const size_t size = read_size(heap, block.start);
    if (!WANTS_SMALL_CODE && LIKELY(block.start + HEADER + size == block.end)) return 0;
    return (unsigned)(size ^ at_most(capacity_of(block), WIDE));
}

RARE size_t wide_end(struct mymalloc_heap *heap, size_t start)
{
    if (!HAS_WIDE_TABLE) return end_of_run(&packed, &heap->arena, start);
    return start + HEADER + (size_t)wide_table(heap)[(uint32_t)start >> 16];
}

/* Where a header says that its block ends, or 0 if that can't be. A block ends at the limit, or at a
 * place where a header and a byte could start. */
INLINE size_t header_end(struct mymalloc_heap *heap, size_t start)
{
    struct arena *arena = &heap->arena;
    const size_t size = read_size(heap, start);
    size_t end = start + HEADER + size;
    if (SIZE_MAX == WIDE && size >= arena->limit) return 0; /* the sum may have wrapped round */
    if (GRAIN <= HEADER && size == 0) return 0;
    if (UNLIKELY(GRAIN == 1 || end % GRAIN != 0)) { /* as it is after a WIDE size */
        if (can_be_wide(heap) && size == WIDE && end <= arena->limit) end = wide_end(heap, start);
    }
    ASSUME(end != 0);
    if (LIKELY(end % GRAIN == 0 && end < arena->limit - HEADER)) return end;
    return end == arena->limit ? end : 0;
}

#if WANTS_SMALL_CODE /* one copy of that for myblock */
RARE size_t myblock_header_end(size_t start) { return header_end(&main_heap, start); }
#endif

/* The engine's three ways to the header. It writes only holes; hand_out() writes live blocks. */
INLINE_CALLBACK size_t read_header_end(struct arena *arena, size_t start)
{
#if WANTS_SMALL_CODE
    if (IS_KNOWN(arena == &main_heap.arena)) return myblock_header_end(start);
#endif
    return header_end((struct mymalloc_heap *)arena, start);
}

INLINE_CALLBACK bool read_header_is_free(struct arena *arena, size_t start)
{
    return read_use((struct mymalloc_heap *)arena, start) == FREE;
}

INLINE_CALLBACK void write_record(struct arena *arena, struct extent block, bool is_free)
{
    (void)is_free;
    write_header((struct mymalloc_heap *)arena, block, FREE);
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

INLINE void write_magic(struct mymalloc_heap *heap)
{
    const unsigned char magic[MAGIC_SIZE] = {MAGIC_LOW, MAGIC_HIGH};
    copy_hidden(heap->arena.base - MAGIC_SIZE, magic, MAGIC_SIZE);
}

/* An empty heap is the magic number and one hole. */
INLINE void write_empty_heap(struct mymalloc_heap *heap)
{
    write_header(heap, extent_of(0, heap->arena.limit), FREE);
    write_magic(heap);
    write_guard(heap);
}

/* ---- malloc ----
 *
 *     mymalloc -> allocate -> allocate_from_run -> first_fit, split, hand_out
 */

/* Finds the run that a request should take, and returns where in it the block would start. */
INLINE size_t find_room(struct mymalloc_heap *heap, size_t need, const struct alignment *alignment,
                        struct extent *run)
{
    if (alignment != NULL) return alignment->find_room(heap, need, alignment->bytes, run);
    do
        *run = MYMALLOC_BEST_FIT ? best_fit(&packed, &heap->arena, need)
                                 : first_fit(&packed, &heap->arena, 0, need);
    while (MYMALLOC_QUICK && stop_hoarding(heap, *run, need));
    return aligned_start(&packed, run->start, need);
}

/* Cuts a block out of the first run that has room, and returns its payload, or NULL. */
AFTER_QUICK void *allocate_from_run(struct mymalloc_heap *heap, size_t size,
                                    const struct alignment *alignment, const char *file, int line)
{
    struct extent run;
    const size_t need = need_for(size), span = span_for(&packed, need);
    const size_t start = find_room(heap, need, alignment, &run);
    if (UNLIKELY(is_empty(run) || !is_intact_run(heap, run))) return NULL;
    if (run.end == heap->arena.limit) note_reach(heap, start + need);
    const struct extent block = MYMALLOC_QUICK ? split_first_hole(heap, run, start, span)
                                               : split(&packed, &heap->arena, run, start, span);
    return hand_out(heap, block, size, false, file, line);
}

/* A new block's payload, or NULL. `size` is less than the limit. `alignment` is NULL for the usual. */
INLINE void *allocate(struct mymalloc_heap *heap, size_t size, const struct alignment *alignment,
                      const char *file, int line)
{
    struct extent block;
    if (MYMALLOC_QUICK && alignment == NULL && take_from_quick_list(heap, need_for(size), &block))
        return hand_out(heap, block, size, false, file, line);
    return allocate_from_run(heap, size, alignment, file, line);
}

/* The same for any size, with debug=1, and in the banks after the heap. If the index shows room in a
 * heap that failed, a damaged header was in the way, and that has to be dealt with first. */
static void *allocate_anywhere(struct mymalloc_heap *heap, size_t size,
                               const struct alignment *alignment, const char *file, int line)
{
    for (; heap != NULL; heap = next_heap(heap)) {
        if (size >= heap->arena.limit) continue;
        void *payload = allocate(heap, size, alignment, file, line);
        if (payload != NULL && is_debugging()) fill_new_block(heap, payload, size);
        if (payload != NULL) return payload;
        if (MYMALLOC_INDEX && find_obstacle(heap, size, alignment) != NONE) break;
    }
    return NULL;
}

/* All that can come with a request: setting up, fail_at, further banks, and the report of a failure.
 * If looking into a failure mends a header, say, the request is tried again. */
RARE void *malloc_in_full(struct mymalloc_heap *heap, size_t size,
                          const struct alignment *alignment, const char *file, int line)
{
    if (MYMALLOC_HOSTED && size == 0) report_zero_size(heap, file, line);
    for (bool again = true, is_counted = false; again; is_counted = true) {
        struct mymalloc_error error;
        LOCK();
        const bool admitted = is_counted || admit(heap);
        void *payload = admitted ? allocate_anywhere(heap, size, alignment, file, line) : NULL;
        again = payload == NULL && explain_request(heap, size, alignment, admitted, &error);
        UNLOCK();
        if (payload != NULL) return payload;
        report(heap, &error, file, line);
    }
    return no_block(ENOMEM);
}

/* Nearly every call needs none of that, so it has a first try at allocate() alone. */
FLAT void *mymalloc(size_t size, const char *file, int line)
{
    if (!HAS_FIRST_TRY) return malloc_in_full(&main_heap, size, NULL, file, line);
    void *payload = NULL;
    LOCK();
    if (is_ordinary(size)) payload = allocate(&main_heap, size, NULL, file, line);
    if (payload != NULL) main_heap.requests++;
    UNLOCK();
    return UNLIKELY(payload == NULL) ? finish_malloc(size, file, line) : payload;
}

/* ---- free ----
 *
 *     myfree -> free_if_ordinary -> prove, deallocate -> note_free, merge
 */

/* Frees a block that prove() has passed. */
INLINE void deallocate(struct mymalloc_heap *heap, const struct block *block, const char *file,
                       int line)
{
    note_free(heap, block, file, line);
    if (!MYMALLOC_QUICK)
        (void)merge(&packed, &heap->arena, block->extent);
    else if (!add_to_quick_list(heap, block->extent))
        (void)merge_with_first_hole(heap, block->extent);
}

/* The same with debug=1, which holds the block back instead. */
static void deallocate_or_hold(struct mymalloc_heap *heap, const struct block *block,
                               const char *file, int line)
{
    if (is_debugging())
        hold_back(heap, block, file, line);
    else
        deallocate(heap, block, file, line);
}

/* What malloc_in_full() is to malloc. */
RARE void free_in_full(struct mymalloc_heap *heap, const void *pointer, const char *file, int line)
{
    if (pointer == NULL && !starts_pedantic()) return;
    for (bool again = true; again;) {
        struct mymalloc_error error;
        struct block block;
        LOCK();
        struct mymalloc_heap *holder = heap_holding(heap, pointer);
        const bool is_live = can_free(holder, pointer, &block);
        if (is_live) deallocate_or_hold(holder, &block, file, line);
        again = !is_live && explain_pointer(holder, pointer, &error);
        UNLOCK();
        if (is_live) return;
        report(heap, &error, file, line);
    }
}

/* The first try at a free. False if there is more to it; nothing has changed then. */
INLINE bool free_if_ordinary(const void *pointer, const char *file, int line)
{
    struct block block;
    LOCK();
    const bool freed = !is_debugging() && prove(&main_heap, pointer, &block);
    if (freed) deallocate(&main_heap, &block, file, line);
    UNLOCK();
    return freed;
}

FLAT void myfree(void *block, const char *file, int line)
{
    if (!HAS_FIRST_TRY || UNLIKELY(!free_if_ordinary(block, file, line)))
        finish_free(block, file, line);
}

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

/* A heap of 3-byte headers: its sizes, all of its state, and what mymalloc.c offers to the files
 * that attach to it. Unless a function is public, its caller holds the lock. */
#ifndef MYMALLOC_HEAP_H
#define MYMALLOC_HEAP_H

#include "../../mymalloc.h"
#include "../engine/engine.h"
#include "../hooks.h"
#include "../platform/lock.h"

#define LARGER(a, b) ((a) > (b) ? (a) : (b))

/* Code that was compiled for the real malloc counts on its alignment, and AddressSanitizer can only
 * watch blocks that start at multiples of 8. */
#define LEAST_ALIGN \
    (MYMALLOC_REPLACE && NATURAL_ALIGN > 8 ? 16 : MYMALLOC_REPLACE || UNDER_ASAN ? 8 : 1)

enum {
    MAGIC_SIZE = 2,
    HEADER = 3,
    /* A block is aligned for whatever fits in it: to GRAIN if it is small, otherwise to ALIGN. */
    GRAIN = LARGER(LEAST_ALIGN, MYMALLOC_ALIGN == 1 ? 1 : 4),
    ALIGN = LARGER(GRAIN, (int)MYMALLOC_ALIGN),
    SMALL_NEED = GRAIN == 8 || MYMALLOC_QUICK ? 8 : HEADER + 7, /* rounded up, it is under 16 */
    /* Bytes after the heap, so that an overrun of the last block is seen and does no harm. */
    GUARD = MYMALLOC_LEAN && !UNDER_ASAN ? 1 : 16,
    QUICK_SPAN = 272, /* the largest block on a quick list */
    QUICK_LEAST = 5   /* and the smallest capacity: room for a link, rounded up */
};

/* The use byte. In a live block it is its call site's code, which is even, plus HAS_SLACK or not. */
enum { FREE = 0, HAS_SLACK = 1, HELD = 0xFE /* freed, but kept back by a quick list or debug=1 */ };

#define CAN_DEBUG (MYMALLOC_HOSTED || MYMALLOC_DEBUG)
#define CAN_HOLD (MYMALLOC_QUICK || CAN_DEBUG)

/* The smallest firmware build can mend nothing, and reports only the kind, place and pointer or size. */
#define IS_BRIEF (!CAN_HOLD && MYMALLOC_LEAN && !MYMALLOC_INDEX)

/* In the index of the main heap, and of a bank. An owned heap has one. */
enum { MAIN_BITMAPS = CAN_HOLD ? 3 : 2 };

/* ---- The state ---- */

/* Bytes within the heaps: at most 2 GiB, so that small heaps need not pay for 64 bits. */
#if SIZE_MAX > 0xFFFFFFF
typedef int32_t byte_count;
#define MOST_BYTES ((size_t)INT32_MAX)
#else
typedef ptrdiff_t byte_count;
#define MOST_BYTES ((size_t)PTRDIFF_MAX)
#endif

/* A number that goes up and down, and the most that it has been. */
struct gauge {
    byte_count peak, below_peak;
};

/* A line that allocates. */
struct site {
    const char *file;
    int line;
    byte_count blocks; /* how many of its blocks are live */
};

/* What MYMALLOC_LEAN leaves out. */
struct totals {
    struct gauge sizes;  /* of the live blocks */
    byte_count reach;    /* the least limit that would have served every request */
    unsigned most_lines; /* that `sites` has room for */
    struct site *sites;
};

struct quick {
    size_t bytes;                           /* the spans of all listed blocks */
    uint32_t heads[QUICK_SPAN / GRAIN + 1]; /* for each span, a block's offset in grains */
};

struct mymalloc_heap {
    struct arena arena; /* first, so that the format can get from it to the heap */
    size_t requests, failures, errors;
#if MYMALLOC_INDEX
    struct index index;
#endif
#if MYMALLOC_INDEX || !MYMALLOC_LEAN
    struct gauge spans; /* of the live blocks */
#endif
#if !MYMALLOC_LEAN
    struct totals totals;
#endif
#if MYMALLOC_QUICK
    struct quick quick;
#endif
};

/* A part that the build leaves out takes no RAM. Code that uses one tests its flag with a plain
 * `if`, so the stand-in is named but never reached, and the compiler drops it. */
#if MYMALLOC_INDEX
#define index_of(heap) (&(heap)->index)
#else
#define index_of(heap) STAND_IN(heap, index)
#endif
#if MYMALLOC_INDEX || !MYMALLOC_LEAN
#define spans_of(heap) (&(heap)->spans)
#else
#define spans_of(heap) STAND_IN(heap, spans)
#endif
#if !MYMALLOC_LEAN
#define totals_of(heap) (&(heap)->totals)
#else
#define totals_of(heap) STAND_IN(heap, totals)
#endif
#if MYMALLOC_QUICK
#define quick_of(heap) (&(heap)->quick)
#else
#define quick_of(heap) STAND_IN(heap, quick)
#endif

#define STAND_IN(heap, part) ((void)(heap), &stand_ins()->part)
union any_part {
    struct index index;
    struct gauge spans;
    struct totals totals;
    struct quick quick;
};
INLINE union any_part *stand_ins(void)
{
    static union any_part never_reached;
    return &never_reached;
}

/* The heap behind malloc. Its limit is 0 until the first call lays it out. */
static struct mymalloc_heap main_heap;

INLINE bool is_started(void) { return main_heap.arena.limit != 0; }

static bool debug_option;
#define is_debugging() (MYMALLOC_DEBUG || (MYMALLOC_HOSTED && UNLIKELY(debug_option)))

/* Firmware has less RAM to spend on call sites. */
enum {
    MOST_LINES = 124,
    MAIN_LINES = MYMALLOC_HOSTED || MYMALLOC_HEAP_SIZE >= 0x10000 ? MOST_LINES : 30
};

/* ---- Blocks ---- */

/* A live block that has passed every check. */
struct block {
    struct extent extent;
    size_t size;
    unsigned use;
};

/* A request for more than the usual alignment brings its own search, so the linker drops that from
 * a program that makes no such request. The search works as find_room() does. */
struct alignment {
    size_t bytes;
    size_t (*find_room)(struct mymalloc_heap *heap, size_t need, size_t bytes, struct extent *run);
};

/* A place in the client's source. */
struct place {
    const char *file;
    int line;
} IN_REGISTERS;

INLINE struct place place_of(const char *file, int line)
{
    const struct place place = {file, line};
    return place;
}

INLINE unsigned char *payload_at(struct mymalloc_heap *heap, size_t start)
{
    return heap->arena.base + start + HEADER;
}

INLINE size_t capacity_of(struct extent block) { return span_of(block) - HEADER; }

/* `size` is less than the heap's limit, so this can't overflow. */
INLINE size_t need_for(size_t size)
{
    return HEADER + (MYMALLOC_QUICK ? LARGER(size, (size_t)QUICK_LEAST) : size + (size == 0));
}

/* ---- Defined in mymalloc.c ---- */

INLINE unsigned read_use(struct mymalloc_heap *heap, size_t start);
INLINE void write_use(struct mymalloc_heap *heap, size_t start, unsigned use);
INLINE unsigned size_errors(struct mymalloc_heap *heap, struct extent block);
INLINE void write_header(struct mymalloc_heap *heap, struct extent block, unsigned use);
static inline bool has_magic(struct mymalloc_heap *heap);
INLINE void write_magic(struct mymalloc_heap *heap);
INLINE void write_empty_heap(struct mymalloc_heap *heap);
INLINE_CALLBACK size_t read_header_end(struct arena *arena, size_t start);
INLINE_CALLBACK bool read_header_is_free(struct arena *arena, size_t start);
INLINE_CALLBACK void write_record(struct arena *arena, struct extent block, bool is_free);
INLINE size_t find_room(struct mymalloc_heap *heap, size_t need, const struct alignment *alignment,
                        struct extent *run);

/* The format of 3-byte headers, for the engine. */
static const struct format packed = {
    .header = HEADER,
    .grain = GRAIN,
    .align = ALIGN,
    .small = SMALL_NEED,
    .eager = false,
    .read_end = read_header_end,
    .read_is_free = read_header_is_free,
    .write = write_record,
#if MYMALLOC_INDEX
    .index_offset = offsetof(struct mymalloc_heap, index),
#else
    .index_offset = 0,
#endif
    .usual_arena = &main_heap.arena,
    .usual_bitmaps = MAIN_BITMAPS,
    .next_hole = NULL,
};

#endif

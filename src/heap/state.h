/* A heap in the packed format, and all the state beside its bytes.
 *
 *     | magic 2 | lo hi use | payload ... | lo hi use | payload ... | guard |
 *     0         2           5 = base                                size
 *
 * A block is aligned for whatever fits in it: under 8 bytes to GRAIN, otherwise to ALIGN.
 */
#ifndef MYMALLOC_STATE_H
#define MYMALLOC_STATE_H

#include "../config.h"
#include "../engine/engine.h"
#include "../platform/sanitizer.h"

enum {
    MAGIC_SIZE = 2,
    HEADER = 3,
    /* AddressSanitizer can only watch blocks that start at multiples of 8. */
    GRAIN = UNDER_ASAN            ? 8
            : MYMALLOC_ALIGN == 1 ? 1
                                  : 4,
    ALIGN = MYMALLOC_ALIGN > GRAIN ? MYMALLOC_ALIGN : GRAIN,
    /* The largest need that is only GRAIN-aligned. Rounded up, it stays under 16. */
    SMALL_NEED = GRAIN == 8 || MYMALLOC_QUICK ? 8 : HEADER + 7,
    /* Bytes after the heap, to catch an overrun of the last block and take its blow. */
    GUARD = MYMALLOC_LEAN && !UNDER_ASAN ? 1 : 16,
    QUICK_SPAN = 272 /* the largest block on a quick list */
};

/* Which blocks exist and where the holes are: a cache of the headers, out of an overrun's way. */
struct index {
    struct guide guide;
    uint64_t *starts; /* a bit for each GRAIN bytes, set where a block starts */
    size_t used;      /* the spans of all blocks but holes */
    size_t suspect;   /* no damaged header has been seen below this; NONE if none at all */
};

struct site {
    const char *file;
    int line;
    unsigned char code; /* for the use byte; 0 in an empty slot */
};

/* What MYMALLOC_LEAN leaves out. */
struct ledger {
    ptrdiff_t peak_bytes;
    ptrdiff_t below_peak; /* how far the live bytes are below their peak */
    size_t reach;         /* the least limit that would have served the run */
    struct site *sites;   /* a hash table by line */
    unsigned site_mask;   /* its length, less one */
    unsigned site_count;
};

#define END_OF_LIST UINT32_MAX

struct quick {
    size_t bytes;                           /* the spans of all listed blocks */
    uint32_t heads[QUICK_SPAN / GRAIN + 1]; /* by span; a block's offset in grains */
};

struct mymalloc_heap {
    struct arena arena; /* first, so that the format can get from it to the heap */
    uint32_t *wide;     /* sizes that two bytes can't hold; NULL if the heap is too small for any */
    size_t failures, errors;
#if MYMALLOC_INDEX
    struct index index;
#endif
#if !MYMALLOC_LEAN
    struct ledger ledger;
#endif
#if MYMALLOC_QUICK
    struct quick quick;
#endif
};

/* A part that the build leaves out takes no RAM. Code that uses one tests its flag with a plain
 * `if`, so the stand-in is named but never reached, and the compiler drops it. */
#define PART(name) \
    HOT struct name *name##_of(struct mymalloc_heap *heap) { return &heap->name; }
#define STAND_IN(name)                                     \
    HOT struct name *name##_of(struct mymalloc_heap *heap) \
    {                                                      \
        static struct name never_reached;                  \
        (void)heap;                                        \
        return &never_reached;                             \
    }
#if MYMALLOC_INDEX
PART(index)
#else
STAND_IN(index)
#endif
#if MYMALLOC_LEAN
STAND_IN(ledger)
#else
PART(ledger)
#endif
#if MYMALLOC_QUICK
PART(quick)
#else
STAND_IN(quick)
#endif

/* The heap behind malloc. It is the only one that sanitizers are told about: the others have no
 * end at which their memory could be handed back. */
static struct mymalloc_heap main_heap;

HOT struct mymalloc_heap *heap_of(struct arena *arena) { return (struct mymalloc_heap *)arena; }

HOT void hide_in(struct mymalloc_heap *heap, size_t from, size_t to)
{
    if (heap == &main_heap && from < to) hide(heap->arena.base + from, to - from);
}

HOT void expose_in(struct mymalloc_heap *heap, size_t from, size_t to)
{
    if (heap == &main_heap && from < to) expose(heap->arena.base + from, to - from);
}

#endif

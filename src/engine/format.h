/* What the engine needs to know of a kind of heap, and the arithmetic that follows from it.
 *
 * Blocks fill an arena from offset 0 to its limit, with no gaps. A free block is a hole, and holes
 * that touch make a run. Five words describe a block:
 *
 *     start                                     end
 *     | header | size: what was asked for | slack |
 *     |<-------------- need ------------->|
 *              |<----------- capacity ----------->|
 *     |<------------------ span ----------------->|
 *
 * A format is a constant, so the compiler turns each use of it into plain numbers and plain calls.
 */
#ifndef MYMALLOC_FORMAT_H
#define MYMALLOC_FORMAT_H

#include "../index/index.h"

struct arena {
    unsigned char *base; /* the byte at offset 0 */
    size_t limit;
};

/* A block or a run. An empty extent stands for "none". */
struct extent {
    size_t start, end;
} IN_REGISTERS;

struct format {
    size_t header; /* bytes before each payload */
    size_t grain;  /* every block starts at a multiple of this, */
    size_t align;  /* and at a multiple of this if its need is more than `small` */
    size_t small;
    bool eager; /* whether freeing a block rewrites the record of the hole before it */

    /* Where the record at `start` says that its block ends, or 0 if that can't be right. */
    size_t (*read_end)(struct arena *arena, size_t start);
    bool (*read_is_free)(struct arena *arena, size_t start);
    /* Records that `block` is one block now, whatever blocks were there. */
    void (*write)(struct arena *arena, struct extent block, bool is_free);

    /* How many bytes after the arena's struct its index lies; 0 if the engine has to walk. */
    size_t index_offset;
    /* An arena whose number of bitmaps the compiler may take as a constant, and that number. */
    const struct arena *usual_arena;
    size_t usual_bitmaps;
    /* Lets a walk skip to the next hole, or the limit. NULL if the holes are not linked. */
    size_t (*next_hole)(struct arena *arena, size_t start);
};

INLINE struct extent extent_of(size_t start, size_t end)
{
    const struct extent extent = {start, end};
    return extent;
}

INLINE bool is_empty(struct extent extent) { return extent.start == extent.end; }
INLINE size_t span_of(struct extent extent) { return extent.end - extent.start; }

/* One less than the alignment that a block gets. */
INLINE size_t align_mask(const struct format *f, size_t need)
{
    return (need > f->small ? f->align : f->grain) - 1;
}

/* The span that a block gets where there is room: its need, rounded up to its alignment. */
INLINE size_t span_for(const struct format *f, size_t need)
{
    return ROUND_UP(need, align_mask(f, need));
}

/* The first offset from `start` on at which a block would be aligned. */
INLINE size_t aligned_start(const struct format *f, size_t start, size_t need)
{
    return f->align > f->grain ? ROUND_UP(start, align_mask(f, need)) : start;
}

INLINE bool fits_in(const struct format *f, struct extent run, size_t need)
{
    return aligned_start(f, run.start, need) + need <= run.end;
}

/* The largest need that fits in a run. */
INLINE size_t room_in(const struct format *f, struct extent run)
{
    const size_t span = span_of(run), skipped = padding(run.start, f->align);
    if (f->align == f->grain) return span;
    if (span > skipped + f->small) return span - skipped;
    return span < f->small ? span : f->small;
}

#endif

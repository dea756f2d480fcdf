/* What the engine asks of a block format.
 *
 * Blocks tile an arena from offset 0 to its limit. A block is named by its offset `at`, and its
 * span counts its header. A free block is a hole, and adjacent holes are a run.
 * Each format is a constant, so calls through it compile to inline code.
 */
#ifndef MYMALLOC_FORMAT_H
#define MYMALLOC_FORMAT_H

#include "guide.h"

struct arena {
    unsigned char *base; /* the payload of the block at `at` is base + at */
    size_t limit;
};

struct format {
    size_t header; /* bytes of the arena before each payload */
    size_t grain;  /* every block starts at a multiple of this, */
    size_t align;  /* and at a multiple of this if it needs more than `small` bytes */
    size_t small;
    bool eager; /* whether a freed block merges with the previous one at once */

    bool (*is_free)(struct arena *arena, size_t at);
    /* A glance at the record, which only steers a search: it may be damaged, or short of a very
     * large span. */
    size_t (*rough_span)(struct arena *arena, size_t at);
    /* The span if the record is undamaged, else 0. Nothing is cut or joined without asking. */
    size_t (*sound_span)(struct arena *arena, size_t at);
    /* The hole after a hole or the first block, or the limit. NULL if holes are not linked. */
    size_t (*next_hole)(struct arena *arena, size_t at);

    /* Ends a block after `keep` bytes and makes a hole of the `rest`. False if it can't. */
    bool (*cut)(struct arena *arena, size_t at, size_t keep, size_t rest);
    /* Grows a block to `span` by swallowing the one at `next`. */
    void (*join)(struct arena *arena, size_t at, size_t next, size_t span);
    void (*set_free)(struct arena *arena, size_t at, bool is_free);

    /* The index. A format without one leaves these NULL, and the engine walks from the front. */
    struct guide *(*guide)(struct arena *arena);
    uint64_t (*starts_in)(struct arena *arena, size_t segment); /* a bit for each grain */
    size_t (*previous)(struct arena *arena, size_t offset); /* the last block to start below it */
};

/* A block and its span; `at` is NONE for no block. */
struct piece {
    size_t at, span;
};

HOT struct piece piece_of(size_t at, size_t span)
{
    const struct piece piece = {at, span};
    return piece;
}

/* ---- Geometry. A `need` is a header plus a payload of at least one byte. ---- */

HOT size_t padding(size_t offset, size_t align) { return (0 - offset) & (align - 1); }

HOT size_t segment_of(const struct format *f, size_t at) { return at / f->grain / 64; }

HOT size_t align_for(const struct format *f, size_t need)
{
    return need > f->small ? f->align : f->grain;
}

/* The span that a block gets, where there is room for it. */
HOT size_t span_for(const struct format *f, size_t need)
{
    const size_t mask = align_for(f, need) - 1;
    return (need + mask) & ~mask;
}

/* The bytes to skip at the front of a hole, so that a block is aligned. */
HOT size_t lead_for(const struct format *f, size_t at, size_t need)
{
    return f->align > f->grain && need > f->small ? padding(at, f->align) : 0;
}

/* The largest need that a hole can serve. */
HOT size_t room_in(const struct format *f, size_t at, size_t span)
{
    if (f->align == f->grain) return span;
    const size_t lead = padding(at, f->align);
    if (span > lead + f->small) return span - lead;
    return span < f->small ? span : f->small;
}

#endif

/* The allocator: first fit, split, merge and validation, for any block format.
 *
 * Blocks tile an arena from offset 0 to its limit. A block is named by its offset `at`, and its
 * span counts its header. A free block is a hole, and adjacent holes are a run.
 *
 * 1. A request takes the front of the lowest run that fits.
 * 2. What is left over becomes a hole, if it can hold a header and a byte.
 * 3. A freed block merges with the next. An eager format merges it with the previous one too;
 *    in a lazy format the search that needs the room merges the whole run.
 *
 * The guide only spares the search from walking. It never changes the result.
 * Callers hold the lock. Formats are constants, so their calls compile to inline code.
 */
#ifndef MYMALLOC_ENGINE_H
#define MYMALLOC_ENGINE_H

#include "tree.h"

enum { FREE, TAKEN }; /* a block's `use`; a format may have more values for live blocks */

struct arena {
    unsigned char *base; /* the payload of the block at `at` is base + at */
    size_t limit;
};

/* Every run has a bound of at least its room in the segment where it starts, except a lone hole
 * at the arena's end: that one is the tail, and is cut and grown without touching the tree. */
struct guide {
    size_t tail;   /* the last block if it is free, else the limit */
    size_t lowest; /* a block, or the limit, with no hole before it */
    struct tree tree;
};

struct format {
    size_t header; /* bytes of the arena before each payload */
    size_t grain;  /* every block starts at a multiple of this */
    size_t align;  /* and at a multiple of this, if it needs more than `small` bytes */
    size_t small;
    bool eager;

    size_t (*span)(struct arena *arena, size_t at);
    bool (*is_free)(struct arena *arena, size_t at);
    /* Whether a record is undamaged; NULL if out of harm's way. Asked before it is acted on. */
    bool (*is_sound)(struct arena *arena, size_t at, size_t span);
    /* The hole after a hole or the first block, or the limit; NULL if holes are not linked. */
    size_t (*next_hole)(struct arena *arena, size_t at);
    /* Ends the block after `keep` bytes and makes a hole of the `rest`. False if it can't. */
    bool (*cut)(struct arena *arena, size_t at, size_t keep, size_t rest);
    /* Grows the block to `span` by swallowing the one at `next`. */
    void (*join)(struct arena *arena, size_t at, size_t next, size_t span);
    void (*mark)(struct arena *arena, size_t at, unsigned use);

    /* A format with no index leaves these NULL. */
    struct guide *(*guide)(struct arena *arena);
    size_t (*holder)(struct arena *arena, size_t offset);   /* the block that covers an offset */
    size_t (*first_in)(struct arena *arena, size_t segment); /* NONE if no block starts there */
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

HOT size_t align_for(const struct format *f, size_t need)
{
    return need > f->small ? f->align : f->grain;
}

/* The span that a block gets, where there is room for it. */
HOT size_t span_for(const struct format *f, size_t need)
{
    return need + padding(need, align_for(f, need));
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

/* ---- Validation ---- */

HOT bool is_sound(const struct format *f, struct arena *arena, size_t at, size_t span)
{
    return f->is_sound == NULL || f->is_sound(arena, at, span);
}

/* The block that covers `offset`, or NONE if a damaged record bars the way to it. */
HOT size_t block_holding(const struct format *f, struct arena *arena, size_t offset)
{
    if (f->holder != NULL) return f->holder(arena, offset);
    for (size_t at = 0, span = 0;; at += span) {
        span = f->span(arena, at);
        if (!is_sound(f, arena, at, span)) return NONE;
        if (offset - at < span) return at;
    }
}

enum verdict { LIVE, FOREIGN, FREED, INTERIOR, UNREADABLE };

/* What `pointer` points to, judged by the records alone; `*at` gets the block concerned. */
HOT enum verdict locate(const struct format *f, struct arena *arena, const void *pointer,
                        size_t *at)
{
    const uintptr_t offset = (uintptr_t)pointer - (uintptr_t)arena->base + f->header;
    if (offset >= arena->limit) return FOREIGN;
    *at = block_holding(f, arena, (size_t)offset);
    if (f->holder == NULL && *at == NONE) return UNREADABLE;
    if (f->is_free(arena, *at)) return FREED;
    return *at + f->header == offset ? LIVE : INTERIOR;
}

/* ---- Merging ---- */

/* The span of the hole at `at`, or 0 if there is none. */
HOT size_t hole_at(const struct format *f, struct arena *arena, size_t at)
{
    if (at >= arena->limit || !f->is_free(arena, at)) return 0;
    const size_t span = f->span(arena, at);
    return is_sound(f, arena, at, span) ? span : 0;
}

/*     | block | hole | ...    ->    | block        | ...        Returns the new span. */
HOT size_t merge_next(const struct format *f, struct arena *arena, size_t at, size_t span)
{
    const size_t more = hole_at(f, arena, at + span);
    if (more == 0) return span;
    f->join(arena, at, at + span, span + more);
    if (f->guide != NULL && at + span + more == arena->limit) f->guide(arena)->tail = at;
    return span + more;
}

/*     | block | hole | hole | hole | live |    ->    | block                      | live | */
HOT size_t merge_run(const struct format *f, struct arena *arena, size_t at, size_t span)
{
    for (size_t before = 0; span != before;) {
        before = span;
        span = merge_next(f, arena, at, span);
    }
    return span;
}

/* Tells the guide of a new hole. */
HOT void note_hole(const struct format *f, struct arena *arena, size_t at, size_t span)
{
    if (f->guide == NULL) return;
    struct guide *guide = f->guide(arena);
    if (at < guide->lowest) guide->lowest = at;
    if (at + span == arena->limit)
        guide->tail = at;
    else
        tree_raise(&guide->tree, at / SEGMENT, (bound)room_in(f, at, span));
}

/* The hole just before `at`, or NONE. */
HOT size_t hole_before(const struct format *f, struct arena *arena, size_t at)
{
    if (at <= (f->guide != NULL ? f->guide(arena)->lowest : 0)) return NONE;
    const size_t before = block_holding(f, arena, at - 1);
    return before != NONE && f->is_free(arena, before) ? before : NONE;
}

/* Tells the guide of the unmerged run around a new hole. A run of three or more is not measured:
 * it is unbounded from its third block on, so the next search to pass merges it. */
HOT void note_run(const struct format *f, struct arena *arena, size_t at, size_t span)
{
    const size_t end = at + span, before = hole_before(f, arena, at);
    const bool goes_on = end < arena->limit && f->is_free(arena, end);
    if (before == NONE && !goes_on) return;
    const size_t start = before == NONE ? at : before;
    const size_t earlier = before == NONE ? NONE : hole_before(f, arena, before);
    const bound room =
        goes_on || earlier != NONE ? UNBOUNDED : (bound)room_in(f, start, end - start);
    tree_raise(&f->guide(arena)->tree, (earlier != NONE ? earlier : start) / SEGMENT, room);
}

/* Frees a live block. */
HOT void release(const struct format *f, struct arena *arena, size_t at, size_t span)
{
    f->mark(arena, at, FREE);
    span = merge_next(f, arena, at, span);
    if (f->eager) {
        /*     | hole | block |    ->    | hole         | */
        const size_t before = hole_before(f, arena, at);
        if (before != NONE) {
            span += at - before;
            f->join(arena, before, at, span);
            at = before;
        }
    } else if (f->guide != NULL) {
        note_run(f, arena, at, span);
    }
    note_hole(f, arena, at, span);
}

/* ---- First fit ---- */

/* The first run to start in [at, end) with room for `need`, merged into one hole.
 * If there is none, `span` is the most room seen. */
HOT struct piece scan(const struct format *f, struct arena *arena, size_t at, size_t end,
                      size_t need)
{
    size_t most = 0;
    for (size_t span = 0; at < end; at = f->next_hole != NULL ? f->next_hole(arena, at) : at + span) {
        span = f->span(arena, at);
        if (f->guide == NULL && !is_sound(f, arena, at, span)) break;
        if (!f->is_free(arena, at)) continue;
        const bool in_run = !f->eager && at + span < arena->limit && f->is_free(arena, at + span);
        if (!in_run && span <= most) continue;
        if (in_run && is_sound(f, arena, at, span)) span = merge_run(f, arena, at, span);
        const size_t room = room_in(f, at, span);
        if (room >= need && (f->guide == NULL || is_sound(f, arena, at, span)))
            return piece_of(at, span);
        if (room > most && room < need) most = room;
    }
    return piece_of(NONE, most);
}

/* The tail, if it has room for `need`. */
HOT struct piece fit_tail(const struct format *f, struct arena *arena, size_t need)
{
    const size_t at = f->guide(arena)->tail, span = arena->limit - at;
    const bool fits = lead_for(f, at, need) + need <= span;
    return piece_of(fits && hole_at(f, arena, at) != 0 ? at : NONE, span);
}

/* The lowest hole with room for `need`, starting at the block `from`. */
HOT struct piece first_fit(const struct format *f, struct arena *arena, size_t from, size_t need)
{
    if (f->guide == NULL) return scan(f, arena, from, arena->limit, need);
    struct guide *guide = f->guide(arena);
    if ((bound)need > guide->tree.root || guide->lowest == guide->tail)
        return fit_tail(f, arena, need);

    bool whole = from <= guide->lowest; /* whether the scan sees every hole of its segment */
    size_t at = whole ? guide->lowest : from;
    for (size_t segment = at / SEGMENT;; whole = true) {
        if (guide->tree.level[0][segment] >= (bound)need) {
            const size_t end = (segment + 1) * SEGMENT;
            const struct piece found =
                scan(f, arena, at, end < arena->limit ? end : arena->limit, need);
            if (found.at != NONE) return found;
            if (whole) tree_lower(&guide->tree, segment, (bound)found.span + (found.span == 0));
        }
        segment = tree_find(&guide->tree, AFTER, segment, (bound)need);
        if (segment == NONE) break;
        at = f->first_in(arena, segment);
    }
    return fit_tail(f, arena, need);
}

/* ---- Splitting ---- */

/* Cuts a block for `need` out of a piece, `lead` bytes in, for the caller to mark. Returns its
 * span, or 0 if the format can't record the split.
 *
 *     | piece                    |    ->    | lead | live     | rest |
 */
HOT size_t take(const struct format *f, struct arena *arena, struct piece piece, size_t lead,
                size_t need)
{
    const size_t at = piece.at + lead, span = piece.span - lead;
    const size_t wanted = span_for(f, need);
    const bool splits = span > wanted + f->header;
    if (lead != 0) {
        f->cut(arena, piece.at, lead, span);
        f->mark(arena, piece.at, FREE);
        note_hole(f, arena, piece.at, lead);
    }
    if (splits && !f->cut(arena, at, wanted, span - wanted)) return 0;
    if (f->guide != NULL) {
        struct guide *guide = f->guide(arena);
        if (guide->lowest == at) guide->lowest += splits ? wanted : span;
        if (at + span == arena->limit) guide->tail = arena->limit;
    }
    if (splits) note_hole(f, arena, at + wanted, span - wanted);
    return splits ? wanted : span;
}

/* malloc, for a format that has nothing to add. The size is at least 1. */
HOT void *engine_alloc(const struct format *f, struct arena *arena, size_t size)
{
    if (size > arena->limit) return NULL;
    const size_t need = f->header + size;
    const struct piece hole = first_fit(f, arena, 0, need);
    if (hole.at == NONE || take(f, arena, hole, 0, need) == 0) return NULL;
    f->mark(arena, hole.at, TAKEN);
    return arena->base + hole.at;
}

#endif

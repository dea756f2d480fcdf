/* The allocator: merge, first fit and split, for any block format (see format.h).
 *
 * 1. A request takes the front of the lowest run of holes that fits.
 * 2. What is left over becomes a hole, if it can hold a header and a byte.
 * 3. A freed block merges with the next. An eager format merges it with the previous one too;
 *    in a lazy format the search that needs the room merges the whole run.
 *
 * The guide (guide.h) only spares a search from walking; it never changes the result.
 * Callers hold the lock.
 */
#ifndef MYMALLOC_ENGINE_H
#define MYMALLOC_ENGINE_H

#include "validate.h"

/* ---- Keeping the guide ---- */

/* A run starts at `at`, and goes on at least to `end`. */
HOT void note_run(const struct format *f, struct arena *arena, size_t at, size_t end)
{
    if (!f->eager && seems_free(f, arena, end))
        guide_unbound(f->guide(arena), segment_of(f, at));
    else
        guide_raise(f->guide(arena), segment_of(f, at), room_in(f, at, end - at));
}

/* There is a new hole from `at` to `end`, which may lengthen a run that starts before it. A run of
 * three is unbounded from then on, so there is no need to look further back than that. */
HOT void note_freed(const struct format *f, struct arena *arena, size_t at, size_t end)
{
    const size_t before = f->eager ? NONE : hole_before(f, arena, at);
    const size_t earlier = before == NONE ? NONE : hole_before(f, arena, before);
    if (earlier != NONE)
        guide_unbound(f->guide(arena), segment_of(f, earlier));
    else if (before != NONE || end < arena->limit)
        note_run(f, arena, before != NONE ? before : at, end);
}

/* ---- Merging ---- */

/*     | hole | hole | hole | live |    ->    | hole               | live |
 *
 * Returns the new span. */
HOT size_t merge_run(const struct format *f, struct arena *arena, size_t at, size_t span)
{
    for (size_t more = 0; (more = hole_at(f, arena, at + span)) != 0; span += more)
        f->join(arena, at, at + span, span + more);
    if (f->guide != NULL && at + span == arena->limit) f->guide(arena)->tail = at;
    return span;
}

/* Frees a live block.
 *
 *     | hole | block | hole |    ->    lazy:   | hole | hole         |
 *                                      eager:  | hole                |
 */
HOT void release(const struct format *f, struct arena *arena, size_t at, size_t span)
{
    const size_t more = hole_at(f, arena, at + span), end = at + span + more;
    const size_t before = f->eager ? hole_before(f, arena, at) : NONE;
    if (more != 0) f->join(arena, at, at + span, end - at);
    f->set_free(arena, at, true);
    if (before != NONE) {
        f->join(arena, before, at, end - before);
        at = before;
    }
    if (f->guide == NULL) return;
    if (end == arena->limit) f->guide(arena)->tail = at;
    if (at < f->guide(arena)->lowest) f->guide(arena)->lowest = at;
    note_freed(f, arena, at, end);
}

/* ---- First fit ---- */

/* The span of a sound hole once it is merged with the rest of its run, if it needs the room. */
HOT size_t gather(const struct format *f, struct arena *arena, struct piece hole, size_t need)
{
    /* The block's span must not depend on what has been merged so far. It could if the hole cut its
     * rounding short or, with no grain, left a rest too small to split off. */
    const size_t spare = f->grain > f->header ? 0 : f->header + 1;
    const bool enough = hole.span >= lead_for(f, hole.at, need) + span_for(f, need) + spare;
    return f->eager || enough ? hole.span : merge_run(f, arena, hole.at, hole.span);
}

/* The first fit by looking at every block. If there is none, `span` is how much of the arena a
 * damaged record hides. */
HOT struct piece fit_by_walking(const struct format *f, struct arena *arena, size_t at, size_t need)
{
    for (size_t span = 0; at < arena->limit && (span = f->sound_span(arena, at)) != 0;
         at = f->next_hole != NULL ? f->next_hole(arena, at) : at + span) {
        if (!f->is_free(arena, at)) continue;
        span = gather(f, arena, piece_of(at, span), need);
        if (room_in(f, at, span) >= need) return piece_of(at, span);
    }
    return piece_of(NONE, arena->limit - at);
}

/* The first fit in a segment. If there is none, `span` is a bound on the room that there is. */
HOT struct piece fit_in_segment(const struct format *f, struct arena *arena, size_t segment,
                                size_t from, size_t need)
{
    size_t most = 0;
    for (uint64_t starts = f->starts_in(arena, segment); starts != 0; starts &= starts - 1) {
        const size_t at = segment * 64 * f->grain + lowest_bit(starts) * f->grain;
        if (!f->is_free(arena, at)) continue;
        size_t room = f->rough_span(arena, at);
        if (room >= hint_for(need) || (!f->eager && seems_free(f, arena, at + room))) {
            size_t span = f->sound_span(arena, at);
            if (span != 0) span = gather(f, arena, piece_of(at, span), need);
            room = room_in(f, at, span);
            if (room >= need && at >= from) return piece_of(at, span);
            starts &= f->starts_in(arena, segment);
        }
        most = room > most ? room : most;
    }
    return piece_of(NONE, most);
}

/* Looks in the likely segments of a region, and lowers the bounds that disappoint it. */
HOT struct piece fit_in_region(const struct format *f, struct arena *arena, size_t region,
                               size_t from, size_t need)
{
    struct guide *guide = f->guide(arena);
    size_t most = 0;
    for (unsigned likely = guide_segments(guide, region, need); likely != 0; likely &= likely - 1) {
        const size_t segment = region * REGION_SEGMENTS + lowest_bit(likely);
        const struct piece found = fit_in_segment(f, arena, segment, from, need);
        if (found.at != NONE) return found;
        guide->hints[segment] = hint_for(found.span);
        most = found.span > most ? found.span : most;
    }
    guide_lower(guide, region, most);
    return piece_of(NONE, 0);
}

HOT struct piece fit_in_tail(const struct format *f, struct arena *arena, size_t need)
{
    const size_t at = f->guide(arena)->tail, span = arena->limit - at;
    const bool fits = lead_for(f, at, need) + need <= span && f->sound_span(arena, at) != 0;
    return piece_of(fits ? at : NONE, span);
}

/* The lowest hole with room for `need`, not counting those before the block at `from`. */
HOT struct piece first_fit(const struct format *f, struct arena *arena, size_t from, size_t need)
{
    if (f->guide == NULL) return fit_by_walking(f, arena, from, need);
    struct tree *tree = &f->guide(arena)->tree;
    size_t region = segment_of(f, from) / REGION_SEGMENTS;
    if (tree->level[0][region] < (bound)need) region = tree_find(tree, AFTER, region, (bound)need);
    for (; region != NONE; region = tree_find(tree, AFTER, region, (bound)need)) {
        const struct piece found = fit_in_region(f, arena, region, from, need);
        if (found.at != NONE) return found;
    }
    return fit_in_tail(f, arena, need);
}

/* ---- Splitting ---- */

/* The span that `need` takes from a hole of `whole`: all of it, if the rest could not hold a
 * header and a byte. */
HOT size_t span_taken(const struct format *f, size_t whole, size_t need)
{
    const size_t span = span_for(f, need);
    return whole > span + f->header ? span : whole;
}

/* Takes the first `span` bytes of a hole, for the caller to mark as live. False if the format can't
 * record the split. What is left of the run needs a bound only if it starts in a later segment.
 *
 *     | hole            |    ->    | block    | hole |
 */
HOT bool split(const struct format *f, struct arena *arena, struct piece hole, size_t span)
{
    const size_t next = hole.at + span, end = hole.at + hole.span;
    if (next != end && !f->cut(arena, hole.at, span, end - next)) return false;
    if (f->guide == NULL) return true;
    struct guide *guide = f->guide(arena);
    if (guide->lowest == hole.at) guide->lowest = next;
    if (end == arena->limit) guide->tail = next;
    if (segment_of(f, hole.at ^ next) == 0) return true;
    if (end < arena->limit)
        note_run(f, arena, next, end);
    else if (next != end)
        guide_raise(guide, segment_of(f, next), 1);
    return true;
}

/* Leaves the first `lead` bytes of a hole as a hole of their own, and returns the rest. */
HOT struct piece skip_lead(const struct format *f, struct arena *arena, struct piece hole,
                           size_t lead)
{
    const struct piece rest = piece_of(hole.at + lead, hole.span - lead);
    f->cut(arena, hole.at, lead, rest.span);
    if (f->guide == NULL) return rest;
    guide_raise(f->guide(arena), segment_of(f, hole.at), room_in(f, hole.at, lead));
    if (segment_of(f, hole.at ^ rest.at) != 0)
        guide_unbound(f->guide(arena), segment_of(f, rest.at));
    return rest;
}

/* Makes a live block from a hole with room for `need`, and returns its payload. */
HOT void *take(const struct format *f, struct arena *arena, struct piece hole, size_t need)
{
    const size_t lead = lead_for(f, hole.at, need);
    if (lead != 0) hole = skip_lead(f, arena, hole, lead);
    if (!split(f, arena, hole, span_taken(f, hole.span, need))) return NULL;
    f->set_free(arena, hole.at, false);
    return arena->base + hole.at;
}

#endif

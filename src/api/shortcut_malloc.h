/* The shortcuts for malloc; see shortcut.h. They run from the bottom of this file upwards. */
#ifndef MYMALLOC_SHORTCUT_MALLOC_H
#define MYMALLOC_SHORTCUT_MALLOC_H

#include "shortcut.h"

typedef const struct site *site_ref;

APART void *give_up_malloc(size_t size, site_ref site)
{
    return malloc_in_frame(size, site->file, site->line);
}

/* As hand_out(). */
HOT void *open_flat(unsigned char *payload, size_t span, size_t size, site_ref site)
{
    const size_t slack = span - HEADER - size;
    if (MYMALLOC_LEAN) {
        set_use_before(payload, UNKNOWN_SITE);
    } else if (slack == 0) {
        set_use_before(payload, site->code);
    } else {
        set_use_before(payload, site->code + (unsigned)HAS_SLACK);
        stamp_slack(payload + span - HEADER, slack, ALIGN > 4 && size + HEADER > SMALL_NEED);
    }
    count_in(&main_heap, size);
    return payload;
}

/* ---- From a hole whose header says that it has room ---- */

APART void *malloc_from_any(size_t size, site_ref site, size_t at)
{
    const size_t need = size + HEADER, lead = lead_for(&packed, at, need);
    struct piece hole = piece_of(at, hole_at(&packed, ARENA, at));
    ASSUME(size - 1 < SHORTCUT_SIZE);
    if (hole.span < lead + span_for(&packed, need) + (at == GUIDE->tail ? HEADER + 1 : 0))
        return give_up_malloc(size, site);
    if (lead != 0) hole = skip_lead(&packed, ARENA, hole, lead);
    const struct piece block = carve(&main_heap, hole, need);
    return open_flat(ARENA->base + block.at, block.span, size, site);
}

/* Ends a block after `span` bytes, and starts a hole whose size bytes read `rest`. */
HOT void cut_flat(unsigned char *payload, size_t at, size_t span, size_t rest)
{
    set_size_before(payload + span, rest);
    set_use_before(payload + span, FREE);
    set_size_before(payload, span - HEADER);
    flip_start(INDEX, at + span);
}

HOT void *cut_tail(size_t size, site_ref site, size_t at, size_t span)
{
    size_t rest = ARENA->limit - HEADER;
    if (at + span >= rest || (at ^ (at + span)) >= REGION_SEGMENTS * SEGMENT)
        return malloc_from_any(size, site, at);
    unsigned char *payload = ARENA->base + at;
    rest -= at + span;
    if (UNLIKELY(size_before(payload) != rest + span)) {
        if (!is_wide_hole(payload, rest)) return malloc_from_any(size, site, at);
        rest = WIDE;
    }
    if (GUIDE->lowest == at) GUIDE->lowest = at + span;
    GUIDE->tail = at + span;
    INDEX->used += span;
    note_reach(&main_heap, at + size + HEADER);
    cut_flat(payload, at, span, rest);
    return open_flat(payload, span, size, site);
}

APART void *note_rest(void *payload, size_t next, size_t end)
{
    note_run(&packed, ARENA, next, end);
    return payload;
}

HOT void *cut_hole(size_t size, site_ref site, size_t at, size_t span)
{
    unsigned char *payload = ARENA->base + at;
    if (!is_short_and_sound(payload, at)) return malloc_from_any(size, site, at);
    const size_t whole = size_before(payload) + HEADER;
    if (span < whole)
        cut_flat(payload, at, span, whole - span - HEADER);
    else if (span > whole && use_before(payload + whole) == FREE)
        return give_up_malloc(size, site);
    else
        span = whole;
    INDEX->used += span;
    if (GUIDE->lowest == at) GUIDE->lowest = at + span;
    open_flat(payload, span, size, site);
    return (at ^ (at + span)) < SEGMENT ? payload : note_rest(payload, at + span, at + whole);
}

/* Small and large requests get a copy each, so that neither tests its size again. */
HOT size_t span_of_class(size_t size, bool small)
{
    ASSUME(small ? size - 1 < SMALL_NEED - HEADER
                 : size > SMALL_NEED - HEADER && size <= SHORTCUT_SIZE);
    return span_for(&packed, size + HEADER);
}

APART void *small_from_tail(size_t size, site_ref site, size_t at)
{
    return cut_tail(size, site, at, span_of_class(size, true));
}

APART void *large_from_tail(size_t size, site_ref site, size_t at)
{
    return cut_tail(size, site, at, span_of_class(size, false));
}

APART void *small_from_hole(size_t size, site_ref site, size_t at)
{
    return cut_hole(size, site, at, span_of_class(size, true));
}

APART void *large_from_hole(size_t size, site_ref site, size_t at)
{
    return cut_hole(size, site, at, span_of_class(size, false));
}

HOT void *malloc_from(size_t size, site_ref site, size_t at, bool is_tail)
{
    if (size + HEADER <= SMALL_NEED)
        return is_tail ? small_from_tail(size, site, at) : small_from_hole(size, site, at);
    if (at % ALIGN != 0) return malloc_from_any(size, site, at);
    return is_tail ? large_from_tail(size, site, at) : large_from_hole(size, site, at);
}

HOT bool has_room(size_t at, size_t capacity, size_t size)
{
    return capacity >= size && capacity - size >= lead_for(&packed, at, size + HEADER);
}

/* ---- Searching ---- */

APART void *malloc_from_run(size_t size, site_ref site, size_t at)
{
    const size_t need = size + HEADER, span = packed_sound_span(ARENA, at);
    if (span == 0 || room_in(&packed, at, merge_run(&packed, ARENA, at, span)) < need)
        at = find_hole(&main_heap, at, need).at;
    return at == NONE ? give_up_malloc(size, site) : malloc_from(size, site, at, at == GUIDE->tail);
}

/* A hole that is too small by itself, and has another after it. */
APART void *malloc_from_pair(size_t size, site_ref site, size_t at)
{
    unsigned char *payload = ARENA->base + at;
    const uint64_t window = window_at(INDEX, at);
    const size_t span = size_before(payload) + HEADER;
    if (!ends_at(window, span)) return malloc_from_run(size, site, at);
    const size_t joined = span + size_before(payload + span);
    if (!ends_at(window & (window - 1), joined + HEADER) || !has_room(at, joined, size))
        return malloc_from_run(size, site, at);
    set_size_before(payload, joined);
    flip_start(INDEX, at + span);
    return malloc_from(size, site, at, false);
}

/* As fit_in_region(), but it stops at the first hole worth a closer look, and trusts the headers
 * until then. Returns that hole, with the low bit set if it is too small by itself; or NONE. */
HOT size_t glance_at_region(size_t region, size_t size)
{
    size_t most_of_all = 0;
    for (unsigned likely = guide_segments(GUIDE, region, size + HEADER); likely != 0;
         likely &= likely - 1) {
        const size_t segment = region * REGION_SEGMENTS + lowest_bit(likely);
        const unsigned char *payloads = ARENA->base + segment * SEGMENT;
        OPAQUE(payloads);
        size_t most = 0;
        for (uint64_t starts = INDEX->starts[segment]; starts != 0; starts &= starts - 1) {
            const size_t grain = lowest_bit(starts);
            if (!UNLIKELY(use_before(payloads + grain * GRAIN) == FREE)) continue;
            const size_t at = segment * SEGMENT + grain * GRAIN;
            size_t capacity = size_before(payloads + grain * GRAIN);
            if (has_room(at, capacity, size)) return at;
            if (seems_free(&packed, ARENA, at + capacity + HEADER)) return at + 1;
            if (UNLIKELY(capacity >= size))
                capacity = room_in(&packed, at, capacity + HEADER) - HEADER;
            most = capacity > most ? capacity : most;
        }
        GUIDE->hints[segment] = hint_for(most + HEADER);
        if (UNLIKELY(most + HEADER >= LARGE_HINT) && most > most_of_all) most_of_all = most;
    }
    guide_lower(GUIDE, region, most_of_all + HEADER);
    return NONE;
}

HOT void *malloc_from_found(size_t size, site_ref site, size_t found)
{
    if (found % 2 != 0) return malloc_from_pair(size, site, found - 1);
    return malloc_from(size, site, found, found == GUIDE->tail);
}

APART void *malloc_from_later_region(size_t size, site_ref site)
{
    ASSUME(size - 1 < SHORTCUT_SIZE);
    const bound need = (bound)size + HEADER;
    for (size_t region = 0; (region = tree_find(&GUIDE->tree, AFTER, region, need)) != NONE;) {
        const size_t found = glance_at_region(region, size);
        if (found != NONE) return malloc_from_found(size, site, found);
    }
    return malloc_from(size, site, GUIDE->tail, true);
}

APART void *malloc_from_first_region(size_t size, site_ref site)
{
    ASSUME(size - 1 < SHORTCUT_SIZE);
    const size_t found = glance_at_region(0, size);
    return found != NONE ? malloc_from_found(size, site, found)
                         : malloc_from_later_region(size, site);
}

HOT void *malloc_by_search(size_t size, site_ref site)
{
    const bound need = (bound)size + HEADER;
    if (need <= GUIDE->tree.level[0][0]) return malloc_from_first_region(size, site);
    if (need <= GUIDE->tree.root) return malloc_from_later_region(size, site);
    return malloc_from(size, site, GUIDE->tail, true);
}

/* Moves the guide's `lowest` over the live blocks nearby, in the hope of a hole that fits. */
APART void *malloc_past_live(size_t size, site_ref site, size_t from)
{
    const unsigned char *payload = ARENA->base + from;
    size_t step = 0;
    for (uint64_t starts = window_at(INDEX, from); (starts &= starts - 1) != 0;)
        if (use_before(payload + (step = lowest_bit(starts) * GRAIN)) == FREE) break;
    const size_t at = GUIDE->lowest = from + step;
    if (use_before(payload + step) != FREE || !has_room(at, size_before(payload + step), size))
        return malloc_by_search(size, site);
    return malloc_from(size, site, at, at == GUIDE->tail);
}

HOT void *malloc_by_shortcut(size_t size, const char *file, int line)
{
    site_ref site = MYMALLOC_LEAN ? &caller : myblock_sites + (unsigned)line % MYBLOCK_SITES;
    if (!MYMALLOC_LEAN) OPAQUE(site);
    ASSUME(size - 1 < SHORTCUT_SIZE);
    if (!MYMALLOC_LEAN && (site->line != line || site->file != file))
        return malloc_in_frame(size, file, line);
    if (MYMALLOC_QUICK) {
        const size_t span =
            size > QUICK_LEAST ? span_for(&packed, size + HEADER) : (size_t)HEADER + QUICK_LEAST;
        const size_t at = quick_pop(&main_heap, span);
        if (at == NONE) return malloc_in_frame(size, file, line);
        return open_flat(ARENA->base + at, span, size, site);
    }
    if (MYMALLOC_LEAN) {
        caller.file = file;
        caller.line = line;
    }
    const size_t at = GUIDE->lowest;
    if (at == GUIDE->tail) return malloc_from(size, site, at, true);
    if (!has_room(at, size_before(ARENA->base + at), size)) return malloc_by_search(size, site);
    if (use_before(ARENA->base + at) != FREE) return malloc_past_live(size, site, at);
    return malloc_from(size, site, at, false);
}

#endif

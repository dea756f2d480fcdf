/* The shortcuts for free; see shortcut.h. They run from the bottom of this file upwards. */
#ifndef MYMALLOC_SHORTCUT_FREE_H
#define MYMALLOC_SHORTCUT_FREE_H

#include "shortcut.h"

APART void give_up_free(void *block)
{
    struct proved proved = {0, 0, 0};
    if (prove(&main_heap, block, &proved))
        heap_free(&main_heap, proved);
    else
        free_in_frame(block, caller.file, caller.line);
}

/* ---- Telling the guide of a new hole from `at` to `end` ---- */

APART void note_freed_far(size_t at, size_t end) { note_freed(&packed, ARENA, at, end); }

/* As note_freed(), where the blocks before are within a window. */
APART void note_freed_nearby(size_t at, size_t end)
{
    uint64_t window = window_before(INDEX, at);
    const unsigned char *payloads = ARENA->base + at - SEGMENT;
    if (window == 0) JUMP(note_freed_far(at, end));
    const size_t before = highest_bit(window);
    if (use_before(payloads + before * GRAIN) == FREE) {
        window ^= (uint64_t)1 << before;
        if (window == 0 || use_before(payloads + highest_bit(window) * GRAIN) == FREE)
            JUMP(note_freed_far(at, end));
        at += before * GRAIN - SEGMENT;
    } else if (end == ARENA->limit) {
        return;
    }
    note_run(&packed, ARENA, at, end);
}

/* The segment of the lowest hole is where searches start anyway, so its runs are not measured. */
HOT void close_flat(unsigned char *payload, size_t at, size_t end, bool is_tail)
{
    const size_t lowest = GUIDE->lowest;
    set_use_before(payload, FREE);
    if (at <= lowest) {
        GUIDE->lowest = at;
        if (is_tail) return;
    } else if ((at ^ lowest) >= SEGMENT) {
        JUMP(note_freed_nearby(at, end));
    }
    guide_unbound(GUIDE, at / SEGMENT);
}

/* ---- By what follows the block, which has `size` bytes and is sound ---- */

HOT void count_freed(size_t span, size_t size)
{
    count_out(&main_heap, size);
    INDEX->used -= span;
}

APART void free_into_tail(unsigned char *payload, size_t at, size_t size)
{
    const size_t span = size_before(payload) + HEADER, rest = size_before(payload + span);
    size_t whole = ARENA->limit - at - HEADER;
    if (UNLIKELY(rest + span != whole || whole > WIDE)) {
        if (!is_wide_hole(payload + span, whole - span)) JUMP(give_up_free(payload));
        whole = WIDE;
    }
    count_freed(span, size);
    GUIDE->tail = at;
    flip_start(INDEX, at + span);
    set_size_before(payload, whole);
    close_flat(payload, at, ARENA->limit, true);
}

HOT void join_flat(unsigned char *payload, size_t at, size_t size, size_t span, size_t whole)
{
    count_freed(span, size);
    flip_start(INDEX, at + span);
    set_size_before(payload, size_for(whole));
    close_flat(payload, at, at + whole, false);
}

APART void free_into_long_hole(unsigned char *payload, size_t at, size_t size)
{
    const size_t span = size_before(payload) + HEADER, more = packed_sound_span(ARENA, at + span);
    if (more == 0) JUMP(give_up_free(payload));
    join_flat(payload, at, size, span, span + more);
}

APART void free_into_hole(unsigned char *payload, size_t at, size_t size)
{
    const size_t span = size_before(payload) + HEADER, more = size_before(payload + span) + HEADER;
    if (!is_short_and_sound(payload + span, at + span))
        JUMP(free_into_long_hole(payload, at, size));
    ASSUME(span + more < WIDE && span + more > HEADER);
    join_flat(payload, at, size, span, span + more);
}

HOT void free_alone(unsigned char *payload, size_t at, size_t span, size_t size)
{
    if (MYMALLOC_QUICK) {
        count_out(&main_heap, size);
        quick_push(&main_heap, payload, at, span);
    } else {
        count_freed(span, size);
        close_flat(payload, at, at + span, false);
    }
}

/* With no slack an overrun would show in the next header, which ends beyond the window. */
APART void free_without_slack(unsigned char *payload, size_t at, size_t size)
{
    const size_t span = size + HEADER;
    const bool sound = at + span != GUIDE->tail
                           ? is_short_and_sound(payload + span, at + span)
                           : size_before(payload + span) == size_for(ARENA->limit - at - span) &&
                                 use_before(payload + span) == FREE;
    if (!sound) JUMP(give_up_free(payload));
    free_alone(payload, at, span, size);
}

HOT void free_by_shortcut(void *block, const char *file, int line)
{
    unsigned char *payload = (unsigned char *)block;
    const uintptr_t offset = (uintptr_t)block - (uintptr_t)ARENA->base;
    if (offset >= ARENA->limit || offset % GRAIN != 0) JUMP(free_in_frame(block, file, line));
    const size_t at = (size_t)offset;
    caller.file = file;
    caller.line = line;
    const uint64_t window = window_at(INDEX, at);
    if ((window & 1) == 0) JUMP(give_up_free(block));
    size_t size = size_before(payload);
    const size_t span = size + HEADER;
    const unsigned use = use_before(payload);
    if (!ends_at(window, span)) JUMP(give_up_free(block));
    if (MYMALLOC_LEAN ? use != UNKNOWN_SITE
                      : use == FREE || (MYMALLOC_QUICK && (use == CACHED || use == DOUBTFUL)))
        JUMP(give_up_free(block));
    const bool has_slack = !MYMALLOC_LEAN && (use & HAS_SLACK) != 0;
    if (has_slack) {
        const size_t slack = glance_at_slack(payload + size);
        if (slack == 0) JUMP(give_up_free(block));
        size -= slack;
    }
    if (!MYMALLOC_QUICK && use_before(payload + span) == FREE) {
        if (at + span == GUIDE->tail) JUMP(free_into_tail(payload, at, size));
        JUMP(free_into_hole(payload, at, size));
    }
    if (!MYMALLOC_LEAN && !has_slack &&
        !ends_at(window & (window - 1), span + size_before(payload + span) + HEADER))
        JUMP(free_without_slack(payload, at, size));
    free_alone(payload, at, span, size);
}

#endif

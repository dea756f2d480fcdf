/* What a live block remembers, its call site and exact size, and the running totals. */
#ifndef MYMALLOC_LEDGER_H
#define MYMALLOC_LEDGER_H

#include "packed.h"
#include "slack.h"

/* Codes are never reused, so no block is blamed on a wrong line. A quarter of the slots stay
 * empty, which ends every probe. */
APART unsigned probe_sites(struct ledger *ledger, const char *file, int line)
{
    const unsigned mask = ledger->site_mask, code = (ledger->site_count + 1) * SITE_STEP;
    for (unsigned slot = (unsigned)line; file != NULL; slot++) {
        struct site *site = &ledger->sites[slot & mask];
        if (site->code == 0) {
            if (code > LAST_SITE || ledger->site_count > mask - mask / 4 - 1) break;
            ledger->site_count++;
            site->file = file;
            site->line = line;
            site->code = (unsigned char)code;
        }
        if (site->file == file && site->line == line) return site->code;
    }
    return UNKNOWN_SITE;
}

HOT unsigned site_code(struct mymalloc_heap *heap, const char *file, int line)
{
    return MYMALLOC_LEAN ? (unsigned)UNKNOWN_SITE : probe_sites(ledger_of(heap), file, line);
}

/* Where a live block was allocated; the file is NULL if that is not known. */
INLINE struct site origin_of(struct mymalloc_heap *heap, size_t at)
{
    const struct site unknown = {NULL, 0, 0};
    const unsigned code = read_use(heap, at) & ~(unsigned)HAS_SLACK;
    for (unsigned slot = 0; !MYMALLOC_LEAN && slot <= ledger_of(heap)->site_mask; slot++)
        if (ledger_of(heap)->sites[slot].code == code) return ledger_of(heap)->sites[slot];
    return unknown;
}

/* The size requested. If an overrun has erased it, the most that it can have been. */
INLINE size_t size_of_block(struct mymalloc_heap *heap, size_t at, size_t span)
{
    const size_t capacity = span - HEADER;
    if (MYMALLOC_LEAN || (read_use(heap, at) & HAS_SLACK) == 0) return capacity;
    const size_t slack = claimed_slack(heap->arena.base + at + capacity, capacity);
    return capacity - (slack != 0 ? slack : 1);
}

/* The size requested, or NONE if something has written past it. With no slack, an overrun lands
 * on the next header's low byte, which is never 0 if its span is a multiple of 4, or on the guard. */
HOT size_t checked_size(struct mymalloc_heap *heap, size_t at, size_t span)
{
    const size_t capacity = span - HEADER;
    if (MYMALLOC_LEAN) return capacity;
    if ((read_use(heap, at) & HAS_SLACK) != 0) {
        const unsigned char *end = payload_at(heap, at) + capacity;
        const size_t slack = claimed_slack(end, capacity);
        return slack_is_intact(end, slack) ? capacity - slack : NONE;
    }
    const bool intact =
        at + span < heap->arena.limit ? is_intact(heap, at + span) : has_guard(heap);
    return intact ? capacity : NONE;
}

HOT void count_in(struct mymalloc_heap *heap, size_t size)
{
    if (MYMALLOC_LEAN) return;
    struct ledger *ledger = ledger_of(heap);
    if (UNLIKELY((ledger->below_peak -= (ptrdiff_t)size) < 0)) {
        ledger->peak_bytes -= ledger->below_peak;
        ledger->below_peak = 0;
    }
}

HOT void count_out(struct mymalloc_heap *heap, size_t size)
{
    if (!MYMALLOC_LEAN) ledger_of(heap)->below_peak += (ptrdiff_t)size;
}

/* Marks a block live with a request of `size` bytes from `site`, and returns its payload. */
APART void *hand_out(struct mymalloc_heap *heap, size_t at, size_t span, size_t size, unsigned site)
{
    const size_t slack = MYMALLOC_LEAN ? 0 : span - HEADER - size;
    write_use(heap, at, slack != 0 ? site + HAS_SLACK : site);
    write_slack(payload_at(heap, at) + span - HEADER, slack);
    count_in(heap, size);
    return payload_at(heap, at);
}

/* Notes that the run needs the arena to reach `end`. In a heap cut there the last block would
 * lose its rounding, and so its quick list, so quick builds leave it a hole behind. */
HOT void note_reach(struct mymalloc_heap *heap, size_t end)
{
    if (MYMALLOC_QUICK) end += ALIGN + HEADER;
    if (!MYMALLOC_LEAN && end > ledger_of(heap)->reach) ledger_of(heap)->reach = end;
}

#endif

/* What a live block remembers, its call site and exact size, and the running totals. */
#ifndef MYMALLOC_LEDGER_H
#define MYMALLOC_LEDGER_H

#include "packed.h"
#include "slack.h"

/* Numbers are never reused, so no block is blamed on a wrong line. */
APART unsigned probe_sites(struct ledger *ledger, const char *file, int line)
{
    for (unsigned step = 0; file != NULL && step <= ledger->site_mask; step++) {
        const unsigned number = ((unsigned)line + step) & ledger->site_mask;
        struct site *site = &ledger->sites[number];
        if (number == 0 || number > LAST_SITE) continue;
        if (site->file == NULL) {
            site->file = file;
            site->line = line;
        }
        if (site->file == file && site->line == line) return number;
    }
    return NO_SITE;
}

HOT unsigned number_site(struct ledger *ledger, const char *file, int line)
{
    const unsigned number = (unsigned)line & ledger->site_mask;
    const struct site *site = &ledger->sites[number];
    if (UNLIKELY(site->line != line || site->file != file)) return probe_sites(ledger, file, line);
    return number;
}

/* Where a live block was allocated; the file is NULL if that is not known. */
INLINE struct site origin_of(struct mymalloc_heap *heap, size_t at)
{
    const struct site unknown = {NULL, 0};
    const unsigned number = site_number(read_use(heap, at));
    if (MYMALLOC_LEAN || number == 0 || number > ledger_of(heap)->site_mask) return unknown;
    return ledger_of(heap)->sites[number];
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
 * on the next header's low byte, which alignment keeps from being 0, or on the guard. */
HOT size_t checked_size(struct mymalloc_heap *heap, size_t at, size_t span)
{
    const size_t capacity = span - HEADER;
    if (MYMALLOC_LEAN) return capacity;
    if ((read_use(heap, at) & HAS_SLACK) != 0) {
        const unsigned char *end = heap->arena.base + at + capacity;
        const size_t slack = claimed_slack(end, capacity);
        return slack_is_intact(end, slack) ? capacity - slack : NONE;
    }
    const bool intact = at + span < heap->arena.limit ? is_intact(heap, at + span) : has_guard(heap);
    return intact ? capacity : NONE;
}

/* Marks a block live with a request of `size` bytes from `site`, and returns its payload. */
HOT void *hand_out(struct mymalloc_heap *heap, size_t at, size_t span, size_t size, unsigned site)
{
    unsigned char *payload = heap->arena.base + at;
    const size_t slack = MYMALLOC_LEAN ? 0 : span - HEADER - size;
    write_use(heap, at, live_use(site, slack != 0));
    if (slack != 0) write_slack(payload + size + slack, slack);
    if (!MYMALLOC_LEAN) {
        struct ledger *ledger = ledger_of(heap);
        ledger->live_bytes += (ptrdiff_t)size;
        if (ledger->live_bytes > ledger->peak_bytes) ledger->peak_bytes = ledger->live_bytes;
    }
    return payload;
}

HOT void hand_back(struct mymalloc_heap *heap, size_t size)
{
    if (!MYMALLOC_LEAN) ledger_of(heap)->live_bytes -= (ptrdiff_t)size;
}

/* Notes that the run needs the arena to reach `end`. In a heap cut there the last block would
 * lose its rounding, and so its quick list, so quick builds leave it a hole behind. */
HOT void note_reach(struct mymalloc_heap *heap, size_t end)
{
    if (MYMALLOC_QUICK) end += ALIGN + HEADER;
    if (!MYMALLOC_LEAN && end > ledger_of(heap)->reach) ledger_of(heap)->reach = end;
}

#endif

/* Makes a heap, with all of its state, out of memory that the caller gives.
 *
 *     | padding | state | tables | padding | the heap's bytes | guard |
 *
 * An owned heap must be small, so it goes without the second bitmap. A bank has that, and shares the
 * main heap's call sites.
 */
#ifndef MYMALLOC_CARVE_H
#define MYMALLOC_CARVE_H

#include "start.h"

struct state_probe {
    char first;
    struct bank second;
};
#define STATE_ALIGN offsetof(struct state_probe, second)

/* Room for 3 lines in up to 2 KiB, twice as many each time the heap doubles, and the unknown line. */
static inline unsigned sites_for(size_t size, bool is_for_bank)
{
    if (MYMALLOC_LEAN || is_for_bank) return 0;
    unsigned lines = 3;
    while (lines < MOST_LINES && lines / 3 * 4 < size / 512) lines *= 2;
    return 1 + (lines < MOST_LINES ? lines : (unsigned)MOST_LINES);
}

static inline size_t state_bytes(size_t size, bool is_for_bank)
{
    return (is_for_bank ? sizeof(struct bank) : sizeof(struct mymalloc_heap)) +
           table_bytes(size, sites_for(size, is_for_bank), is_for_bank ? MAIN_BITMAPS : 1);
}

/* The memory that a heap of `size` bytes takes, however it is aligned. It grows with `size`. */
static inline size_t footprint(size_t size, bool is_for_bank)
{
    return STATE_ALIGN - 1 + state_bytes(size, is_for_bank) + ALIGN - 1 + size + GUARD;
}

/* In a heap whose size is one more than a multiple of 4, the last block's low size byte could be 0,
 * and hide a string's terminator. */
static inline bool hides_terminator(size_t size) { return size % 4 == 1; }

/* The largest heap that fits in so many bytes, or 0 if none does. */
static inline size_t heap_size_for(size_t bytes, bool is_for_bank)
{
    size_t fits = SMALLEST_HEAP, fails = (size_t)LARGEST_HEAP + 1;
    if (footprint(fits, is_for_bank) > bytes) return 0;
    while (fails - fits > 1) {
        const size_t middle = fits + (fails - fits) / 2;
        *(footprint(middle, is_for_bank) <= bytes ? &fits : &fails) = middle;
    }
    return hides_terminator(fits) ? fits - 1 : fits;
}

/* The zeroed state and tables at the front of `memory`. */
static inline void *clear_state(void *memory, size_t size, bool is_for_bank)
{
    void *state = (unsigned char *)memory + padding((size_t)(uintptr_t)memory, STATE_ALIGN);
    return fill_bytes(state, 0, state_bytes(size, is_for_bank));
}

/* Sets up a heap whose zeroed tables start at `after_heap`, just after its struct. */
static inline void open_carved_heap(struct mymalloc_heap *heap, unsigned char *after_heap,
                                    size_t size, bool is_for_bank)
{
    const unsigned site_count = sites_for(size, is_for_bank),
                   bitmaps = is_for_bank ? MAIN_BITMAPS : 1;
    struct tables tables = tables_at(after_heap, size, site_count, bitmaps);
    unsigned char *after = after_heap + table_bytes(size, site_count, bitmaps);
    if (is_for_bank) {
        tables.sites = MYMALLOC_LEAN ? NULL : main_sites;
        tables.most_lines = MAIN_LINES;
        hide(after, (size_t)(aligned_heap(after, ALIGN) - after) + size + GUARD);
    } else if (!MYMALLOC_LEAN) {
        open_sites(tables.sites);
    }
    open_heap(heap, aligned_heap(after, ALIGN), size, tables);
}

#endif

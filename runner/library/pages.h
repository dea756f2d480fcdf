/* Asks the kernel which pages the process has written. No other page can hold a pointer to a block,
 * and to read one could be slow, or fault: it may be part of a huge reservation, a file or a device.
 */
#ifndef MYMALLOC_RUN_PAGES_H
#define MYMALLOC_RUN_PAGES_H

#include "mappings.h"

/* /proc/PID/pagemap has 64 bits for each page. */
#define PAGE_PRESENT (UINT64_C(1) << 63)
#define PAGE_SWAPPED (UINT64_C(1) << 62)
#define PAGE_OF_FILE (UINT64_C(1) << 61) /* or of shared memory */

static int page_map = -1;

/* Calls `visit` on each page's part of `range` if the page is written, or if nobody can say. */
static void pages_visit_written(struct range range, bool shared, void (*visit)(struct range part))
{
    static uint64_t entries[512];
    const uintptr_t page_size = (uintptr_t)getpagesize();
    size_t next = 0, count = 0;
    while (range.start < range.end) {
        const uintptr_t page = range.start / page_size, page_end = (page + 1) * page_size;
        if (next == count) {
            const size_t left = (range.end - 1) / page_size - page + 1;
            next = 0;
            count = left < 512 ? left : 512;
            const ssize_t size = (ssize_t)(count * sizeof *entries);
            if (pread64(page_map, entries, (size_t)size, (off64_t)(page * sizeof *entries)) != size)
                for (size_t i = 0; i < count; i++) entries[i] = PAGE_PRESENT;
        }
        const uint64_t entry = entries[next++];
        if ((entry & (PAGE_PRESENT | PAGE_SWAPPED)) != 0 && (shared || (entry & PAGE_OF_FILE) == 0))
            visit((struct range){range.start, page_end < range.end ? page_end : range.end});
        range.start = page_end;
    }
}

#endif

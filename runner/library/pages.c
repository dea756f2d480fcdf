#include "pages.h"

#include "system.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

/* /proc/PID/pagemap has 64 bits for each page. */
#define PAGE_PRESENT (UINT64_C(1) << 63)
#define PAGE_SWAPPED (UINT64_C(1) << 62) /* or a guard, from MADV_GUARD_INSTALL */
#define PAGE_OF_FILE (UINT64_C(1) << 61)

enum { PAGES_AT_ONCE = 512, LARGE_BLOCK = 64 * 1024 };

/* Sets the low bit for each of `count` pages that is written. False if nobody can say. */
typedef bool page_question(uintptr_t first, size_t count, unsigned char *answers);

static int page_map = -1;
static uintptr_t page_bytes;

void pages_start(void)
{
    page_bytes = (uintptr_t)getpagesize();
    page_map = system_open("/proc/thread-self/pagemap", O_RDONLY);
}

bool pages_are_known(void) { return page_map >= 0; }

void pages_finish(void)
{
    system_close(page_map);
    page_map = -1;
}

static bool ask_page_map(uintptr_t first, size_t count, unsigned char *answers)
{
    static uint64_t entries[PAGES_AT_ONCE];
    const size_t size = count * sizeof *entries;
    const off64_t offset = (off64_t)(first / page_bytes * sizeof *entries);
    if (pread64(page_map, entries, size, offset) != (ssize_t)size) return false;
    for (size_t i = 0; i < count; i++)
        answers[i] =
            (entries[i] & (PAGE_PRESENT | PAGE_SWAPPED)) != 0 && (entries[i] & PAGE_OF_FILE) == 0;
    return true;
}

static bool ask_if_in_memory(uintptr_t first, size_t count, unsigned char *answers)
{
    /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
    return mincore((void *)first, count * page_bytes, answers) == 0;
}

/* The words of a range that start in a page. If they are not aligned, the last ends in the next. */
static struct range part_in_page(struct range range, uintptr_t page)
{
    const uintptr_t shift = range.start % sizeof(uintptr_t), start = page + shift;
    uintptr_t end = page + page_bytes;
    if (shift != 0 && system_can_read(end)) end += shift;
    return (struct range){start > range.start ? start : range.start,
                          end < range.end ? end : range.end};
}

/* With no question, every page counts as written. */
static void visit_pages(struct range range, page_question *ask, pages_visitor *visit)
{
    unsigned char answers[PAGES_AT_ONCE];
    uintptr_t page = range.start - range.start % page_bytes;
    while (page < range.end) {
        const size_t left = (range.end - page - 1) / page_bytes + 1;
        const size_t count = left < PAGES_AT_ONCE ? left : PAGES_AT_ONCE;
        const bool is_known = ask != NULL && ask(page, count, answers);
        for (size_t i = 0; i < count; i++, page += page_bytes) {
            if ((is_known && (answers[i] & 1) == 0) || !system_can_read(page)) continue;
            visit(part_in_page(range, page));
        }
    }
}

void pages_visit_private(struct range range, pages_visitor *visit)
{
    range.start += -range.start % sizeof(uintptr_t);
    if (range.start < range.end) visit_pages(range, ask_page_map, visit);
}

void pages_visit_shared(struct range range, pages_visitor *visit)
{
    visit_pages(range, ask_if_in_memory, visit);
}

/* A program can protect a block only from a page's start, as for a coroutine's stack. */
void pages_visit_block(struct range block, pages_visitor *visit)
{
    const size_t size = block.end - block.start;
    if (size < page_bytes && (block.start & (page_bytes - 1)) != 0)
        visit(block);
    else
        visit_pages(block, size >= LARGE_BLOCK ? ask_page_map : NULL, visit);
}

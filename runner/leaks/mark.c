/* The mark phase of the leak search, as in a garbage collector; and the sorting of the blocks that
 * it leaves unmarked into direct and indirect leaks. */
#include "leaks.h"

#include "../alloc/alloc.h"
#include "../stack/stack.h"

#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

/* ---- Reading the program's memory ----
 *
 * A page that the process has not written holds no pointer to a block, and to read it could be slow:
 * it may be part of a huge reservation, a file or a device. Any page may be protected or unmapped,
 * even within a block.
 */

/* /proc/PID/pagemap has 64 bits for each page. */
#define PAGE_PRESENT (UINT64_C(1) << 63)
#define PAGE_SWAPPED (UINT64_C(1) << 62) /* or a guard, from MADV_GUARD_INSTALL */
#define PAGE_OF_FILE (UINT64_C(1) << 61)

enum { PAGES_AT_ONCE = 512, LARGE_BLOCK = 64 * 1024, LARGEST_PAGE = 64 * 1024 };

/* Sets the low bit for each of `count` pages that is written. False if the kernel can't say. */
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
    return mincore(range_pointer(first), count * page_bytes, answers) == 0;
}

/* Returns the words of a range that start in a page. If they are not aligned, the last ends in the
 * next page. */
static struct range part_in_page(struct range range, uintptr_t page)
{
    const uintptr_t shift = range.start % sizeof(uintptr_t), start = page + shift;
    uintptr_t end = page + page_bytes;
    if (shift != 0 && system_can_read(end)) end += shift;
    return (struct range){start > range.start ? start : range.start,
                          end < range.end ? end : range.end};
}

/* Visits a copy of memory that the program has protected. /proc/PID/mem can still read it. */
static void visit_protected(struct range part, pages_visitor *visit)
{
    static char copy[LARGEST_PAGE];
    const size_t size = range_length(part) < sizeof copy ? range_length(part) : sizeof copy;
    const int memory = system_open("/proc/thread-self/mem", O_RDONLY);
    const ssize_t copied = pread64(memory, copy, size, (off64_t)part.start);
    system_close(memory);
    if (copied > 0) visit(range_of(copy, (size_t)copied));
}

/* Visits a range page by page. If `ask` is NULL, every page counts as written. */
static void visit_pages(struct range range, page_question *ask, pages_visitor *visit)
{
    unsigned char answers[PAGES_AT_ONCE];
    uintptr_t page = range.start - range.start % page_bytes;
    while (page < range.end) {
        const size_t left = (range.end - page - 1) / page_bytes + 1;
        const size_t count = left < PAGES_AT_ONCE ? left : PAGES_AT_ONCE;
        const bool is_known = ask != NULL && ask(page, count, answers);
        for (size_t i = 0; i < count; i++, page += page_bytes) {
            if (is_known && (answers[i] & 1) == 0) continue;
            if (system_can_read(page))
                visit(part_in_page(range, page));
            else
                visit_protected(part_in_page(range, page), visit);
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

/* Visits a block. A small one is read at once, unless it starts a page: the program may protect that. */
static void visit_block(struct range block, pages_visitor *visit)
{
    const size_t size = block.end - block.start;
    if (size < page_bytes && (block.start & (page_bytes - 1)) != 0)
        visit(block);
    else
        visit_pages(block, size >= LARGE_BLOCK ? ask_page_map : NULL, visit);
}

/* ---- What counts as a pointer to a block: any word whose value is an address within it ---- */

/* Takes the next word off the front of a range. False if there is none. Under guard=exact a block
 * may start at any address, so the word need not be aligned. */
static bool next_word(struct range *range, uintptr_t *word)
{
    if (range->start + sizeof *word > range->end) return false;
    memcpy(word, range_pointer(range->start), sizeof *word);
    range->start += sizeof *word;
    return true;
}

/* A pointer to an empty array points at its block's end. C++ may put a count of 0 before it. */
static bool points_to(uintptr_t pointer, struct range block)
{
    if (pointer != block.end) return range_contains(block, pointer);
    const size_t size = range_length(block);
    uintptr_t count = 1;
    if (size == sizeof count && system_can_read(block.start)) (void)next_word(&block, &count);
    return size == 0 || count == 0;
}

/* ---- The mark bitmap: two bits for every 16 bytes of the stretches where blocks start ---- */

enum { SLOT_BYTES = 16, WINDOW_WORDS = 64, WINDOW_SLOTS = 64 * WINDOW_WORDS };
enum { GUESS_BYTES = 4096, GUESSES = 1 << 15 };

struct slot_bits {
    uint64_t starts; /* a live block starts in this slot */
    uint64_t marked;
};

/* A window begins at a block, and has a slot for each address in the next 64 KiB where another could. */
struct window {
    struct range range;     /* from its first block to just past its last */
    size_t last_slot;       /* the slot of its last block */
    struct slot_bits *bits; /* WINDOW_WORDS of them */
};

static struct {
    struct window *windows; /* in rising order */
    size_t window_count, window_room;
    struct range span;  /* from the first block to just past the last */
    uintptr_t *pending; /* blocks that are marked, and still to be read */
    size_t pending_count, unmarked;
} marks;

static uint64_t bit_of_slot(size_t slot) { return UINT64_C(1) << slot % 64; }

/* Finds the last window that starts at or below an address within the span. That is nearly always
 * the one found for the same page before, so a cache is tried first. */
static const struct window *window_for(uintptr_t address)
{
    static uint32_t guesses[GUESSES];
    uint32_t *guess = &guesses[address / GUESS_BYTES % GUESSES];
    const struct window *window = &marks.windows[*guess];
    if (range_contains(window->range, address)) return window;
    window = marks.windows;
    for (size_t count = marks.window_count; count > 1; count -= count / 2)
        if (window[count / 2].range.start <= address) window += count / 2;
    *guess = (uint32_t)(window - marks.windows);
    return window;
}

/* Returns the slot of the last block that starts at or below an address. */
static size_t slot_below(const struct window *window, uintptr_t address)
{
    const uintptr_t distance = (address - window->range.start) / SLOT_BYTES;
    const size_t slot = distance < window->last_slot ? distance : window->last_slot;
    size_t word = slot / 64;
    uint64_t starts = window->bits[word].starts & (UINT64_MAX >> (63 - slot % 64));
    while (starts == 0) starts = window->bits[--word].starts;
    return word * 64 + 63 - (size_t)__builtin_clzll(starts);
}

static struct range block_from(uintptr_t start)
{
    return (struct range){start, start + live_size_at(start)};
}

static void mark_pointer(uintptr_t pointer)
{
    const struct window *window = window_for(pointer);
    if (pointer >= window->range.end) return;
    const size_t slot = slot_below(window, pointer);
    const uintptr_t start = window->range.start + slot * SLOT_BYTES;
    uint64_t *marked = &window->bits[slot / 64].marked;
    if ((*marked & bit_of_slot(slot)) != 0) return;
    if (pointer != start && !points_to(pointer, block_from(start))) return;
    *marked |= bit_of_slot(slot);
    marks.pending[marks.pending_count++] = start;
    marks.unmarked--;
}

void mark_from(struct range words)
{
    const struct range span = marks.span;
    for (uintptr_t word = 0; next_word(&words, &word);)
        if (range_contains(span, word)) mark_pointer(word);
}

void mark_reachable(void)
{
    while (marks.pending_count > 0 && marks.unmarked > 0)
        visit_block(block_from(marks.pending[--marks.pending_count]), mark_from);
}

bool mark_is_set(uintptr_t block)
{
    const struct window *window = window_for(block);
    const size_t slot = slot_below(window, block);
    return (window->bits[slot / 64].marked & bit_of_slot(slot)) != 0;
}

size_t mark_count_unmarked(void) { return marks.unmarked; }

/* Adds a window that begins at a block. NULL if there is no memory. */
static struct window *add_window(uintptr_t start)
{
    if (marks.window_count == marks.window_room) {
        marks.window_room = 2 * marks.window_room + 16;
        struct window *larger = memory_keep(marks.window_room * sizeof *larger);
        if (larger == NULL) return NULL;
        for (size_t i = 0; i < marks.window_count; i++) larger[i] = marks.windows[i];
        marks.windows = larger;
    }
    struct window *window = &marks.windows[marks.window_count++];
    window->range.start = start;
    window->bits = memory_keep(WINDOW_WORDS * sizeof *window->bits);
    return window->bits != NULL ? window : NULL;
}

static bool has_slot_for(const struct window *window, uintptr_t block)
{
    const uintptr_t distance = block - window->range.start;
    return distance % SLOT_BYTES == 0 && distance / SLOT_BYTES < WINDOW_SLOTS;
}

bool mark_start(void)
{
    marks.pending = memory_keep(live_count() * sizeof *marks.pending);
    if (marks.pending == NULL) return false;
    struct window *window = NULL;
    for (struct live_block block = {0}; live_next(&block);) {
        if (window == NULL || !has_slot_for(window, block.address))
            window = add_window(block.address);
        if (window == NULL) return false;
        window->last_slot = (block.address - window->range.start) / SLOT_BYTES;
        window->bits[window->last_slot / 64].starts |= bit_of_slot(window->last_slot);
        window->range.end = block.address + block.size + 1;
        marks.span = (struct range){marks.windows[0].range.start, window->range.end};
        marks.unmarked++;
        if (block.kept) mark_pointer(block.address);
    }
    return true;
}

/* ---- Direct and indirect leaks ---- */

/* A depth-first search from one lost block through the lost blocks that it leads to. */
static struct {
    struct lost_block *blocks;
    size_t count;
    struct lost_block *first, *current, *pending;
    bool (*visit)(struct lost_block *block); /* true if the search goes on from that block */
} traversal;

struct lost_block *lost_block_at(struct lost_block *blocks, size_t count, uintptr_t pointer)
{
    if (count == 0 || pointer < blocks[0].range.start) return NULL;
    for (; count > 1; count -= count / 2)
        if (blocks[count / 2].range.start <= pointer) blocks += count / 2;
    return points_to(pointer, blocks->range) ? blocks : NULL;
}

static void traverse_words(struct range words)
{
    for (uintptr_t word = 0; next_word(&words, &word);) {
        struct lost_block *block = lost_block_at(traversal.blocks, traversal.count, word);
        if (block == NULL || !traversal.visit(block) || block->is_pending) continue;
        block->is_pending = true;
        block->next_pending = traversal.pending;
        traversal.pending = block;
    }
}

static void traverse_from(struct lost_block *first, bool (*visit)(struct lost_block *block))
{
    traversal.first = traversal.pending = first;
    traversal.visit = visit;
    first->next_pending = NULL;
    while (traversal.pending != NULL) {
        traversal.current = traversal.pending;
        traversal.pending = traversal.current->next_pending;
        traversal.current->is_pending = false;
        visit_block(traversal.current->range, traverse_words);
    }
}

static bool make_indirect(struct lost_block *block)
{
    const bool is_new = !block->was_seen;
    block->was_seen = true;
    block->is_direct = block == traversal.first;
    return is_new;
}

/* A block that no search has reached is a direct leak, until a later search reaches it. */
static void try_as_direct(struct lost_block *block)
{
    if (block->was_seen) return;
    block->was_seen = block->is_direct = true;
    traverse_from(block, make_indirect);
}

/* Tries every block as direct. The order settles which block of a cycle is: one from the oldest stack.
 * Silenced blocks go first, so that their cycles stay silent. False if there is no memory. */
static bool choose_direct_leaks(struct lost_block *blocks, size_t count)
{
    const uint32_t sites = stack_table_count();
    struct lost_block **of_site = memory_keep(sites * sizeof(struct lost_block *));
    if (of_site == NULL) return false;
    for (size_t i = count; i-- > 0;) {
        if (blocks[i].is_silenced) try_as_direct(&blocks[i]);
        blocks[i].next_of_site = of_site[blocks[i].site];
        of_site[blocks[i].site] = &blocks[i];
    }
    for (uint32_t site = 0; site < sites; site++)
        for (struct lost_block *block = of_site[site]; block != NULL; block = block->next_of_site)
            try_as_direct(block);
    return true;
}

/* Passes a direct leak's site on to a block that it leads to. A block changes at most twice. */
static bool pass_site_on(struct lost_block *block)
{
    const uint32_t before = block->through, through = traversal.current->through;
    if (block->is_silenced || block->is_direct || before == through) return false;
    block->through = before == THROUGH_NONE ? through : THROUGH_SEVERAL;
    return block->through != before;
}

bool find_direct_leaks(struct lost_block *blocks, size_t count)
{
    traversal.blocks = blocks;
    traversal.count = count;
    if (!choose_direct_leaks(blocks, count)) return false;
    for (size_t i = 0; i < count; i++) blocks[i].through = THROUGH_NONE;
    for (struct lost_block *block = blocks; block < blocks + count; block++) {
        if (!block->is_direct || block->is_silenced) continue;
        block->through = block->site;
        traverse_from(block, pass_site_on);
    }
    return true;
}

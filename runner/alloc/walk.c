/* Looks at every live block at once: for the leak search, for stray writes, and for statistics. */
#include "alloc.h"

#include <fcntl.h>

void live_lock(void)
{
    lock_enter();
    for (struct arena *arena = arena_first(); arena != NULL; arena = arena->next)
        spin_lock(&arena->lock);
    spin_lock(address_map_lock());
}

void live_unlock(void)
{
    spin_unlock(address_map_lock());
    for (struct arena *arena = arena_first(); arena != NULL; arena = arena->next)
        spin_unlock(&arena->lock);
    lock_leave();
}

bool live_is_locked_here(void)
{
    for (struct arena *arena = arena_first(); arena != NULL; arena = arena->next)
        if (spin_is_mine(&arena->lock)) return true;
    return spin_is_mine(address_map_lock()) || lock_is_inside();
}

/* ---- The walk ---- */

/* Returns the next mapping by address, or with NULL the first. */
static const struct map_entry *entry_after(const struct map_entry *entry)
{
    return address_map_from(entry != NULL ? entry->range.end : 0);
}

/* Returns the heap in a mapping, or NULL. A segment's other mappings hold only tags. */
static struct tool_heap *heap_in(const struct map_entry *entry)
{
    const bool has_heap =
        entry->segment != NULL && entry->segment->range.start == entry->range.start;
    return has_heap ? entry->segment->heap : NULL;
}

struct range live_own_range(uintptr_t from)
{
    const struct map_entry *entry = address_map_from(from);
    return entry != NULL ? entry->range : range_of(NULL, 0);
}

static bool next_in_mapping(const struct map_entry *entry, struct live_block *block)
{
    if (heap_in(entry) != NULL && tool_next_block(heap_in(entry), &block->inside)) {
        block->address = (uintptr_t)block->inside.payload;
        block->size = block->inside.size;
        block->stack = segment_stack_in(block->inside.tag);
        block->kept = block->inside.is_kept;
        return true;
    }
    while (block->slot < entry->slot_count) {
        const struct slot *slot = &entry->slots[block->slot++];
        if (slot->state != SLOT_LIVE) continue;
        block->address = slot->block.start;
        block->size = range_length(slot->block);
        block->stack = tag_stack(slot->tag);
        block->kept = slot->is_kept;
        return true;
    }
    return false;
}

bool live_next(struct live_block *block)
{
    if (block->mapping == NULL) block->mapping = entry_after(NULL);
    while (block->mapping != NULL && !next_in_mapping(block->mapping, block))
        *block = (struct live_block){.mapping = entry_after(block->mapping)};
    return block->mapping != NULL;
}

size_t live_size_at(uintptr_t address)
{
    const struct map_entry *entry = address_map_at(address);
    if (entry->segment != NULL) return tool_size(entry->segment->heap, range_pointer(address));
    return range_length(slot_in(entry, address)->block);
}

/* ---- Stray writes ---- */

static bool is_forked_child;

void alloc_after_fork(void)
{
    is_forked_child = true;
    arena_after_fork();
    for (const struct map_entry *entry = NULL; (entry = entry_after(entry)) != NULL;) {
        if (heap_in(entry) != NULL) tool_keep_all(heap_in(entry));
        for (size_t i = 0; i < entry->slot_count; i++)
            if (entry->slots[i].state == SLOT_LIVE) slot_inherit(&entry->slots[i]);
    }
}

/* A forked child shares with its parent each page that neither has written since, so it need not look
 * there. `page_map` is the file that says so, or -1. */
static bool may_have_changed(int page_map, uintptr_t address)
{
    enum { EXCLUSIVELY_MAPPED = 56, SWAPPED = 62, PAGES_AT_ONCE = 512 }; /* bits, and a count */
    static uint64_t pages[PAGES_AT_ONCE];
    static uintptr_t first; /* the number of the first page in that array */
    const uintptr_t number = address / bytes_of_pages(1);
    if (number - first >= PAGES_AT_ONCE) {
        if (page_map < 0 ||
            pread64(page_map, pages, sizeof pages, (off64_t)number * 8) != sizeof pages)
            return true;
        first = number;
    }
    return (pages[number - first] >> EXCLUSIVELY_MAPPED | pages[number - first] >> SWAPPED) % 2 !=
           0;
}

/* Looks for a stray write in one mapping from `*from` on, and moves `*from` past it. */
static bool find_damage_in(const struct map_entry *entry, int page_map, uintptr_t *from,
                           struct fault *fault)
{
    for (size_t i = 0; i < entry->slot_count; i++) {
        const struct slot *slot = &entry->slots[i];
        if (slot->state == SLOT_LIVE &&
            (may_have_changed(page_map, slot->block.start) ||
             may_have_changed(page_map, slot->block.end - 1)) &&
            guarded_find_damage(slot, fault))
            return true;
    }
    *from = LARGER(*from, entry->range.start);
    while (heap_in(entry) != NULL && *from < entry->range.end) {
        const uintptr_t end = page_map >= 0 ? whole_pages(*from + 1) : entry->range.end;
        if (may_have_changed(page_map, *from) &&
            tool_find_damage(heap_in(entry), from, end, &fault->error)) {
            segment_name_stacks(fault);
            return true;
        }
        *from = LARGER(*from, end);
    }
    *from = entry->range.end;
    return false;
}

static bool find_damage(int page_map, uintptr_t *from, struct fault *fault)
{
    for (const struct map_entry *entry = NULL; (entry = address_map_from(*from)) != NULL;)
        if (find_damage_in(entry, page_map, from, fault)) return true;
    for (struct arena *arena = arena_first(); arena != NULL; arena = arena->next) {
        if (arena->first == NULL || !tool_find_stale_write(arena->first->heap, &fault->error))
            continue;
        segment_name_stacks(fault);
        return true;
    }
    return false;
}

void live_report_damage(void)
{
    const int page_map = is_forked_child ? system_open("/proc/thread-self/pagemap", O_RDONLY) : -1;
    uintptr_t from = 0;
    for (bool is_found = true; is_found;) {
        struct fault fault;
        live_lock();
        is_found = find_damage(page_map, &from, &fault);
        live_unlock();
        if (is_found) report_at(&fault, 0);
    }
    system_close(page_map);
    const size_t unguarded = alloc_record()->unguarded;
    if (options_guards_all(process_options()) && unguarded > 0 && !is_forked_child)
        report_unchecked("%zu block{s} could not be guarded: the system allows no more at once",
                         unguarded);
}

/* ---- Totals ---- */

struct live_sums {
    size_t blocks, bytes;             /* of all live blocks, as requested */
    size_t heaps, heap_bytes, taken;  /* the heaps, and how much of them is in use */
    size_t paged_blocks, paged_bytes; /* the large blocks, and their pages */
};

/* A guarded block that is not large counts as part of the heaps, where glibc would have put it. */
static void add_guarded_block(struct live_sums *sums, size_t size)
{
    const size_t taken = range_round_up(size + 1, TOOL_ALIGNMENT);
    sums->blocks++;
    sums->bytes += size;
    if (size >= LEAST_LARGE) {
        sums->paged_blocks++;
        sums->paged_bytes += whole_pages(size);
    } else {
        sums->heap_bytes += taken;
        sums->taken += taken;
    }
}

static struct live_sums sum_up(void)
{
    struct live_sums sums = {0};
    for (const struct map_entry *entry = NULL; (entry = entry_after(entry)) != NULL;) {
        for (size_t i = 0; i < entry->slot_count; i++)
            if (entry->slots[i].state == SLOT_LIVE)
                add_guarded_block(&sums, range_length(entry->slots[i].block));
        if (heap_in(entry) == NULL) continue;
        const struct tool_totals totals = tool_totals(heap_in(entry));
        sums.blocks += totals.blocks;
        sums.bytes += totals.requested;
        sums.heaps++;
        sums.heap_bytes += entry->segment->size;
        sums.taken += totals.taken;
    }
    return sums;
}

size_t live_count(void) { return sum_up().blocks; }

/* ---- stats=1 and map= ---- */

static struct mymalloc_stats measure_heap(void)
{
    const struct segment *segment = alloc_record()->measured;
    live_lock();
    struct mymalloc_stats stats = tool_stats(segment->heap);
    stats.requests = segment->arena->sample.requests;
    report_get_counts(&stats);
    live_unlock();
    return stats;
}

/* Does what mymalloc_walk does. addr2line is slow to start, so the first step asks for every line. */
static int walk_measured_heap(struct mymalloc_block *block)
{
    struct tool_heap *heap = alloc_record()->measured->heap;
    uint32_t tag = 0;
    live_lock();
    for (struct tool_block each = {0}; block->address == NULL && tool_next_block(heap, &each);)
        symbolize_queue(segment_stack_in(each.tag));
    const bool has_more = tool_walk(heap, block, &tag);
    live_unlock();
    if (has_more && tag != TOOL_LOST_TAG) block->file = report_first_line(segment_stack_in(tag));
    return has_more;
}

void stats_start(void)
{
    if (alloc_record()->measured != NULL) report_set_heap(walk_measured_heap, measure_heap);
}

void stats_print(void)
{
    const struct alloc_record *record = alloc_record();
    if (record->measured == NULL) return;
    const struct mymalloc_stats stats = measure_heap();
    report_stats(&stats, record->measured->size, false);
    if (record->left_out > 0)
        output_write("  note          some blocks were guarded or did not fit, and are left out\n");
}

/* ---- glibc's functions that ask about the heap ---- */

static struct live_sums sum_up_with_lock(void)
{
    live_lock();
    const struct live_sums sums = sum_up();
    live_unlock();
    return sums;
}

/* The two structs have the same members, of type int or size_t. Not every <malloc.h> has the second. */
#define DEFINE_MALLINFO(name, type)                                                       \
    struct name##_result {                                                                \
        type arena, ordblks, smblks, hblks, hblkhd, usmblks, fsmblks, uordblks, fordblks, \
            keepcost;                                                                     \
    };                                                                                    \
    EXPORT(struct name##_result, name, (void))                                            \
    {                                                                                     \
        const struct live_sums sums = sum_up_with_lock();                                 \
        return (struct name##_result){.arena = (type)sums.heap_bytes,                     \
                                      .hblks = (type)sums.paged_blocks,                   \
                                      .hblkhd = (type)sums.paged_bytes,                   \
                                      .uordblks = (type)sums.taken,                       \
                                      .fordblks = (type)(sums.heap_bytes - sums.taken)};  \
    }
DEFINE_MALLINFO(mallinfo, int)
DEFINE_MALLINFO(mallinfo2, size_t)

EXPORT(void, malloc_stats, (void))
{
    const struct live_sums sums = sum_up_with_lock();
    char buffer[512];
    struct text text = {buffer, sizeof buffer, 0};
    text_format(&text,
                "mymalloc: statistics\n"
                "  live_blocks   %zu\n"
                "  live_bytes    %zu\n"
                "  heaps         %zu\n"
                "  heap_bytes    %zu\n"
                "  paged_blocks  %zu\n"
                "  paged_bytes   %zu\n",
                sums.blocks, sums.bytes, sums.heaps, sums.heap_bytes, sums.paged_blocks,
                sums.paged_bytes);
    output_write(buffer);
}

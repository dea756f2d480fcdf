/* The memory of slots. A block that fits in a page takes a slot from a pool, and costs one mprotect to
 * open and one to close. Any other has a lone slot, which is a mapping to itself. A freed slot is closed,
 * and waits in quarantine before it is used again or unmapped. */
#include "alloc.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

/* There are more guard pages after a block, so that a short overrun can go on after its report. */
enum { PAGES_BEFORE = 2, PAGES_AFTER = 7, SLOT_PAGES = PAGES_BEFORE + 1 + PAGES_AFTER };

enum { SLOTS_PER_MAPPING = 32, MOST_WARM_SLOTS = 1024 };
enum { MOST_QUARANTINED = 2048, MOST_QUARANTINED_BYTES = 256 << 20 };

static struct {
    size_t live, pooled;   /* numbers of slots */
    _Atomic size_t mapped; /* the live slots that take mappings of their own */
    size_t most_mapped;
    struct slot *oldest, *newest; /* the quarantine */
    size_t quarantined, quarantined_bytes, most_quarantined_bytes;
    struct slot *idle; /* the pool's slots that can be used again */
    size_t idle_count;
    struct slot *unmapped; /* records for lone slots, to be used again */
} slots;

/* ---- Limits ---- */

enum { USUAL_MOST_MAPPINGS = 65530 };
enum { MOST_LIVE = 1 << 16 };    /* whatever the mappings allow, each takes a page of memory */
enum { SPARE_FOR_LARGE = 1024 }; /* without a slot, a large block is slow to grow */

static size_t most_mappings(void)
{
    char text[16] = "";
    const int file = system_open("/proc/sys/vm/max_map_count", O_RDONLY);
    const bool is_read = file >= 0 && system_read(file, text, sizeof text - 1) > 0;
    system_close(file);
    return is_read ? strtoul(text, NULL, 10) : USUAL_MOST_MAPPINGS;
}

/* A live slot may take two mappings. Slots get a quarter of Linux's usual number, since each one slows
 * fork down; or under guard=all, three quarters of what this system allows. */
void slots_start(void)
{
    slots.most_mapped =
        options_guards_all(process_options()) ? most_mappings() / 8 * 3 : USUAL_MOST_MAPPINGS / 8;
}

bool slots_are_scarce(void) { return slots.mapped >= slots.most_mapped / 4 * 3; }

static bool may_have_slot(size_t size)
{
    const size_t spare = size >= LEAST_LARGE ? SPARE_FOR_LARGE : 0;
    return size >= ALWAYS_LARGE || (slots.mapped < slots.most_mapped + spare &&
                                    slots.live < LARGER(slots.most_mapped, MOST_LIVE) + spare);
}

/* Under ulimit -v, guard pages get an eighth of the address space, and the quarantine a sixteenth. */
static bool has_space_for_guards(void)
{
    const size_t share = address_space_limit() / 8;
    slots.most_quarantined_bytes = SMALLER(share / 2, (size_t)MOST_QUARANTINED_BYTES);
    return LARGER(slots.pooled, slots.live) < share / bytes_of_pages(SLOT_PAGES);
}

/* ---- Pages ---- */

static bool protect(struct range pages, enum protection protection)
{
    static const int flags[] = {PROT_NONE, PROT_READ, PROT_READ | PROT_WRITE};
    return pages.start >= pages.end ||
           mprotect(range_pointer(pages.start), range_length(pages), flags[protection]) == 0;
}

/* Maps closed pages, at `address` if they are free. The range is empty if there are none. */
static struct range reserve_pages(uintptr_t address, size_t size, int flags)
{
    void *memory =
        mmap(range_pointer(address), size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | flags, -1, 0);
    return memory != MAP_FAILED ? range_of(memory, size) : range_of(NULL, 0);
}

/* Maps closed pages over exactly this range, unless some of it is in use. */
static bool reserve_if_free(struct range range)
{
    const struct range got = reserve_pages(range.start, range_length(range), 0);
    if (got.start != range.start) unmap_range(got);
    return got.start == range.start;
}

/* ---- Opening and closing ----
 *
 * An open page between closed ones takes two mappings. From Linux 6.13, guard markers can close pages
 * within an open mapping, so neighbouring slots of the pool share one. A marked page loses its contents.
 */

enum { INSTALL_MARKERS = 102, REMOVE_MARKERS = 103 }; /* MADV_GUARD_INSTALL and MADV_GUARD_REMOVE */
enum { LIVE_WITHOUT_MARKERS = 64 };                   /* so few are not worth the calls */

static bool advise(struct range pages, int advice)
{
    return madvise(range_pointer(pages.start), range_length(pages), advice) == 0;
}

/* An emulator may accept the advice and do nothing. */
static bool has_working_markers(void)
{
    static bool is_known, they_work;
    void *page = is_known ? NULL : memory_map(1);
    if (page != NULL) {
        is_known = true;
        they_work = advise(range_of(page, 1), INSTALL_MARKERS) && !system_can_read((uintptr_t)page);
        unmap_range(range_of(page, 1));
    }
    return they_work;
}

/* Puts markers on every page of a slot. Locked memory can have none. */
static bool mark_slot(struct slot *slot)
{
    if (!slot->is_pooled || !has_working_markers()) return false;
    slot->has_page_marker = true;
    return slot->has_guard_markers = advise(slot->range, INSTALL_MARKERS);
}

/* Opens the pages for a new block in a slot that is not live. An empty block has none. */
static bool open_slot(struct slot *slot, struct range pages)
{
    static const uint8_t all_closed[ZONES] = {CLOSED, CLOSED, CLOSED};
    if (memcmp(slot->protection, all_closed, ZONES) != 0) (void)protect(slot->range, CLOSED);
    if (range_length(pages) == 0) return true;
    if (!slot->has_guard_markers && slots.live >= LIVE_WITHOUT_MARKERS) (void)mark_slot(slot);
    if (slot->has_page_marker && !advise(pages, REMOVE_MARKERS)) return false;
    slot->has_page_marker = false;
    return protect(slot->has_guard_markers ? slot->range : pages, WRITABLE);
}

struct range slot_protect(struct slot *slot, enum zone zone, enum protection protection)
{
    const struct range middle = pages_around(slot->block);
    const uintptr_t first = slot->range.start + bytes_of_pages(1),
                    last = slot->range.end - bytes_of_pages(1);
    const uintptr_t edges[ZONES + 1] = {first, middle.start, SMALLER(middle.end, last), last};
    const struct range pages = {edges[zone], edges[zone + 1]};
    if (slot->is_pooled) (void)advise(pages, REMOVE_MARKERS);
    slot->has_guard_markers = false;
    return protect(pages, protection) ? pages : range_of(NULL, 0);
}

/* MADV_DONTFORK leaves the child a gap, which no other mapping may take. */
void slot_inherit(struct slot *slot)
{
    slot->is_kept = true;
    if (slot->is_page_aligned) (void)reserve_if_free(pages_around(slot->block));
}

/* ---- Where slots come from, and go back to ---- */

struct slot *slot_in(const struct map_entry *entry, uintptr_t address)
{
    if (entry == NULL || entry->slots == NULL) return NULL;
    const size_t slot_bytes = range_length(entry->range) / entry->slot_count;
    struct slot *slot = &entry->slots[(address - entry->range.start) / slot_bytes];
    return slot->state != SLOT_UNUSED ? slot : NULL;
}

static void push_slot(struct slot **list, struct slot *slot)
{
    slot->next = *list;
    *list = slot;
}

static struct slot *pop_slot(struct slot **list)
{
    struct slot *slot = *list;
    if (slot != NULL) *list = slot->next;
    return slot;
}

static void make_idle(struct slot *slot)
{
    push_slot(&slots.idle, slot);
    slots.idle_count++;
}

/* Without MAP_NORESERVE, marked pages would count as memory that fork has to find. */
static void grow_pool(void)
{
    const size_t slot_bytes = bytes_of_pages(SLOT_PAGES);
    const struct range range = reserve_pages(0, SLOTS_PER_MAPPING * slot_bytes, MAP_NORESERVE);
    struct slot *added = range.start != 0 ? memory_keep(SLOTS_PER_MAPPING * sizeof *added) : NULL;
    if (added == NULL) unmap_range(range);
    if (added == NULL ||
        !address_map_add((struct map_entry){range, NULL, added, SLOTS_PER_MAPPING}))
        return;
    slots.pooled += SLOTS_PER_MAPPING;
    for (size_t i = SLOTS_PER_MAPPING; i-- > 0;) {
        added[i].range = range_of(range_pointer(range.start + i * slot_bytes), slot_bytes);
        added[i].is_pooled = true;
        make_idle(&added[i]);
    }
}

static struct slot *take_pooled_slot(void)
{
    if (slots.idle == NULL && has_space_for_guards()) grow_pool();
    if (slots.idle != NULL) slots.idle_count--;
    return pop_slot(&slots.idle);
}

/* Makes a slot of a new mapping; or unmaps it, and returns NULL. */
static struct slot *enter_lone_slot(struct range range)
{
    if (slots.unmapped == NULL) slots.unmapped = memory_keep(sizeof *slots.unmapped);
    if (slots.unmapped == NULL) unmap_range(range);
    if (slots.unmapped == NULL ||
        !address_map_add((struct map_entry){range, NULL, slots.unmapped, 1}))
        return NULL;
    struct slot *slot = pop_slot(&slots.unmapped);
    *slot = (struct slot){.range = range};
    return slot;
}

static struct slot *take_lone_slot(size_t size)
{
    if (!has_space_for_guards() && size < ALWAYS_LARGE) return NULL;
    const struct range range = reserve_pages(0, size + bytes_of_pages(SLOT_PAGES - 1), 0);
    return range.start != 0 ? enter_lone_slot(range) : NULL;
}

static void move_lone_slot(struct slot *slot, struct range range)
{
    address_map_remove(slot->range.start);
    slot->range = range;
    (void)address_map_add((struct map_entry){range, NULL, slot, 1});
}

/* Unmaps what a lone slot has beyond the guard pages of a block that ends at `end`. */
static void cut_lone_slot(struct slot *slot, uintptr_t end)
{
    end = SMALLER(whole_pages(end) + bytes_of_pages(PAGES_AFTER), slot->range.end);
    unmap_range((struct range){end, slot->range.end});
    move_lone_slot(slot, (struct range){slot->range.start, end});
}

/* An idle slot keeps its page, so that its next use takes no fault. If many others are idle it gives the
 * page up, and with markers its mappings too. */
static void recycle_slot(struct slot *slot)
{
    if (!slot->is_pooled) {
        address_map_remove(slot->range.start);
        unmap_range(slot->range);
        push_slot(&slots.unmapped, slot);
        return;
    }
    if (slots.idle_count >= MOST_WARM_SLOTS) {
        if (mark_slot(slot))
            (void)protect(slot->range, WRITABLE);
        else
            discard_pages(range_pointer(slot->range.start), range_length(slot->range));
    }
    make_idle(slot);
}

static void set_live_block(struct slot *slot, uintptr_t address, size_t size)
{
    slot->state = SLOT_LIVE;
    slot->block = (struct range){address, address + size};
    slot->protection[ZONE_BEFORE] = slot->protection[ZONE_AFTER] = CLOSED;
    slot->protection[ZONE_PAGES] = WRITABLE;
    slot->freed_by = 0;
}

/* A page-aligned block stays out of the pool, since what madvise does to its page would outlast it. */
struct slot *slot_take(size_t size, size_t alignment)
{
    if (size > PTRDIFF_MAX || alignment > PTRDIFF_MAX / 2 ||
        !may_have_slot(LARGER(size, alignment)))
        return NULL;
    alignment = LARGER(alignment, process_guard() == GUARD_EXACT ? 1U : (size_t)TOOL_ALIGNMENT);
    const size_t page = bytes_of_pages(1), pages = whole_pages(size);
    struct slot *slot = size <= page && alignment < page
                            ? take_pooled_slot()
                            : take_lone_slot(pages + whole_pages(alignment) - page);
    if (slot == NULL) return NULL;

    uintptr_t address = range_round_up(slot->range.start + PAGES_BEFORE * page, alignment);
    if (!open_slot(slot, (struct range){address, address + pages})) {
        recycle_slot(slot);
        return NULL;
    }
    if (process_guard() != GUARD_BEFORE) address += range_round_down(pages - size, alignment);
    set_live_block(slot, address, size);
    slot->is_page_aligned = alignment >= page;
    slot->takes_mappings = !slot->has_guard_markers || size == 0;
    if (slot->takes_mappings) slots.mapped++;
    slots.live++;
    return slot;
}

/* ---- The quarantine ---- */

static void release_oldest_slot(void)
{
    struct slot *slot = pop_slot(&slots.oldest);
    slots.quarantined--;
    slots.quarantined_bytes -= range_length(slot->range);
    recycle_slot(slot);
}

/* A pooled block keeps its contents, so a program that reads it goes on as it would without us. Of a
 * huge one only the start stays mapped, which is enough to know a double free by. */
static void quarantine_slot(struct slot *slot, uint32_t stack)
{
    if (slot->is_pooled) {
        (void)protect(slot->range, CLOSED);
    } else {
        if (range_length(slot->range) > slots.most_quarantined_bytes / 4)
            cut_lone_slot(slot, slot->block.start + 1);
        (void)reserve_pages(slot->range.start, range_length(slot->range), MAP_FIXED);
    }
    memset(slot->protection, CLOSED, sizeof slot->protection);
    slot->state = SLOT_FREED;
    slot->freed_by = stack;

    slot->next = NULL;
    *(slots.oldest != NULL ? &slots.newest->next : &slots.oldest) = slot;
    slots.newest = slot;
    slots.quarantined++;
    slots.quarantined_bytes += range_length(slot->range);
    while (slots.quarantined > MOST_QUARANTINED ||
           slots.quarantined_bytes > slots.most_quarantined_bytes)
        release_oldest_slot();
}

void slot_free(struct slot *slot, uint32_t stack)
{
    if (slot->takes_mappings) slots.mapped--;
    slots.live--;
    quarantine_slot(slot, stack);
}

static bool has_live_slot(const struct map_entry *entry)
{
    for (size_t i = 0; i < entry->slot_count; i++)
        if (entry->slots[i].state == SLOT_LIVE) return true;
    return false;
}

void slots_give_back(void)
{
    spin_lock(address_map_lock());
    while (slots.oldest != NULL) release_oldest_slot();
    struct slot *idle = slots.idle;
    slots.idle = NULL;
    slots.idle_count = 0;
    for (struct slot *slot = NULL; (slot = pop_slot(&idle)) != NULL;) {
        const struct map_entry *entry = address_map_at(slot->range.start);
        if (entry != NULL && has_live_slot(entry)) {
            make_idle(slot);
        } else if (entry != NULL) {
            unmap_range(entry->range);
            address_map_remove(slot->range.start);
            slots.pooled -= SLOTS_PER_MAPPING;
        }
    }
    spin_unlock(address_map_lock());
}

/* ---- Resizing a lone slot ---- */

/* Opens the pages of `block`, which lies in the slot, and closes the others. */
static bool open_only(const struct slot *slot, struct range block)
{
    const struct range pages = pages_around(block);
    return protect(pages, WRITABLE) &&
           protect((struct range){slot->range.start, pages.start}, CLOSED) &&
           protect((struct range){pages.end, slot->range.end}, CLOSED);
}

/* The place that a block has moved from stands for a freed block, unless another thread has mapped it. */
static void quarantine_old_place(const struct slot *old, uint32_t stack)
{
    struct slot *slot = reserve_if_free(old->range) ? enter_lone_slot(old->range) : NULL;
    if (slot == NULL) return;
    *slot = *old;
    quarantine_slot(slot, stack);
}

/* Makes a slot at least `least` bytes long, with some to spare so that a block that grows by steps
 * seldom comes here. mremap takes only one mapping, so the guards are opened meanwhile. */
static bool grow_lone_slot(struct slot *slot, size_t least, uint32_t stack)
{
    const struct slot old = *slot;
    void *const from = range_pointer(old.range.start);
    size_t length = whole_pages(least + least / 8);
    (void)protect(old.range, WRITABLE);
    void *to = mremap(from, range_length(old.range), length, MREMAP_MAYMOVE);
    if (to == MAP_FAILED)
        to = mremap(from, range_length(old.range), length = least, MREMAP_MAYMOVE);
    if (to != MAP_FAILED) {
        move_lone_slot(slot, range_of(to, length));
        set_live_block(slot, (uintptr_t)to + (old.block.start - old.range.start),
                       range_length(old.block));
    }
    (void)open_only(slot, slot->block);
    if (to != MAP_FAILED && to != from) quarantine_old_place(&old, stack);
    return to != MAP_FAILED;
}

bool slot_resize(struct slot *slot, size_t size, uint32_t stack)
{
    if (size == range_length(slot->block)) return true;
    if (size > PTRDIFF_MAX || slot->is_pooled) return false;
    const size_t least =
        whole_pages(slot->block.start - slot->range.start + size) + bytes_of_pages(PAGES_AFTER);
    if (least > range_length(slot->range) && !grow_lone_slot(slot, least, stack)) return false;
    const struct range block = {slot->block.start, slot->block.start + size};
    const uintptr_t old_end = whole_pages(slot->block.end), end = whole_pages(block.end);
    const bool has_open_guard =
        slot->protection[ZONE_BEFORE] != CLOSED || slot->protection[ZONE_AFTER] != CLOSED;
    if ((end != old_end || has_open_guard) && !open_only(slot, block)) return false;
    if (end < old_end) cut_lone_slot(slot, end);
    set_live_block(slot, block.start, size);
    return true;
}

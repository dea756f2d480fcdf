#include "guard_pages.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { PADDING_BYTE = 0x9B }; /* not 0, so that a string with no end runs on to the guard */

/* There are more guard pages after a block, so that a short overrun can go on after its report. */
enum { PAGES_BEFORE = 2, PAGES_AFTER = 7, SLOT_PAGES = PAGES_BEFORE + 1 + PAGES_AFTER };

enum { SLOTS_PER_MAPPING = 32, MOST_WARM_SLOTS = 1024, USUAL_MOST_MAPPINGS = 65530 };
enum { SPARE_FOR_LARGE = 1024 }; /* without pages of its own, a large block is slow to grow */
enum { MOST_QUARANTINED = 2048, MOST_QUARANTINED_BYTES = 256 << 20 };

static struct {
    enum guard placing;
    enum { MARKERS_UNTRIED, MARKERS_WORK, MARKERS_FAIL } markers;
    size_t live, most_live, pooled; /* numbers of slots */
    struct slot *oldest, *newest;   /* the quarantine */
    size_t quarantined, quarantined_bytes, most_quarantined_bytes;
    struct slot *idle; /* the pool's slots that can be used again */
    size_t idle_count;
    struct slot *unmapped; /* records to be used again, for blocks with a mapping to themselves */
} guards;

/* ---- Limits ---- */

static size_t most_mappings(void)
{
    char text[16] = "";
    const int file = system_open("/proc/sys/vm/max_map_count", O_RDONLY);
    const bool is_read = file >= 0 && system_read(file, text, sizeof text - 1) > 0;
    system_close(file);
    return is_read ? strtoul(text, NULL, 10) : USUAL_MOST_MAPPINGS;
}

/* A live block may take two mappings. Guards get a quarter of Linux's usual number, since each one slows
 * fork down; or under guard=all, three quarters of what this system allows. */
void guarded_start(enum guard placing, bool guards_all)
{
    guards.placing = placing;
    guards.most_live = guards_all ? most_mappings() / 8 * 3 : USUAL_MOST_MAPPINGS / 8;
    guards.most_quarantined_bytes = MOST_QUARANTINED_BYTES;
}

bool guarded_is_scarce(void)
{
    return __atomic_load_n(&guards.live, __ATOMIC_RELAXED) >= guards.most_live / 4 * 3;
}

static void count_live(size_t live) { __atomic_store_n(&guards.live, live, __ATOMIC_RELAXED); }

static size_t bytes_of_pages(size_t pages) { return pages * (size_t)getpagesize(); }

/* Under ulimit -v, guard pages get an eighth of the address space, and so does the quarantine. */
static bool has_space_for_guards(void)
{
    const size_t share = address_space_limit() / 8;
    guards.most_quarantined_bytes = SMALLER(share / 2, (size_t)MOST_QUARANTINED_BYTES);
    return LARGER(guards.pooled, guards.live) < share / bytes_of_pages(SLOT_PAGES);
}

/* ---- Pages and slots ---- */

static struct range pages_around(struct range bytes)
{
    return (struct range){range_round_down(bytes.start, bytes_of_pages(1)),
                          range_round_up(bytes.end, bytes_of_pages(1))};
}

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

/* Returns the pages of a zone that may be opened. */
static struct range zone_pages(const struct slot *slot, enum zone zone)
{
    const struct range pages = pages_around(slot->block);
    if (zone == ZONE_BEFORE)
        return (struct range){slot->range.start + bytes_of_pages(1), pages.start};
    if (zone == ZONE_AFTER) return (struct range){pages.end, slot->range.end - bytes_of_pages(1)};
    return (struct range){pages.start, SMALLER(pages.end, slot->range.end)};
}

struct slot *guarded_slot_in(const struct map_entry *entry, uintptr_t address)
{
    if (entry == NULL || entry->slots == NULL) return NULL;
    const size_t slot_bytes = range_length(entry->range) / entry->slot_count;
    struct slot *slot = &entry->slots[(address - entry->range.start) / slot_bytes];
    return slot->state != SLOT_UNUSED ? slot : NULL;
}

static struct slot *slot_at(uintptr_t address)
{
    return guarded_slot_in(address_map_at(address), address);
}

static struct slot *live_slot_of(const void *pointer)
{
    struct slot *slot = slot_at((uintptr_t)pointer);
    const bool is_live = slot != NULL && slot->state == SLOT_LIVE;
    return is_live && slot->block.start == (uintptr_t)pointer ? slot : NULL;
}

static void describe_slot(const struct slot *slot, enum mymalloc_error_kind kind, uintptr_t address,
                          struct fault *fault)
{
    *fault = (struct fault){.error = {.kind = kind,
                                      .block = range_pointer(slot->block.start),
                                      .size = range_length(slot->block),
                                      .offset = (ptrdiff_t)(address - slot->block.start)},
                            .allocated_by = tag_stack(slot->tag),
                            .freed_by = slot->freed_by};
}

/* ---- Guard markers ----
 *
 * An open page between closed ones takes two mappings, and each mapping slows fork down. From Linux
 * 6.13, markers can close pages within an open mapping, so neighbouring live slots share one.
 */

enum { INSTALL_MARKERS = 102, REMOVE_MARKERS = 103 }; /* MADV_GUARD_INSTALL and MADV_GUARD_REMOVE */
enum { LIVE_WITHOUT_MARKERS = 64 };                   /* so few are not worth the calls */

static bool advise(struct range pages, int advice)
{
    return pages.start < pages.end &&
           madvise(range_pointer(pages.start), range_length(pages), advice) == 0;
}

/* An emulator may accept the advice and do nothing. */
static bool has_working_markers(void)
{
    if (guards.markers == MARKERS_UNTRIED) {
        const struct range page = range_of(memory_map(bytes_of_pages(1)), bytes_of_pages(1));
        if (page.start == 0) return false;
        const bool works = advise(page, INSTALL_MARKERS) && !system_can_read(page.start);
        guards.markers = works ? MARKERS_WORK : MARKERS_FAIL;
        unmap_range(page);
    }
    return guards.markers == MARKERS_WORK;
}

/* Opens the pages for a new block in a closed slot. */
static bool open_slot(struct slot *slot, struct range pages)
{
    if (!slot->is_pooled || range_length(pages) == 0) return protect(pages, WRITABLE);
    if (!slot->has_markers && guards.live >= LIVE_WITHOUT_MARKERS && has_working_markers())
        slot->has_markers =
            advise((struct range){slot->range.start, pages.start}, INSTALL_MARKERS) &&
            advise((struct range){pages.end, slot->range.end}, INSTALL_MARKERS);
    return protect(slot->has_markers ? slot->range : pages, WRITABLE);
}

static bool protect_zone(struct slot *slot, enum zone zone, enum protection protection)
{
    if (guards.markers == MARKERS_WORK) (void)advise(zone_pages(slot, zone), REMOVE_MARKERS);
    slot->has_markers = false;
    return protect(zone_pages(slot, zone), protection);
}

/* ---- Padding ---- */

static struct range padding_before(const struct slot *slot)
{
    return (struct range){pages_around(slot->block).start, slot->block.start};
}

static struct range padding_after(const struct slot *slot)
{
    return (struct range){slot->block.end, pages_around(slot->block).end};
}

static void write_padding(struct range padding)
{
    memset(range_pointer(padding.start), PADDING_BYTE, range_length(padding));
}

static bool holds_only(struct range range, unsigned char byte)
{
    const unsigned char *bytes = range_pointer(range.start);
    return *bytes == byte && memcmp(bytes, bytes + 1, range_length(range) - 1) == 0;
}

/* Returns whether the padding had to be written again. A program may have closed a page-aligned
 * block's last page, or have had fork wipe it. */
static bool repair_guard_padding(const struct slot *slot, struct range padding)
{
    if (range_length(padding) == 0) return false;
    if (slot->is_page_aligned &&
        !system_can_read(range_round_down(padding.start, sizeof(uint64_t))))
        return false;
    if (holds_only(padding, PADDING_BYTE) ||
        (slot->is_page_aligned && slot->is_kept && holds_only(padding, 0)))
        return false;
    write_padding(padding);
    return true;
}

/* A write that has opened the zone beyond the padding has had its report. */
bool guarded_find_damage(const struct slot *slot, struct fault *fault)
{
    if (slot->protection[ZONE_AFTER] != WRITABLE && repair_guard_padding(slot, padding_after(slot)))
        describe_slot(slot, MYMALLOC_OVERRUN, slot->block.start, fault);
    else if (slot->protection[ZONE_BEFORE] != WRITABLE &&
             repair_guard_padding(slot, padding_before(slot)))
        describe_slot(slot, MYMALLOC_UNDERRUN, slot->block.start, fault);
    else
        return false;
    return true;
}

/* MADV_DONTFORK leaves the child a gap, which no other mapping may take. */
void guarded_inherit(struct slot *slot)
{
    slot->is_kept = true;
    if (slot->is_page_aligned) (void)reserve_if_free(pages_around(slot->block));
}

/* ---- Where slots come from, and go back to ---- */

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
    push_slot(&guards.idle, slot);
    guards.idle_count++;
}

static void grow_pool(void)
{
    const size_t slot_bytes = bytes_of_pages(SLOT_PAGES);
    const struct range range = reserve_pages(0, SLOTS_PER_MAPPING * slot_bytes, 0);
    struct slot *slots = range.start != 0 ? memory_keep(SLOTS_PER_MAPPING * sizeof *slots) : NULL;
    if (slots == NULL) unmap_range(range);
    if (slots == NULL ||
        !address_map_add((struct map_entry){range, NULL, slots, SLOTS_PER_MAPPING}))
        return;
    guards.pooled += SLOTS_PER_MAPPING;
    for (size_t i = SLOTS_PER_MAPPING; i-- > 0;) {
        slots[i].range = range_of(range_pointer(range.start + i * slot_bytes), slot_bytes);
        slots[i].is_pooled = true;
        make_idle(&slots[i]);
    }
}

/* If this is true, the next call of enter_lone_slot won't fail. */
static bool make_room_for_lone_slot(void)
{
    if (guards.unmapped == NULL) guards.unmapped = memory_keep(sizeof *guards.unmapped);
    return guards.unmapped != NULL && address_map_make_room();
}

/* Makes a mapping one slot, outside the pool. */
static struct slot *enter_lone_slot(struct range range)
{
    struct slot *slot = pop_slot(&guards.unmapped);
    *slot = (struct slot){.range = range};
    (void)address_map_add((struct map_entry){range, NULL, slot, 1});
    return slot;
}

static void move_lone_slot(struct slot *slot, struct range range)
{
    address_map_remove(slot->range.start);
    slot->range = range;
    (void)address_map_add((struct map_entry){range, NULL, slot, 1});
}

static void cut_lone_slot(struct slot *slot, uintptr_t end)
{
    if (end >= slot->range.end) return;
    unmap_range((struct range){end, slot->range.end});
    move_lone_slot(slot, (struct range){slot->range.start, end});
}

/* An idle slot keeps its page, so that its next use takes no fault, unless many others are idle. */
static void recycle_slot(struct slot *slot)
{
    if (slot->is_pooled) {
        if (guards.idle_count >= MOST_WARM_SLOTS)
            discard_pages(range_pointer(slot->range.start), range_length(slot->range));
        make_idle(slot);
    } else {
        address_map_remove(slot->range.start);
        unmap_range(slot->range);
        push_slot(&guards.unmapped, slot);
    }
}

/* ---- The quarantine ---- */

static void release_oldest_slot(void)
{
    struct slot *slot = pop_slot(&guards.oldest);
    guards.quarantined--;
    guards.quarantined_bytes -= range_length(slot->range);
    recycle_slot(slot);
}

/* A small block keeps its contents, so a program that reads it goes on as it would without us. Of a
 * huge one only the start stays mapped, which is enough to know a double free by. */
static void quarantine_slot(struct slot *slot, uint32_t stack)
{
    if (range_length(slot->range) > guards.most_quarantined_bytes / 4 && !slot->is_pooled)
        cut_lone_slot(slot, slot->block.start - slot->block.start % bytes_of_pages(1) +
                                bytes_of_pages(1 + PAGES_AFTER));
    if (slot->is_pooled || range_length(slot->block) <= bytes_of_pages(1))
        (void)protect(slot->range, CLOSED);
    else
        (void)reserve_pages(slot->range.start, range_length(slot->range), MAP_FIXED);
    memset(slot->protection, CLOSED, sizeof slot->protection);
    slot->state = SLOT_FREED;
    slot->freed_by = stack;

    slot->next = NULL;
    *(guards.oldest != NULL ? &guards.newest->next : &guards.oldest) = slot;
    guards.newest = slot;
    guards.quarantined++;
    guards.quarantined_bytes += range_length(slot->range);
    while (guards.quarantined > MOST_QUARANTINED ||
           guards.quarantined_bytes > guards.most_quarantined_bytes)
        release_oldest_slot();
}

static bool has_live_slot(const struct map_entry *entry)
{
    for (size_t i = 0; i < entry->slot_count; i++)
        if (entry->slots[i].state == SLOT_LIVE) return true;
    return false;
}

bool guarded_give_back(void)
{
    spin_lock(address_map_lock());
    bool has_given = guards.oldest != NULL;
    while (guards.oldest != NULL) release_oldest_slot();
    struct slot *idle = guards.idle;
    guards.idle = NULL;
    guards.idle_count = 0;
    for (struct slot *slot = NULL; (slot = pop_slot(&idle)) != NULL;) {
        const struct map_entry *entry = address_map_at(slot->range.start);
        if (entry != NULL && has_live_slot(entry)) {
            make_idle(slot);
        } else if (entry != NULL) {
            unmap_range(entry->range);
            address_map_remove(slot->range.start);
            guards.pooled -= SLOTS_PER_MAPPING;
            has_given = true;
        }
    }
    spin_unlock(address_map_lock());
    return has_given;
}

/* ---- malloc and free ---- */

static struct slot *take_pooled_slot(void)
{
    if (guards.idle == NULL && has_space_for_guards()) grow_pool();
    if (guards.idle == NULL) return NULL;
    guards.idle_count--;
    return pop_slot(&guards.idle);
}

static struct slot *take_lone_slot(size_t size, bool is_optional)
{
    if ((!has_space_for_guards() && is_optional) || !make_room_for_lone_slot()) return NULL;
    const struct range range =
        reserve_pages(0, size + bytes_of_pages(PAGES_BEFORE + PAGES_AFTER), 0);
    return range.start != 0 ? enter_lone_slot(range) : NULL;
}

/* Records a block whose pages are open, and writes its padding. */
static void *occupy_slot(struct slot *slot, uintptr_t address, struct block_info info)
{
    slot->state = SLOT_LIVE;
    slot->block = (struct range){address, address + info.size};
    slot->tag = info.tag;
    slot->freed_by = 0;
    slot->is_kept = false;
    slot->protection[ZONE_BEFORE] = slot->protection[ZONE_AFTER] = CLOSED;
    slot->protection[ZONE_PAGES] = WRITABLE;
    write_padding(padding_before(slot));
    write_padding(padding_after(slot));
    return range_pointer(address);
}

static bool has_open_zone(const struct slot *slot)
{
    return slot->protection[ZONE_BEFORE] != CLOSED || slot->protection[ZONE_PAGES] != CLOSED ||
           slot->protection[ZONE_AFTER] != CLOSED;
}

/* A page-aligned block stays out of the pool, since what madvise does to its page would outlast it. */
static void *place_block(struct block_info wanted, size_t alignment, bool is_optional,
                         bool *is_zero)
{
    const size_t page = bytes_of_pages(1), pages = range_round_up(wanted.size, page);
    const bool is_page_aligned = alignment >= page;
    *is_zero = pages > page || is_page_aligned;
    struct slot *slot =
        *is_zero ? take_lone_slot(pages + (is_page_aligned ? alignment - page : 0), is_optional)
                 : take_pooled_slot();
    if (slot == NULL) return NULL;
    if (has_open_zone(slot)) (void)protect(slot->range, CLOSED);

    uintptr_t address = range_round_up(slot->range.start + bytes_of_pages(PAGES_BEFORE), alignment);
    if (guards.placing != GUARD_BEFORE) address += range_round_down(pages - wanted.size, alignment);
    if (!open_slot(slot, pages_around((struct range){address, address + wanted.size}))) {
        recycle_slot(slot);
        return NULL;
    }
    count_live(guards.live + 1);
    slot->is_page_aligned = is_page_aligned;
    return occupy_slot(slot, address, wanted);
}

void *guarded_allocate(struct block_info wanted, size_t alignment, bool is_optional, bool *is_zero)
{
    if (wanted.size > PTRDIFF_MAX || alignment > PTRDIFF_MAX / 2) return NULL;
    alignment = LARGER(alignment, guards.placing == GUARD_EXACT ? 1U : (size_t)TOOL_ALIGNMENT);
    spin_lock(address_map_lock());
    const size_t spare = !is_optional                 ? guards.most_live
                         : wanted.size >= LEAST_LARGE ? SPARE_FOR_LARGE
                                                      : 0;
    const bool is_allowed = guards.live < guards.most_live + spare;
    void *block = is_allowed ? place_block(wanted, alignment, is_optional, is_zero) : NULL;
    spin_unlock(address_map_lock());
    return block;
}

static void explain_guarded_pointer(const void *pointer, struct fault *fault)
{
    const uintptr_t address = (uintptr_t)pointer;
    const struct slot *slot = slot_at(address);
    *fault = (struct fault){.error.kind = MYMALLOC_FOREIGN};
    if (slot != NULL && slot->state == SLOT_LIVE)
        describe_slot(slot, MYMALLOC_INTERIOR, address, fault);
    else if (slot != NULL && address - slot->block.start <= range_length(slot->block))
        describe_slot(slot, MYMALLOC_DOUBLE_FREE, address, fault);
    fault->error.block = pointer;
}

bool guarded_validate(const void *pointer, struct block_info *info, struct fault *fault)
{
    spin_lock(address_map_lock());
    const struct slot *slot = live_slot_of(pointer);
    if (slot != NULL) {
        *info = (struct block_info){range_length(slot->block), slot->tag};
        (void)guarded_find_damage(slot, fault);
    } else {
        explain_guarded_pointer(pointer, fault);
    }
    spin_unlock(address_map_lock());
    return slot != NULL;
}

bool guarded_free(void *pointer, uint32_t stack)
{
    spin_lock(address_map_lock());
    struct slot *slot = live_slot_of(pointer);
    if (slot != NULL) {
        count_live(guards.live - 1);
        quarantine_slot(slot, stack);
    }
    spin_unlock(address_map_lock());
    return slot != NULL;
}

size_t guarded_size(const void *pointer)
{
    spin_lock(address_map_lock());
    const struct slot *slot = live_slot_of(pointer);
    const size_t size = slot != NULL ? range_length(slot->block) : 0;
    spin_unlock(address_map_lock());
    return size;
}

/* ---- realloc ---- */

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
    if (!make_room_for_lone_slot() || !reserve_if_free(old->range)) return;
    struct slot *slot = enter_lone_slot(old->range);
    *slot = *old;
    quarantine_slot(slot, stack);
}

/* Makes a slot at least `least` bytes long, with some to spare so that a block that grows by steps
 * seldom comes here. mremap takes only one mapping, so the guards are opened meanwhile. */
static bool grow_lone_slot(struct slot *slot, size_t least, uint32_t stack)
{
    const struct slot old = *slot;
    void *const from = range_pointer(old.range.start);
    size_t length = least + range_round_down(least / 8, bytes_of_pages(1));
    (void)protect(old.range, WRITABLE);
    void *to = mremap(from, range_length(old.range), length, MREMAP_MAYMOVE);
    if (to == MAP_FAILED)
        to = mremap(from, range_length(old.range), length = least, MREMAP_MAYMOVE);
    if (to != MAP_FAILED) {
        const uintptr_t address = (uintptr_t)to + (old.block.start - old.range.start);
        move_lone_slot(slot, range_of(to, length));
        slot->block = range_of(range_pointer(address), range_length(old.block));
    }
    (void)open_only(slot, slot->block);
    if (to != MAP_FAILED && to != from) quarantine_old_place(&old, stack);
    return to != MAP_FAILED;
}

static void *resize_slot(struct slot *slot, struct block_info wanted)
{
    const size_t offset = slot->block.start - slot->range.start;
    const size_t least =
        range_round_up(offset + wanted.size, bytes_of_pages(1)) + bytes_of_pages(PAGES_AFTER);
    if (least > range_length(slot->range) &&
        (slot->is_pooled || !grow_lone_slot(slot, least, tag_stack(wanted.tag))))
        return NULL;
    const struct range block = {slot->block.start, slot->block.start + wanted.size};
    const uintptr_t old_end = pages_around(slot->block).end, end = pages_around(block).end;
    const bool has_opened =
        slot->protection[ZONE_BEFORE] != CLOSED || slot->protection[ZONE_AFTER] != CLOSED;
    if ((end != old_end || has_opened) && !open_only(slot, block)) return NULL;
    if (end < old_end && !slot->is_pooled) cut_lone_slot(slot, slot->range.start + least);
    return occupy_slot(slot, block.start, wanted);
}

void *guarded_resize(void *pointer, struct block_info wanted)
{
    if (wanted.size > PTRDIFF_MAX) return NULL;
    spin_lock(address_map_lock());
    struct slot *slot = live_slot_of(pointer);
    void *resized = slot != NULL ? resize_slot(slot, wanted) : NULL;
    spin_unlock(address_map_lock());
    return resized;
}

/* ---- Bad reads and writes ---- */

/* Records a bad access to a zone, and describes it if it is the first of its kind. */
static void note_access(struct slot *slot, enum zone zone, uintptr_t address,
                        enum protection access, struct fault *fault)
{
    if (slot->protection[zone] >= access) return;
    slot->protection[zone] = (uint8_t)access;
    describe_slot(slot, access == WRITABLE ? MYMALLOC_BAD_WRITE : MYMALLOC_BAD_READ, address,
                  fault);
    fault->error.is_freed = slot->state == SLOT_FREED;
}

static enum zone zone_beside(struct range middle, uintptr_t address)
{
    return address < middle.start ? ZONE_BEFORE : address < middle.end ? ZONE_PAGES : ZONE_AFTER;
}

static bool admit_to_slot(struct slot *slot, uintptr_t address, enum protection access,
                          struct fault *fault)
{
    const enum zone zone = zone_beside(pages_around(slot->block), address);
    if (zone == ZONE_PAGES && slot->state == SLOT_LIVE) return false; /* the program protected it */
    const struct range pages = zone_pages(slot, zone);
    note_access(slot, zone, address, access, fault);
    return pages.start <= address && address < pages.end &&
           protect_zone(slot, zone, (enum protection)slot->protection[zone]);
}

bool guarded_admit(uintptr_t address, enum protection access, struct fault *fault)
{
    spin_lock(address_map_lock());
    struct slot *slot = slot_at(address);
    const bool is_open = slot != NULL && admit_to_slot(slot, address, access, fault);
    spin_unlock(address_map_lock());
    return is_open;
}

static bool is_within_live_block(const struct slot *slot, struct range buffer)
{
    return slot->state == SLOT_LIVE && slot->block.start <= buffer.start &&
           buffer.start <= slot->block.end &&
           range_length(buffer) <= slot->block.end - buffer.start;
}

/* Opens a slot's closed zones for a system call, or puts them back as its record has them. */
static void set_zones(struct slot *slot, bool for_transfer)
{
    for (enum zone zone = ZONE_BEFORE; zone < ZONES; zone++)
        if (slot->protection[zone] != WRITABLE)
            (void)protect_zone(slot, zone,
                               for_transfer ? WRITABLE : (enum protection)slot->protection[zone]);
}

bool guarded_begin_transfer(struct range buffer)
{
    struct map_entry entry;
    if (range_length(buffer) == 0 || !address_map_peek(buffer.start, &entry)) return false;
    struct slot *slot = guarded_slot_in(&entry, buffer.start);
    if (slot == NULL || is_within_live_block(slot, buffer) || spin_is_mine(address_map_lock()))
        return false;
    spin_lock(address_map_lock());
    slot = slot_at(buffer.start);
    if (slot != NULL) set_zones(slot, true);
    spin_unlock(address_map_lock());
    return slot != NULL;
}

void guarded_end_transfer(struct range used, enum protection access, struct fault *fault)
{
    spin_lock(address_map_lock());
    struct slot *slot = slot_at(used.start);
    if (slot != NULL && range_length(used) != 0 && !is_within_live_block(slot, used)) {
        enum zone zone = zone_beside(slot->block, used.start);
        if (zone == ZONE_PAGES && slot->state == SLOT_LIVE) zone = ZONE_AFTER;
        note_access(slot, zone, used.start, access, fault);
        fault->error.access_size = range_length(used);
    }
    if (slot != NULL) set_zones(slot, false);
    spin_unlock(address_map_lock());
}

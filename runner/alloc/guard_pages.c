/* Blocks that lie between unreadable pages, and the choice of them. */
#include "alloc.h"

#include "../os/os.h"

#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { RATION = 16, REQUESTS_PER_GUARD = 512 };

struct tally {
    uint32_t to_skip; /* before the stack's next turn */
    uint32_t turn;    /* the number of the request that has that turn, less one */
};

static const struct sample_plan {
    uint32_t first_of_program, first_of_stack;
    bool is_rationed;
} sample_plans[] = {[PROGRAM_STRIPPED] = {0, 2, true},
                    [PROGRAM_WITH_SYMBOLS] = {200, 4, false},
                    [PROGRAM_WITH_LINES] = {2000, 16, false}},
  *sample_plan;

static uint32_t early_requests;

void sample_start(enum program_detail detail) { sample_plan = &sample_plans[detail]; }

bool sample_skips(struct sample *sample, uint32_t stack)
{
    if (stack >= sample->stacks || sample->tallies[stack].to_skip == 0) return false;
    sample->tallies[stack].to_skip--;
    sample->requests++;
    return true;
}

static bool make_tally(struct sample *sample, uint32_t stack)
{
    if (stack < sample->stacks) return true;
    const uint32_t stacks = 2 * stack + 128;
    struct tally *tallies = memory_keep(stacks * sizeof *tallies);
    if (tallies == NULL) return false;
    if (sample->stacks > 0) memcpy(tallies, sample->tallies, sample->stacks * sizeof *tallies);
    sample->tallies = tallies;
    sample->stacks = stacks;
    return true;
}

static bool is_early_request(void)
{
    const uint32_t most = sample_plan->first_of_program;
    return __atomic_load_n(&early_requests, __ATOMIC_RELAXED) < most &&
           __atomic_fetch_add(&early_requests, 1, __ATOMIC_RELAXED) < most;
}

bool sample_chooses(struct sample *sample, uint32_t stack)
{
    if (sample_skips(sample, stack) || !make_tally(sample, stack)) return false;
    struct tally *tally = &sample->tallies[stack];
    sample->requests++;
    if (sample_plan == NULL) {
        tally->to_skip = UINT32_MAX;
        return false;
    }
    if (is_early_request()) return true;
    /* A stack that is refused keeps its turn. */
    if (sample_plan->is_rationed &&
        sample->chosen >= RATION + sample->requests / REQUESTS_PER_GUARD)
        return false;
    sample->chosen++;
    if (++tally->turn >= sample_plan->first_of_stack) {
        tally->to_skip = tally->turn - 1;
        tally->turn += tally->to_skip;
    }
    return true;
}

enum { PADDING_BYTE = 0x9B }; /* not 0, so that a string with no end runs on to the fault */

/* The unreadable zones, in pages. A short overrun should be able to go on. */
enum { NARROW_ZONE = 2, WIDE_ZONE = 7 };

/* A live block takes two mappings, and Linux allows a process 65,530. */
enum { MOST_OPTIONAL = 6000, MOST_GUARDED = 16000 };

enum { MOST_FREED = 2048, MOST_FREED_BYTES = 256 << 20, MOST_PAGES_KEPT = 2 };

static struct {
    size_t live;
    uintptr_t freed[MOST_FREED]; /* a ring of the freed blocks */
    size_t oldest, freed_count, freed_bytes;
} guarded;

static size_t bytes_of_pages(size_t pages) { return pages * (size_t)getpagesize(); }

static struct range pages_around(uintptr_t address, size_t size)
{
    return (struct range){range_round_down(address, bytes_of_pages(1)),
                          range_round_up(address + size, bytes_of_pages(1))};
}

static bool set_protection(struct range pages, enum protection protection)
{
    static const int protections[] = {PROT_NONE, PROT_READ, PROT_READ | PROT_WRITE};
    return mprotect(range_pointer(pages.start), range_length(pages), protections[protection]) == 0;
}

/* Unreadable pages, at `address` if that is not 0. The range is empty if there are none. */
static struct range reserve_pages(uintptr_t address, size_t size, int flags)
{
    void *memory =
        mmap(range_pointer(address), size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | flags, -1, 0);
    return memory != MAP_FAILED ? range_of(memory, size) : range_of(NULL, 0);
}

/* The area of the guarded block, live or freed, that `address` is in or beside; or NULL. */
static struct area *guarded_area_at(uintptr_t address)
{
    struct area *area = address_map_at(address);
    return area != NULL && area->segment == NULL ? area : NULL;
}

static void blame_guarded(const struct guarded_block *block, enum mymalloc_error_kind kind,
                          uintptr_t address, struct mymalloc_error *error)
{
    error->kind = kind;
    error->block = range_pointer(block->address);
    error->size = block->size;
    error->offset = (ptrdiff_t)(address - block->address);
    error->origin_file = tag_file();
    error->origin_line = (int)tag_stack(block->tag);
    error->freed_file = block->is_freed ? tag_file() : NULL;
    error->freed_line = (int)block->freed_by;
}

/* ---- Padding ---- */

static struct range padding_before(const struct guarded_block *block)
{
    return (struct range){block->pages.start, block->address};
}

static struct range padding_after(const struct guarded_block *block)
{
    return (struct range){block->address + block->size, block->pages.end};
}

static void write_padding(struct range padding)
{
    memset(range_pointer(padding.start), PADDING_BYTE, range_length(padding));
}

/* Whether it had to be written again. */
static bool repair_guarded_padding(struct range padding)
{
    const unsigned char *bytes = range_pointer(padding.start);
    const size_t length = range_length(padding);
    if (length == 0 || (*bytes == PADDING_BYTE && memcmp(bytes, bytes + 1, length - 1) == 0))
        return false;
    write_padding(padding);
    return true;
}

/* A write that went on into the zone beyond has had its report. */
bool guarded_repair(const struct guarded_block *block, struct mymalloc_error *error)
{
    if (block->protection[ZONE_AFTER] != WRITABLE && repair_guarded_padding(padding_after(block)))
        blame_guarded(block, MYMALLOC_OVERRUN, block->address, error);
    else if (block->protection[ZONE_BEFORE] != WRITABLE &&
             repair_guarded_padding(padding_before(block)))
        blame_guarded(block, MYMALLOC_UNDERRUN, block->address, error);
    else
        return false;
    return true;
}

/* ---- Freed blocks ---- */

static void forget_oldest_freed(void)
{
    struct area *area = address_map_at(guarded.freed[guarded.oldest]);
    guarded.oldest = (guarded.oldest + 1) % MOST_FREED;
    guarded.freed_count--;
    guarded.freed_bytes -= range_length(area->range);
    unmap_range(area->range);
    address_map_remove(area);
}

bool guarded_forget_freed(void)
{
    spin_lock(address_map_lock());
    const bool had_any = guarded.freed_count > 0;
    while (guarded.freed_count > 0) forget_oldest_freed();
    spin_unlock(address_map_lock());
    return had_any;
}

/* A small block keeps its contents, so a program that reads it goes on as it would without us. Of a
 * huge one only the start is kept, which is enough to know a double free by. */
static void retire_block(struct area *area, uint32_t stack)
{
    struct guarded_block *block = &area->block;
    const size_t quarter = address_space_limit() / 4;
    const size_t most_bytes = quarter < MOST_FREED_BYTES ? quarter : MOST_FREED_BYTES;
    if (range_length(area->range) > most_bytes / 4 &&
        block->size > bytes_of_pages(MOST_PAGES_KEPT)) {
        const uintptr_t end = block->pages.start + bytes_of_pages(MOST_PAGES_KEPT);
        unmap_range((struct range){end, area->range.end});
        area->range.end = block->pages.end = end;
    }
    if (block->size <= bytes_of_pages(MOST_PAGES_KEPT - 1))
        (void)set_protection(area->range, CLOSED);
    else
        (void)reserve_pages(area->range.start, range_length(area->range), MAP_FIXED);
    memset(block->protection, CLOSED, sizeof block->protection);
    block->is_freed = true;
    block->freed_by = stack;

    guarded.live--;
    guarded.freed_bytes += range_length(area->range);
    guarded.freed[(guarded.oldest + guarded.freed_count++) % MOST_FREED] = area->range.start;
    while (guarded.freed_count == MOST_FREED || guarded.freed_bytes > most_bytes)
        forget_oldest_freed();
}

/* ---- New blocks ---- */

/* Enters a block whose pages are open, and writes its padding. */
static void *enter_block(struct area *area, uintptr_t address, size_t size, uint32_t tag)
{
    area->block = (struct guarded_block){.pages = pages_around(address, size),
                                         .address = address,
                                         .size = size,
                                         .tag = tag,
                                         .protection = {CLOSED, WRITABLE, CLOSED}};
    write_padding(padding_before(&area->block));
    write_padding(padding_after(&area->block));
    return range_pointer(address);
}

/* An area that is all unreadable, or NULL. */
static struct area *reserve_area(size_t size)
{
    const struct range range = reserve_pages(0, size, 0);
    struct area *area = range.start != 0 ? address_map_add(range) : NULL;
    if (area == NULL) unmap_range(range);
    return area;
}

static void *abandon_area(struct area *area)
{
    unmap_range(area->range);
    address_map_remove(area);
    return NULL;
}

static void *place_block(struct guarded_request request)
{
    const size_t limit = address_space_limit(), page = bytes_of_pages(1);
    const size_t pages = range_round_up(request.size, page);
    const size_t zones =
        bytes_of_pages(NARROW_ZONE + (limit == SIZE_MAX ? WIDE_ZONE : NARROW_ZONE));
    const size_t whole = pages + zones + (request.alignment > page ? request.alignment : 0);
    if (guarded.live >= (request.is_optional ? MOST_OPTIONAL : MOST_GUARDED)) return NULL;
    if (request.is_optional && guarded.live * (zones + page) + whole > limit / 4) return NULL;

    struct area *area = reserve_area(whole);
    if (area == NULL) return NULL;
    uintptr_t address = area->range.start + bytes_of_pages(NARROW_ZONE);
    address = range_round_up(address, request.alignment);
    if (!request.at_start) address += range_round_down(pages - request.size, request.alignment);
    if (!set_protection(pages_around(address, request.size), WRITABLE)) return abandon_area(area);
    guarded.live++;
    return enter_block(area, address, request.size, request.tag);
}

void *guarded_allocate(struct guarded_request request)
{
    if (request.size > PTRDIFF_MAX || request.alignment > PTRDIFF_MAX / 2) return NULL;
    spin_lock(address_map_lock());
    void *block = place_block(request);
    spin_unlock(address_map_lock());
    return block;
}

/* ---- Pointers from the program ---- */

static struct area *area_of_live_block(const void *pointer)
{
    struct area *area = guarded_area_at((uintptr_t)pointer);
    const bool is_live =
        area != NULL && !area->block.is_freed && area->block.address == (uintptr_t)pointer;
    return is_live ? area : NULL;
}

static void explain_guarded_pointer(const void *pointer, struct mymalloc_error *error)
{
    const uintptr_t address = (uintptr_t)pointer;
    const struct area *area = guarded_area_at(address);
    error->kind = MYMALLOC_FOREIGN;
    if (area != NULL) {
        const struct guarded_block *block = &area->block;
        if (!block->is_freed)
            blame_guarded(block, MYMALLOC_INTERIOR, address, error);
        else if (address - block->address <= block->size)
            blame_guarded(block, MYMALLOC_DOUBLE_FREE, address, error);
    }
    error->block = pointer;
}

bool guarded_validate(const void *pointer, struct block_info *info, struct mymalloc_error *error)
{
    spin_lock(address_map_lock());
    const struct area *area = area_of_live_block(pointer);
    if (area != NULL) {
        *info = (struct block_info){area->block.size, area->block.tag};
        (void)guarded_repair(&area->block, error);
    } else {
        explain_guarded_pointer(pointer, error);
    }
    spin_unlock(address_map_lock());
    return area != NULL;
}

bool guarded_release(void *pointer, uint32_t stack)
{
    spin_lock(address_map_lock());
    struct area *area = area_of_live_block(pointer);
    if (area != NULL) retire_block(area, stack);
    spin_unlock(address_map_lock());
    return area != NULL;
}

size_t guarded_size(const void *pointer)
{
    spin_lock(address_map_lock());
    const struct area *area = area_of_live_block(pointer);
    const size_t size = area != NULL ? area->block.size : 0;
    spin_unlock(address_map_lock());
    return size;
}

/* ---- Resizing ---- */

/* Gives back all but a narrow zone after the pages that are still needed. */
static void shrink_area(struct area *area, uintptr_t pages_end)
{
    const uintptr_t zone_end = pages_end + bytes_of_pages(NARROW_ZONE);
    if (zone_end < area->range.end) {
        unmap_range((struct range){zone_end, area->range.end});
        area->range.end = zone_end;
    }
    (void)reserve_pages(pages_end, area->range.end - pages_end, MAP_FIXED);
}

static void *resize_in_place(struct area *area, size_t size, uint32_t tag)
{
    const struct range pages = pages_around(area->block.address, size);
    if (pages.end < area->block.pages.end) shrink_area(area, pages.end);
    if (pages.end > area->block.pages.end &&
        (pages.end + bytes_of_pages(NARROW_ZONE) > area->range.end ||
         !set_protection(pages, WRITABLE)))
        return NULL;
    return enter_block(area, area->block.address, size, tag);
}

/* The block's pages have been moved away. Their place stands for a freed block, unless another
 * thread has mapped it meanwhile. */
static void retire_vacated(struct area *area, uint32_t stack)
{
    const struct range pages = area->block.pages;
    const struct range taken = reserve_pages(pages.start, range_length(pages), 0);
    if (taken.start == pages.start) {
        guarded.live++;
        retire_block(area, stack);
        return;
    }
    unmap_range(taken);
    unmap_range((struct range){area->range.start, pages.start});
    unmap_range((struct range){pages.end, area->range.end});
    address_map_remove(area);
}

/* The new area has room for half as much again, so a block that grows by steps seldom moves. If
 * there is no address space for two copies, the kernel picks the place, and there are no zones. */
static void *grow_elsewhere(struct guarded_block old, size_t size, uint32_t tag)
{
    const size_t offset = old.address - old.pages.start, zone = bytes_of_pages(NARROW_ZONE);
    const size_t length = range_round_up(offset + size, bytes_of_pages(1));
    const size_t spare =
        address_space_limit() == SIZE_MAX ? range_round_up(size / 2, bytes_of_pages(1)) : 0;
    if (!address_map_make_room()) return NULL;
    const struct range room = reserve_pages(0, length + spare + 2 * zone, 0);
    char *pages = mremap(range_pointer(old.pages.start), range_length(old.pages), length,
                         MREMAP_MAYMOVE | (room.start != 0 ? MREMAP_FIXED : 0),
                         range_pointer(room.start != 0 ? room.start + zone : 0));
    if (pages == MAP_FAILED) {
        unmap_range(room);
        return NULL;
    }
    retire_vacated(address_map_at(old.address), tag_stack(tag));
    struct area *area = address_map_add(room.start != 0 ? room : range_of(pages, length));
    return enter_block(area, (uintptr_t)pages + offset, size, tag);
}

void *guarded_resize(void *pointer, struct block_info wanted)
{
    if (wanted.size > PTRDIFF_MAX) return NULL;
    spin_lock(address_map_lock());
    struct area *area = area_of_live_block(pointer);
    void *resized = area != NULL ? resize_in_place(area, wanted.size, wanted.tag) : NULL;
    if (area != NULL && resized == NULL)
        resized = grow_elsewhere(area->block, wanted.size, wanted.tag);
    spin_unlock(address_map_lock());
    return resized;
}

/* ---- Faults ---- */

static bool admit_to_area(struct area *area, uintptr_t address, enum protection wanted,
                          struct mymalloc_error *error)
{
    struct guarded_block *block = &area->block;
    const struct range zones[ZONES] = {{area->range.start + bytes_of_pages(1), block->pages.start},
                                       block->pages,
                                       {block->pages.end, area->range.end - bytes_of_pages(1)}};
    const enum zone zone = address < block->pages.start ? ZONE_BEFORE
                           : address < block->pages.end ? ZONE_PAGES
                                                        : ZONE_AFTER;
    if (zone == ZONE_PAGES && !block->is_freed) return false; /* the program protected it */
    if (block->protection[zone] < wanted) {
        block->protection[zone] = (uint8_t)wanted;
        blame_guarded(block, wanted == WRITABLE ? MYMALLOC_BAD_WRITE : MYMALLOC_BAD_READ, address,
                      error);
        error->is_freed = block->is_freed;
    }
    return zones[zone].start <= address && address < zones[zone].end &&
           set_protection(zones[zone], (enum protection)block->protection[zone]);
}

bool guarded_admit(uintptr_t address, enum protection wanted, struct mymalloc_error *error)
{
    spin_lock(address_map_lock());
    struct area *area = guarded_area_at(address);
    const bool is_open = area != NULL && admit_to_area(area, address, wanted, error);
    spin_unlock(address_map_lock());
    return is_open;
}

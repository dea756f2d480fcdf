#include "regions.h"

#include "../../src/allocator.h"
#include "../../src/front/resize.h"
#include "../../src/header/header.h"
#include "../../src/heap/blocks.h"
#include "../../src/heap/heap.h"
#include "../../src/heap/quick.h"
#include "../../src/heap/setup.h"
#include "../../src/heap/survey.h"
#include "memory.h"

#include <errno.h>
#include <sys/mman.h>
#include <unistd.h>

enum { LINE_BITS = 5, CACHE_LINE = 128 };
enum { LEAST_TRIMMED = 64 << 10, LEAST_PATIENCE = 2 << 20, MOST_PATIENCE = 32 << 20 };

/* ---- From an address to its region ----
 *
 * A region starts at a multiple of 1 MiB, so no two share one. The table is only a cache: addresses
 * that are 32 GiB apart share an entry.
 */

enum { GRANULE = 1 << 20, GRANULES = 1 << 15 };

static struct region *granules[GRANULES];

static struct region **granule_at(uintptr_t address)
{
    return &granules[address / GRANULE % GRANULES];
}

RARE static struct region *look_up_region(uintptr_t address)
{
    spin_lock(areas_lock());
    const struct area *area = areas_at(address);
    struct region *region = area != NULL ? area->region : NULL;
    spin_unlock(areas_lock());
    return region;
}

struct region *regions_at(const void *pointer)
{
    const uintptr_t address = (uintptr_t)pointer;
    struct region *region = __atomic_load_n(granule_at(address), __ATOMIC_ACQUIRE);
    if (UNLIKELY(region == NULL || !range_contains(region->range, address)))
        return look_up_region(address);
    return region;
}

/* ---- Mappings ---- */

static size_t whole_pages(size_t size) { return range_round_up(size, (size_t)getpagesize()); }

/* Makes a mapping one of the region's areas, or else unmaps it. */
static bool enter_mapping(struct region *region, struct range range)
{
    spin_lock(areas_lock());
    struct area *area = areas_add(range);
    if (area != NULL) area->region = region;
    spin_unlock(areas_lock());
    if (area == NULL) areas_unmap(range);
    return area != NULL;
}

static void drop_mapping(uintptr_t address)
{
    spin_lock(areas_lock());
    struct area *area = areas_at(address);
    areas_unmap(area->range);
    areas_remove(area);
    spin_unlock(areas_lock());
}

/* The range is empty if the system refuses. */
static struct range map_at_granule(size_t size)
{
    const struct range whole = range_of(memory_map(size + GRANULE), size + GRANULE);
    if (whole.start == 0) return range_of(NULL, 0);
    const uintptr_t start = range_round_up(whole.start, GRANULE);
    areas_unmap((struct range){whole.start, start});
    areas_unmap((struct range){start + size, whole.end});
    return (struct range){start, start + size};
}

static size_t origin_table_bytes(size_t heap_size) { return whole_pages(heap_size / GRAIN + 1); }

/* Its first block starts a page, so that aligned blocks lie the same way in every run. */
struct region *regions_open(struct home *home, size_t size)
{
    const size_t page = whole_pages(1), front = origin_table_bytes(size);
    const struct range range = map_at_granule(
        whole_pages(front + setup_table_bytes(size, HEAP_MAIN) + page + size + GUARD));
    /* With room after it, so that no two threads write to one line of the processor's cache. */
    struct region *region = range.start != 0 ? memory_keep(sizeof *region + CACHE_LINE) : NULL;
    if (region == NULL) {
        areas_unmap(range);
        return NULL;
    }
    *region = (struct region){.range = range,
                              .home = home,
                              .origins = {range_pointer(range.start)},
                              .origin_tables = 1,
                              .trim_at = LEAST_PATIENCE,
                              .patience = LEAST_PATIENCE,
                              .trimmed_to = SIZE_MAX};
    setup_open_in(regions_heap(region), region->origins[0] + front, size, page);
    if (!enter_mapping(region, range)) return NULL;
    for (uintptr_t address = range.start; address < range.end; address += GRANULE)
        __atomic_store_n(granule_at(address), region, __ATOMIC_RELEASE);
    return region;
}

bool regions_close(struct region *region)
{
    struct mymalloc_heap *heap = regions_heap(region);
    (void)quick_empty(heap);
    if (blocks_state(heap, 0) != STATE_RUN || blocks_extent(heap, 0).end != limit_of(heap))
        return false;
    region->range.end = region->range.start;
    for (unsigned table = 0; table < region->origin_tables; table++)
        drop_mapping((uintptr_t)region->origins[table]);
    return true;
}

/* ---- Origins ---- */

RARE static bool add_origin_table(struct region *region)
{
    const int saved = errno;
    const size_t size = origin_table_bytes(limit_of(regions_heap(region)));
    unsigned char *table = memory_map(size);
    const bool is_added = table != NULL && enter_mapping(region, range_of(table, size));
    if (is_added) region->origins[region->origin_tables++] = table;
    errno = saved;
    return is_added;
}

static bool has_tables_for(const struct region *region, uint32_t origin)
{
    return (uint64_t)origin >> (LINE_BITS + 8 * region->origin_tables) == 0;
}

static bool make_tables_for(struct region *region, uint32_t origin)
{
    while (UNLIKELY(!has_tables_for(region, origin)))
        if (!add_origin_table(region)) return false;
    return true;
}

static struct place line_for(uint32_t origin)
{
    return place_of(origins_file(), (int)(origin % (1U << LINE_BITS)));
}

static void *keep_origin(struct region *region, void *payload, uint32_t origin)
{
    if (payload == NULL) return NULL;
    const size_t cell = offset_of_payload(regions_heap(region), payload) / GRAIN;
    region->origins[0][cell] = (unsigned char)(origin >> LINE_BITS);
    for (unsigned table = 1; UNLIKELY(table < region->origin_tables); table++)
        region->origins[table][cell] = (unsigned char)(origin >> (LINE_BITS + 8 * table));
    return payload;
}

static uint32_t recall_origin(const struct region *region, size_t start, struct place line)
{
    if (UNLIKELY(line.file == NULL)) return ORIGIN_UNKNOWN;
    const size_t cell = start / GRAIN;
    uint32_t origin = (uint32_t)line.line | (uint32_t)region->origins[0][cell] << LINE_BITS;
    for (unsigned table = 1; UNLIKELY(table < region->origin_tables); table++)
        origin |= (uint32_t)region->origins[table][cell] << (LINE_BITS + 8 * table);
    return origin;
}

uint32_t regions_origin(struct region *region, size_t start)
{
    const struct mymalloc_heap *heap = regions_heap(region);
    const unsigned use = blocks_live_use(heap, start);
    return use != USE_FREE ? recall_origin(region, start, ledger_origin(heap, use))
                           : ORIGIN_UNKNOWN;
}

/* The history has just been told of a block, and knows only its line. */
static void complete_history(struct history *history, uint32_t origin)
{
    const size_t newest = (history->next + HISTORY_LENGTH - 1U) % HISTORY_LENGTH;
    history->ring[newest].origin_line = (int)origins_stack(origin);
}

/* A stray write can give a block the line of another, and so a number that no stack has. */
static int stack_of_block_over(uintptr_t address, int line)
{
    struct region *region = regions_at(range_pointer(address));
    const struct mymalloc_heap *heap = regions_heap(region);
    const size_t start = engine_start_of(&heap->engine, address - (uintptr_t)arena_of(heap)->base);
    const uint32_t stack =
        origins_stack(recall_origin(region, start, place_of(origins_file(), line)));
    return stack < frames_count() ? (int)stack : 0;
}

void regions_complete(struct mymalloc_error *error)
{
    uintptr_t address = (uintptr_t)error->block;
    if (error->kind == MYMALLOC_DAMAGED) address -= HEADER + 1; /* it names the block before */
    if (error->origin_file != NULL && error->freed_file == NULL)
        error->origin_line = stack_of_block_over(address, error->origin_line);
    if (error->next_file != NULL)
        error->next_line = stack_of_block_over((uintptr_t)error->next_block, error->next_line);
}

/* ---- Blocks ---- */

void *regions_take_listed(struct region *region, size_t size, uint32_t origin)
{
    struct mymalloc_heap *heap = regions_heap(region);
    struct extent block;
    if (!make_tables_for(region, origin) || !quick_take(heap, need_for(size), &block)) return NULL;
    return keep_origin(region, heap_hand_out(heap, block, size, line_for(origin)), origin);
}

bool regions_has_hole(struct region *region, size_t size)
{
    return index_most_room(&regions_heap(region)->engine.index) >= need_for(size);
}

bool regions_has_room(struct region *region, size_t size)
{
    struct mymalloc_heap *heap = regions_heap(region);
    if (engine_most_room(&heap->engine) >= need_for(size)) return true;
    if (quick_bytes(heap) <= limit_of(heap) / 16) return false;
    return quick_empty(heap) && engine_most_room(&heap->engine) >= need_for(size);
}

void *regions_take(struct region *region, size_t size, size_t align, uint32_t origin)
{
    if (!make_tables_for(region, origin)) return NULL;
    void *payload = allocator_take(regions_heap(region), size, align, line_for(origin));
    return keep_origin(region, payload, origin);
}

bool regions_prove(struct region *region, struct history *history, const void *pointer,
                   struct block *block, struct facts *facts)
{
    const struct mymalloc_heap *heap = regions_heap(region);
    if (!history_make_room(history) || !heap_prove(heap, pointer, block)) return false;
    facts->size = block->size;
    facts->origin = recall_origin(region, block->extent.start, ledger_origin(heap, block->use));
    return true;
}

void regions_release(struct region *region, struct history *history, const struct block *block,
                     struct facts facts, uint32_t stack)
{
    allocator_release(regions_heap(region), history, block, place_of(origins_file(), (int)stack));
    complete_history(history, facts.origin);
}

void *regions_resize(struct region *region, struct history *history, const struct block *block,
                     struct facts old, struct facts wanted)
{
    struct mymalloc_heap *heap = regions_heap(region);
    const unsigned char entry = history->next;
    if (!make_tables_for(region, wanted.origin)) return NULL;
    void *payload = resize_block(heap, heap, history, block, wanted.size, line_for(wanted.origin));
    if (history->next != entry) {
        complete_history(history, old.origin);
        history->ring[entry].freed_line = (int)origins_stack(wanted.origin);
    }
    return keep_origin(region, payload, wanted.origin);
}

/* ---- The whole ---- */

struct live_totals regions_totals(struct region *region, const struct history *history)
{
    struct survey survey;
    if (!ledger_totals(regions_heap(region), &survey.live))
        survey_take(regions_heap(region), history, &survey);
    return survey.live;
}

/* Only whole pages can be given back. They read as zero afterwards. */
static void discard_pages(const unsigned char *start, size_t size)
{
    const uintptr_t first = whole_pages((uintptr_t)start);
    const uintptr_t end = range_round_down((uintptr_t)start + size, whole_pages(1));
    if (first < end) (void)madvise(range_pointer(first), end - first, MADV_DONTNEED);
}

/* The run's first header takes in its other holes, whose headers are about to go. */
static void discard_run(struct region *region, struct extent run)
{
    const struct mymalloc_heap *heap = regions_heap(region);
    header_write(arena_of(heap), run, USE_FREE);
    discard_pages(payload_at(heap, run.start), capacity_of(run));
    for (unsigned table = 0; table < region->origin_tables; table++)
        discard_pages(region->origins[table] + run.start / GRAIN, span_of(run) / GRAIN);
}

bool regions_trim(struct region *region)
{
    struct mymalloc_heap *heap = regions_heap(region);
    const int saved = errno;
    bool has_trimmed = false;
    (void)quick_empty(heap);
    for (struct extent run = extent_of(0, 0); run.end < limit_of(heap);) {
        run = engine_first_fit(&heap->engine, run.end, LEAST_TRIMMED);
        if (is_empty(run)) break;
        if (!engine_is_intact_run(&heap->engine, run)) continue; /* that is still to be reported */
        discard_run(region, run);
        has_trimmed = true;
    }
    errno = saved;
    return has_trimmed;
}

/* A program that fills the room again has paid for the last trim, so the next waits twice as long. */
RARE static void consider_trim(struct region *region, size_t peak, size_t fall)
{
    if (fall >= peak / 4 * 3) {
        const bool is_refilled =
            peak > region->trimmed_to && peak - region->trimmed_to > region->patience;
        if (is_refilled && region->patience < MOST_PATIENCE) region->patience *= 2;
        (void)regions_trim(region);
        ledger_reset_peaks(regions_heap(region));
        region->trimmed_to = peak -= fall;
    }
    region->trim_at = LARGER(region->patience, peak / 4 * 3);
}

void regions_trim_if_due(struct region *region)
{
    const struct gauge *spans = &regions_heap(region)->ledger->spans;
    if (UNLIKELY((size_t)spans->below_peak >= region->trim_at))
        consider_trim(region, (size_t)spans->peak, (size_t)spans->below_peak);
}

/* Segments: the library's heaps, each in a mapping of its own. */
#include "alloc.h"

#include "../os/os.h"

#include "../../src/api/api.h"
#include "../../src/heap/block.h"
#include "../../src/heap/heap.h"

#include <errno.h>
#include <sys/mman.h>
#include <unistd.h>

enum { LINE_BITS = 5, CACHE_LINE = 128 };
enum { LEAST_TRIMMED = 64 << 10, LEAST_TRIM_THRESHOLD = 2 << 20, MOST_TRIM_THRESHOLD = 32 << 20 };

/* ---- From an address to its segment ----
 *
 * A segment starts at a multiple of 1 MiB, so no two share one. The table is only a cache: addresses
 * that are 32 GiB apart share an entry.
 */

enum { GRANULE = 1 << 20, GRANULES = 1 << 15 };

static struct segment *granules[GRANULES];

static struct segment **granule_at(uintptr_t address)
{
    return &granules[address / GRANULE % GRANULES];
}

RARE static struct segment *look_up_segment(uintptr_t address)
{
    spin_lock(address_map_lock());
    const struct area *area = address_map_at(address);
    struct segment *segment = area != NULL ? area->segment : NULL;
    spin_unlock(address_map_lock());
    return segment;
}

struct segment *segment_at(const void *pointer)
{
    const uintptr_t address = (uintptr_t)pointer;
    struct segment *segment = __atomic_load_n(granule_at(address), __ATOMIC_ACQUIRE);
    if (UNLIKELY(segment == NULL || !range_contains(segment->range, address)))
        return look_up_segment(address);
    return segment;
}

/* ---- Mappings ---- */

static size_t whole_pages(size_t size) { return range_round_up(size, (size_t)getpagesize()); }

/* Makes a mapping one of the segment's areas, or else unmaps it. */
static bool enter_mapping(struct segment *segment, struct range range)
{
    spin_lock(address_map_lock());
    struct area *area = address_map_add(range);
    if (area != NULL) area->segment = segment;
    spin_unlock(address_map_lock());
    if (area == NULL) unmap_range(range);
    return area != NULL;
}

static void drop_mapping(uintptr_t address)
{
    spin_lock(address_map_lock());
    struct area *area = address_map_at(address);
    unmap_range(area->range);
    address_map_remove(area);
    spin_unlock(address_map_lock());
}

/* The range is empty if the system refuses. */
static struct range map_at_granule(size_t size)
{
    const struct range whole = range_of(memory_map(size + GRANULE), size + GRANULE);
    if (whole.start == 0) return range_of(NULL, 0);
    const uintptr_t start = range_round_up(whole.start, GRANULE);
    unmap_range((struct range){whole.start, start});
    unmap_range((struct range){start + size, whole.end});
    return (struct range){start, start + size};
}

static size_t tag_table_bytes(size_t heap_size) { return whole_pages(heap_size / GRAIN + 1); }

/* Its first block starts a page, so that aligned blocks lie the same way in every run. */
struct segment *segment_open(struct thread_arena *arena, size_t size)
{
    const size_t page = whole_pages(1), front = tag_table_bytes(size);
    const struct range range = map_at_granule(
        whole_pages(front + init_table_bytes(size, HEAP_MAIN) + page + size + GUARD));
    /* With room after it, so that no two threads write to one line of the processor's cache. */
    struct segment *segment = range.start != 0 ? memory_keep(sizeof *segment + CACHE_LINE) : NULL;
    if (segment == NULL) {
        unmap_range(range);
        return NULL;
    }
    *segment = (struct segment){.range = range,
                                .arena = arena,
                                .tags = {range_pointer(range.start)},
                                .tag_table_count = 1,
                                .trim_at = LEAST_TRIM_THRESHOLD,
                                .trim_threshold = LEAST_TRIM_THRESHOLD,
                                .trimmed_to = SIZE_MAX};
    init_heap_and_tables(segment_heap(segment), segment->tags[0] + front, size, page);
    if (!enter_mapping(segment, range)) return NULL;
    for (uintptr_t address = range.start; address < range.end; address += GRANULE)
        __atomic_store_n(granule_at(address), segment, __ATOMIC_RELEASE);
    return segment;
}

bool segment_close(struct segment *segment)
{
    struct mymalloc_heap *heap = segment_heap(segment);
    (void)quick_empty(heap);
    if (blocks_state(heap, 0) != STATE_RUN || blocks_extent(heap, 0).end != limit_of(heap))
        return false;
    segment->range.end = segment->range.start;
    for (unsigned table = 0; table < segment->tag_table_count; table++)
        drop_mapping((uintptr_t)segment->tags[table]);
    return true;
}

/* ---- Tags ---- */

RARE static bool add_tag_table(struct segment *segment)
{
    const int saved = errno;
    const size_t size = tag_table_bytes(limit_of(segment_heap(segment)));
    unsigned char *table = memory_map(size);
    const bool is_added = table != NULL && enter_mapping(segment, range_of(table, size));
    if (is_added) segment->tags[segment->tag_table_count++] = table;
    errno = saved;
    return is_added;
}

static bool has_tables_for(const struct segment *segment, uint32_t tag)
{
    return (uint64_t)tag >> (LINE_BITS + 8 * segment->tag_table_count) == 0;
}

static bool make_tables_for(struct segment *segment, uint32_t tag)
{
    while (UNLIKELY(!has_tables_for(segment, tag)))
        if (!add_tag_table(segment)) return false;
    return true;
}

static struct call_site line_for(uint32_t tag)
{
    return site_at(tag_file(), (int)(tag % (1U << LINE_BITS)));
}

static void *store_tag(struct segment *segment, void *payload, uint32_t tag)
{
    if (payload == NULL) return NULL;
    const size_t cell = offset_of_payload(segment_heap(segment), payload) / GRAIN;
    segment->tags[0][cell] = (unsigned char)(tag >> LINE_BITS);
    for (unsigned table = 1; UNLIKELY(table < segment->tag_table_count); table++)
        segment->tags[table][cell] = (unsigned char)(tag >> (LINE_BITS + 8 * table));
    return payload;
}

static uint32_t load_tag(const struct segment *segment, size_t start, struct call_site line)
{
    if (UNLIKELY(line.file == NULL)) return TAG_UNKNOWN;
    const size_t cell = start / GRAIN;
    uint32_t tag = (uint32_t)line.line | (uint32_t)segment->tags[0][cell] << LINE_BITS;
    for (unsigned table = 1; UNLIKELY(table < segment->tag_table_count); table++)
        tag |= (uint32_t)segment->tags[table][cell] << (LINE_BITS + 8 * table);
    return tag;
}

uint32_t segment_tag(struct segment *segment, size_t start)
{
    const struct mymalloc_heap *heap = segment_heap(segment);
    const unsigned use = blocks_live_use(heap, start);
    return use != USE_FREE ? load_tag(segment, start, sites_origin(heap, use)) : TAG_UNKNOWN;
}

/* The history has just been told of a block, and knows only its line. */
static void complete_history(struct quarantine *quarantine, uint32_t tag)
{
    const size_t newest = (quarantine->next + QUARANTINE_LENGTH - 1U) % QUARANTINE_LENGTH;
    quarantine->ring[newest].origin_line = (int)tag_stack(tag);
}

/* A stray write can give a block the line of another, and so a number that no stack has. */
static int stack_of_block_over(uintptr_t address, int line)
{
    struct segment *segment = segment_at(range_pointer(address));
    const struct mymalloc_heap *heap = segment_heap(segment);
    const size_t start = index_start_of(&heap->index, address - (uintptr_t)memory_of(heap)->base);
    const uint32_t stack = tag_stack(load_tag(segment, start, site_at(tag_file(), line)));
    return stack < stack_table_count() ? (int)stack : 0;
}

void segment_complete(struct mymalloc_error *error)
{
    uintptr_t address = (uintptr_t)error->block;
    if (error->kind == MYMALLOC_DAMAGED) address -= HEADER + 1; /* it names the block before */
    if (error->origin_file != NULL && error->freed_file == NULL)
        error->origin_line = stack_of_block_over(address, error->origin_line);
    if (error->next_file != NULL)
        error->next_line = stack_of_block_over((uintptr_t)error->next_block, error->next_line);
}

/* ---- Blocks ---- */

void *segment_take_listed(struct segment *segment, size_t size, uint32_t tag)
{
    struct mymalloc_heap *heap = segment_heap(segment);
    struct extent block;
    if (!make_tables_for(segment, tag) || !quick_take(heap, need_for(size), &block)) return NULL;
    return store_tag(segment, heap_hand_out(heap, block, size, line_for(tag)), tag);
}

bool segment_has_hole(struct segment *segment, size_t size)
{
    return (size_t)segment_heap(segment)->index.tree.root >= need_for(size);
}

bool segment_has_room(struct segment *segment, size_t size)
{
    struct mymalloc_heap *heap = segment_heap(segment);
    if (index_most_room(&heap->index) >= need_for(size)) return true;
    if (quick_bytes(heap) <= limit_of(heap) / 16) return false;
    return quick_empty(heap) && index_most_room(&heap->index) >= need_for(size);
}

void *segment_take(struct segment *segment, size_t size, const struct alignment *align,
                   uint32_t tag)
{
    if (!make_tables_for(segment, tag)) return NULL;
    void *payload = allocator_take(segment_heap(segment), size, align, line_for(tag));
    return store_tag(segment, payload, tag);
}

bool segment_validate(struct segment *segment, struct quarantine *quarantine, const void *pointer,
                      struct block *block, struct block_info *info)
{
    const struct mymalloc_heap *heap = segment_heap(segment);
    if (!quarantine_make_room(quarantine) || !heap_validate(heap, pointer, block)) return false;
    info->size = block->size;
    info->tag = load_tag(segment, block->extent.start, sites_origin(heap, block->use));
    return true;
}

void segment_release(struct segment *segment, struct quarantine *quarantine,
                     const struct block *block, struct block_info info, uint32_t stack)
{
    allocator_release(segment_heap(segment), quarantine, block, site_at(tag_file(), (int)stack));
    complete_history(quarantine, info.tag);
}

void *segment_resize(struct segment *segment, struct quarantine *quarantine,
                     const struct block *block, struct block_info old, struct block_info wanted)
{
    struct mymalloc_heap *heap = segment_heap(segment);
    const unsigned char entry = quarantine->next;
    if (!make_tables_for(segment, wanted.tag)) return NULL;
    void *payload = resize_block(heap, heap, quarantine, block, wanted.size, line_for(wanted.tag));
    if (quarantine->next != entry) {
        complete_history(quarantine, old.tag);
        quarantine->ring[entry].freed_line = (int)tag_stack(wanted.tag);
    }
    return store_tag(segment, payload, wanted.tag);
}

/* ---- The whole ---- */

struct live_totals segment_totals(struct segment *segment, const struct quarantine *quarantine)
{
    struct statistics survey;
    if (!sites_totals(segment_heap(segment), &survey.live))
        statistics_take(segment_heap(segment), quarantine, &survey);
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
static void discard_run(struct segment *segment, struct extent run)
{
    const struct mymalloc_heap *heap = segment_heap(segment);
    header_write(memory_of(heap), run, USE_FREE);
    discard_pages(payload_at(heap, run.start), capacity_of(run));
    for (unsigned table = 0; table < segment->tag_table_count; table++)
        discard_pages(segment->tags[table] + run.start / GRAIN, span_of(run) / GRAIN);
}

bool segment_trim(struct segment *segment)
{
    struct mymalloc_heap *heap = segment_heap(segment);
    const int saved = errno;
    bool has_trimmed = false;
    (void)quick_empty(heap);
    for (struct extent run = extent_of(0, 0); run.end < limit_of(heap);) {
        run = index_next_fit(&heap->index, run.end, LEAST_TRIMMED);
        if (is_empty(run)) break;
        if (!index_is_intact_run(&heap->index, run)) continue; /* that is still to be reported */
        discard_run(segment, run);
        has_trimmed = true;
    }
    errno = saved;
    return has_trimmed;
}

/* A program that fills the room again has paid for the last trim, so the next waits twice as long. */
RARE static void consider_trim(struct segment *segment, size_t peak, size_t fall)
{
    if (fall >= peak / 4 * 3) {
        const bool is_refilled =
            peak > segment->trimmed_to && peak - segment->trimmed_to > segment->trim_threshold;
        if (is_refilled && segment->trim_threshold < MOST_TRIM_THRESHOLD)
            segment->trim_threshold *= 2;
        (void)segment_trim(segment);
        sites_reset_peaks(segment_heap(segment));
        segment->trimmed_to = peak -= fall;
    }
    segment->trim_at = LARGER(segment->trim_threshold, peak / 4 * 3);
}

void segment_trim_if_due(struct segment *segment)
{
    const struct gauge *spans = &segment_heap(segment)->site_table->spans;
    if (UNLIKELY((size_t)spans->below_peak >= segment->trim_at))
        consider_trim(segment, (size_t)spans->peak, (size_t)spans->below_peak);
}

/* Arenas and segments: where the blocks without a guard lie.
 *
 * A segment is one of the library's heaps, in a mapping of its own. An arena is a lock and a list of
 * segments, which act as one heap: a request takes a block from any quick list, or else from the first
 * segment that has room. Segments are added as they are needed, each larger than the last.
 *
 * Each thread allocates from an arena of its own, so threads don't wait for each other. Any thread can
 * free a block, by taking its arena's lock. When a thread ends, its arena goes to the next that starts.
 */
#include "alloc.h"

#include <errno.h>
#include <pthread.h>

enum { MOST_ARENAS = 64 }; /* more threads than this share them */
enum { FIRST_SEGMENT = 2 << 20, FAST_GROWTH_UP_TO = 32 << 20, SMALLEST_SEGMENT = 128 << 10 };
enum { LEAST_TRIMMED = 64 << 10, LEAST_TRIM_THRESHOLD = 2 << 20, MOST_TRIM_THRESHOLD = 32 << 20 };

/* More than a block's padding and the next header take. */
enum { BLOCK_MARGIN = 2 * TOOL_ALIGNMENT };

/* Room after a record, so that no two threads write to one line of the processor's cache. */
enum { CACHE_LINE = 128 };

/* ---- Threads ---- */

static struct arena first_arena;
static __thread struct arena *own_arena;
static pthread_key_t arena_key; /* for its destructor */
static bool has_arena_key;

struct arena *arena_first(void) { return &first_arena; }
struct arena *arena_own_so_far(void) { return own_arena; }

/* A thread that allocates after this destructor shares its arena with the next thread. */
static void leave_arena(void *arena)
{
    LOCK();
    ((struct arena *)arena)->threads--;
    UNLOCK();
}

/* glibc allocates for a key's value only from the 33rd key on, and this key is among the first. */
void arena_start(void) { has_arena_key = pthread_key_create(&arena_key, leave_arena) == 0; }

/* Every thread shares a heap that is measured. */
static struct arena *emptiest_arena(void)
{
    struct arena *best = &first_arena, *last = &first_arena;
    size_t count = 1;
    for (; last->next != NULL; count++) {
        last = last->next;
        if (last->threads < best->threads) best = last;
    }
    if (best->threads == 0 || process_is_measured() || count == MOST_ARENAS) return best;
    struct arena *added = memory_keep(sizeof *added + CACHE_LINE);
    last->next = added;
    return added != NULL ? added : best;
}

struct arena *arena_own(void)
{
    if (own_arena != NULL) return own_arena;
    LOCK();
    own_arena = emptiest_arena();
    own_arena->threads++;
    UNLOCK();
    if (has_arena_key) (void)pthread_setspecific(arena_key, own_arena);
    return own_arena;
}

void arena_after_fork(void)
{
    for (struct arena *arena = &first_arena; arena != NULL; arena = arena->next)
        arena->threads = arena == own_arena ? 1 : 0;
}

/* ---- From an address to its segment ----
 *
 * A segment starts at a multiple of 1 MiB, so no two share one. The table is only a cache of the
 * address map: addresses that are 32 GiB apart share an entry.
 */

enum { GRANULE = 1 << 20, GRANULES = 1 << 15 };

static struct segment *_Atomic granules[GRANULES];

NOINLINE static struct segment *look_up_segment(uintptr_t address)
{
    spin_lock(address_map_lock());
    const struct map_entry *entry = address_map_at(address);
    struct segment *segment = entry != NULL ? entry->segment : NULL;
    spin_unlock(address_map_lock());
    return segment;
}

struct segment *segment_at(const void *pointer)
{
    const uintptr_t address = (uintptr_t)pointer;
    struct segment *segment = granules[address / GRANULE % GRANULES];
    if (UNLIKELY(segment == NULL || !range_contains(segment->range, address)))
        return look_up_segment(address);
    return segment;
}

/* ---- Adding and removing segments ---- */

static bool enter_mapping(struct segment *segment, struct range range)
{
    spin_lock(address_map_lock());
    const bool is_entered = address_map_add((struct map_entry){range, segment, NULL, 0});
    spin_unlock(address_map_lock());
    return is_entered;
}

NOINLINE void *tool_needs_memory(const struct tool_heap *heap, size_t size)
{
    const int saved = errno;
    void *memory = memory_map(whole_pages(size));
    if (memory != NULL && !enter_mapping(segment_at(heap), range_of(memory, whole_pages(size))))
        memory = NULL;
    errno = saved;
    return memory;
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

/* Under debug=1, an arena holds back a share of its measured heap, or else of the largest. */
struct segment *arena_add(struct arena *arena, size_t size)
{
    const size_t page = bytes_of_pages(1), whole = process_is_measured() ? size : LARGEST_HEAP;
    const struct range range = map_at_granule(whole_pages(tool_heap_bytes(size, page)));
    struct segment *segment = range.start != 0 ? memory_keep(sizeof *segment + CACHE_LINE) : NULL;
    if (segment == NULL) {
        unmap_range(range);
        return NULL;
    }
    *segment = (struct segment){.range = range,
                                .heap = tool_open(range_pointer(range.start), size, page,
                                                  arena->first != NULL ? arena->first->heap : NULL,
                                                  process_options()->debug ? whole : 0),
                                .arena = arena,
                                .size = size,
                                .trim_at = LEAST_TRIM_THRESHOLD,
                                .trim_threshold = LEAST_TRIM_THRESHOLD,
                                .trimmed_to = SIZE_MAX};
    if (!enter_mapping(segment, range)) return NULL;
    for (uintptr_t address = range.start; address < range.end; address += GRANULE)
        granules[address / GRANULE % GRANULES] = segment;

    struct segment **end = &arena->first;
    while (*end != NULL) end = &(*end)->next;
    return *end = segment;
}

/* Under a limit the steps are small, since the program needs address space for other things too. */
static size_t next_segment_size(const struct arena *arena)
{
    size_t total = 0;
    for (const struct segment *each = arena->first; each != NULL; each = each->next)
        total += each->size;
    const size_t wanted = total <= FAST_GROWTH_UP_TO ? 3 * total : total;
    const size_t most = SMALLER(address_space_limit() / 32, (size_t)LARGEST_HEAP);
    return SMALLER(LARGER(wanted, (size_t)FIRST_SEGMENT), most);
}

bool arena_grow(struct arena *arena, size_t least)
{
    if (least > LARGEST_HEAP - SMALLEST_SEGMENT) return false;
    least = range_round_up(least + BLOCK_MARGIN, SMALLEST_SEGMENT);
    for (size_t size = next_segment_size(arena); size > least; size /= 2)
        if (arena_add(arena, range_round_down(size, TOOL_ALIGNMENT)) != NULL) return true;
    return arena_add(arena, least) != NULL;
}

/* Unmaps a segment's heap, and any more memory that the heap has asked for. */
static void unmap_segment(struct segment *segment)
{
    segment->range.end = segment->range.start;
    spin_lock(address_map_lock());
    for (const struct map_entry *entry = address_map_from(0); entry != NULL;) {
        const struct range range = entry->range;
        if (entry->segment == segment) {
            address_map_remove(range.start);
            unmap_range(range);
        }
        entry = address_map_from(range.end);
    }
    spin_unlock(address_map_lock());
}

void arena_give_back(void)
{
    for (struct arena *arena = &first_arena; arena != NULL; arena = arena->next) {
        spin_lock(&arena->lock);
        for (struct segment **link = &arena->first; *link != NULL;) {
            if (tool_drain((*link)->heap) && *link != arena->first) {
                unmap_segment(*link);
                *link = (*link)->next;
            } else {
                link = &(*link)->next;
            }
        }
        for (size_t i = 0; i < TOOL_SIZE_CLASSES; i++) arena->listed[i] = NULL;
        spin_unlock(&arena->lock);
    }
}

/* ---- malloc ---- */

/* Returns how many bytes at the start of a new block have been used before. */
static size_t note_new_block(struct segment *segment, const void *payload, size_t size)
{
    const uintptr_t start = (uintptr_t)payload, fresh = LARGER(segment->fresh_from, start);
    segment->fresh_from = LARGER(fresh, start + size + BLOCK_MARGIN);
    return SMALLER(size, fresh - start);
}

/* A hole in any segment comes before memory that has never been used. */
static void *take_first_fit(struct arena *arena, struct block_info wanted, size_t alignment,
                            struct outcome *outcome)
{
    struct segment *segment = alignment == 0 ? arena->first : NULL;
    while (segment != NULL && !tool_has_hole(segment->heap, wanted.size)) segment = segment->next;
    for (segment = segment != NULL ? segment : arena->first; segment != NULL;
         segment = segment->next) {
        bool is_obstructed = false;
        void *payload =
            tool_allocate(segment->heap, wanted.size, alignment, wanted.tag, &is_obstructed);
        if (payload != NULL) outcome->dirty = note_new_block(segment, payload, wanted.size);
        if (is_obstructed) outcome->obstacle = segment;
        if (payload != NULL || is_obstructed) return payload;
    }
    return NULL;
}

/* Leaves `*listed` at the segment whose quick list had a block, or NULL. */
NOINLINE FLATTEN static void *take_from_any(struct arena *arena, struct segment **listed,
                                            struct block_info wanted, size_t alignment,
                                            struct outcome *outcome)
{
    if (*listed != NULL)
        for (*listed = arena->first; *listed != NULL; *listed = (*listed)->next) {
            void *payload = tool_reuse((*listed)->heap, wanted.size, wanted.tag);
            if (payload != NULL) return payload;
        }
    return take_first_fit(arena, wanted, alignment, outcome);
}

void *arena_take(struct arena *arena, struct block_info wanted, size_t alignment,
                 struct outcome *outcome)
{
    struct segment **listed = &arena->listed[alignment == 0 ? tool_size_class(wanted.size) : 0];
    void *payload = *listed != NULL ? tool_reuse((*listed)->heap, wanted.size, wanted.tag) : NULL;
    return payload != NULL ? payload : take_from_any(arena, listed, wanted, alignment, outcome);
}

/* ---- free and realloc ---- */

/* Gives the system the pages of large holes. Returns false if there were none. */
static bool trim_segment(struct segment *segment)
{
    if (segment->trim_at == SIZE_MAX) return false;
    const int saved = errno;
    const bool has_trimmed = tool_trim(segment->heap, LEAST_TRIMMED, discard_pages);
    errno = saved;
    return has_trimmed;
}

EXPORT(int, malloc_trim, (size_t spared))
{
    bool has_trimmed = false;
    (void)spared;
    for (struct arena *arena = &first_arena; arena != NULL; arena = arena->next) {
        spin_lock(&arena->lock);
        for (struct segment *segment = arena->first; segment != NULL; segment = segment->next)
            has_trimmed |= trim_segment(segment);
        spin_unlock(&arena->lock);
    }
    return has_trimmed;
}

/* Trims once three quarters of the peak have been freed. A program that then fills the room again has
 * paid for that, so the next trim waits twice as long, and at least for two blocks of this size. */
NOINLINE static void consider_trim(struct segment *segment, size_t fall, size_t size)
{
    size_t peak = tool_totals(segment->heap).taken + fall;
    if (fall >= peak / 4 * 3) {
        const size_t threshold = segment->trim_threshold;
        if (peak > segment->trimmed_to && peak - segment->trimmed_to > threshold)
            segment->trim_threshold =
                SMALLER(2 * LARGER(threshold, size), (size_t)MOST_TRIM_THRESHOLD);
        (void)trim_segment(segment);
        segment->trimmed_to = peak -= fall;
    }
    segment->trim_at = LARGER(segment->trim_threshold, peak / 4 * 3);
}

static void note_freed_block(struct segment *segment, size_t size)
{
    const size_t size_class = tool_size_class(size);
    if (size_class != 0) segment->arena->listed[size_class] = segment;
}

void segment_free(struct segment *segment, const struct tool_block *block, uint32_t tag)
{
    const size_t fall = tool_free(segment->heap, block, tag);
    note_freed_block(segment, block->size);
    if (UNLIKELY(fall >= segment->trim_at)) consider_trim(segment, fall, block->size);
}

void *segment_resize(struct segment *segment, const struct tool_block *block,
                     struct block_info wanted)
{
    void *payload = tool_resize(segment->heap, block, wanted.size, wanted.tag);
    if (payload == NULL) return NULL;
    note_freed_block(segment, block->size);
    (void)note_new_block(segment, payload, wanted.size);
    return payload;
}

/* ---- Faults ---- */

uint32_t segment_stack_in(uint32_t tag)
{
    return tag_stack(tag) < stack_table_count() ? tag_stack(tag) : 0;
}

void segment_name_stacks(struct fault *fault)
{
    const struct segment *segment = segment_at(fault->error.block);
    struct tool_tags tags = {0, 0, 0};
    if (segment != NULL) tags = tool_tags_in(segment->heap, &fault->error);
    fault->allocated_by = segment_stack_in(tags.allocated);
    fault->freed_by = segment_stack_in(tags.freed);
    fault->next_allocated_by = segment_stack_in(tags.next_allocated);
}

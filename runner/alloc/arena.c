#include "arena.h"

#include "address_map.h"

#include "../os/process.h"

#include <errno.h>
#include <pthread.h>
#include <unistd.h>

enum { FIRST_SEGMENT = 2 << 20, FAST_GROWTH_UP_TO = 32 << 20, SMALLEST_SEGMENT = 128 << 10 };
enum { LEAST_TRIMMED = 64 << 10, LEAST_TRIM_THRESHOLD = 2 << 20, MOST_TRIM_THRESHOLD = 32 << 20 };

/* More than a block's padding and the next header take. */
enum { BLOCK_MARGIN = 2 * TOOL_ALIGNMENT };

/* Room after a record, so that no two threads write to one line of the processor's cache. */
enum { CACHE_LINE = 128 };

/* ---- Threads ---- */

static struct arena first_arena; /* so that there is always one */

static struct {
    struct arena *all[MOST_ARENAS + 1];
    pthread_key_t key; /* for its destructor */
    bool is_shared, has_key;
} arenas;

static __thread struct arena *own_arena;

struct arena *arena_at(size_t number)
{
    return __atomic_load_n(&arenas.all[number], __ATOMIC_ACQUIRE);
}

struct arena *arena_own_so_far(void) { return own_arena; }

/* A thread that allocates after this destructor shares its arena with the next thread. */
static void leave_arena(void *arena)
{
    LOCK();
    ((struct arena *)arena)->threads--;
    UNLOCK();
}

/* glibc allocates for a key's value only from the 33rd key on, and this key is among the first. */
void arena_start(bool is_shared)
{
    arenas.is_shared = is_shared;
    arenas.has_key = pthread_key_create(&arenas.key, leave_arena) == 0;
    arenas.all[0] = &first_arena;
}

static struct arena *emptiest_arena(void)
{
    struct arena *best = &first_arena;
    size_t count = 0;
    for (; arenas.all[count] != NULL; count++)
        if (arenas.all[count]->threads < best->threads) best = arenas.all[count];
    if (best->threads == 0 || arenas.is_shared || count == MOST_ARENAS) return best;
    struct arena *arena = memory_keep(sizeof *arena + CACHE_LINE);
    if (arena == NULL) return best;
    __atomic_store_n(&arenas.all[count], arena, __ATOMIC_RELEASE);
    return arena;
}

struct arena *arena_own(void)
{
    if (own_arena != NULL) return own_arena;
    LOCK();
    own_arena = emptiest_arena();
    own_arena->threads++;
    UNLOCK();
    if (arenas.has_key) (void)pthread_setspecific(arenas.key, own_arena);
    return own_arena;
}

void arena_after_fork(void)
{
    for (struct arena **arena = arenas.all; *arena != NULL; arena++)
        (*arena)->threads = *arena == own_arena ? 1 : 0;
}

/* ---- From an address to its segment ----
 *
 * A segment starts at a multiple of 1 MiB, so no two share one. The table is only a cache of the
 * address map: addresses that are 32 GiB apart share an entry.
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
    const struct map_entry *entry = address_map_at(address);
    struct segment *segment = entry != NULL ? entry->segment : NULL;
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

/* ---- Adding and removing segments ---- */

static size_t whole_pages(size_t size) { return range_round_up(size, (size_t)getpagesize()); }

static bool enter_mapping(struct segment *segment, struct range range)
{
    spin_lock(address_map_lock());
    const bool is_entered = address_map_add((struct map_entry){range, segment, NULL, 0});
    spin_unlock(address_map_lock());
    return is_entered;
}

RARE void *tool_needs_memory(const struct tool_heap *heap, size_t size)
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

/* An arena whose threads all share one measured heap holds back a share of that heap only. */
static bool make_quarantine(struct arena *arena, size_t heap_size)
{
    if (arena->quarantine != NULL) return true;
    void *memory = memory_keep(tool_quarantine_bytes() + CACHE_LINE);
    if (memory == NULL) return false;
    arena->quarantine = tool_open_quarantine(memory, arenas.is_shared ? heap_size : LARGEST_HEAP,
                                             process_options()->debug);
    return true;
}

struct segment *arena_add(struct arena *arena, size_t size)
{
    const size_t page = whole_pages(1);
    const struct range range = map_at_granule(whole_pages(tool_heap_bytes(size, page)));
    struct segment *segment = range.start != 0 ? memory_keep(sizeof *segment + CACHE_LINE) : NULL;
    if (segment == NULL || !make_quarantine(arena, size)) {
        unmap_range(range);
        return NULL;
    }
    *segment = (struct segment){
        .range = range,
        .heap = tool_open(range_pointer(range.start), size, page, arena->quarantine),
        .arena = arena,
        .size = size,
        .trim_at = LEAST_TRIM_THRESHOLD,
        .trim_threshold = LEAST_TRIM_THRESHOLD,
        .trimmed_to = SIZE_MAX};
    if (!enter_mapping(segment, range)) return NULL;
    for (uintptr_t address = range.start; address < range.end; address += GRANULE)
        __atomic_store_n(granule_at(address), segment, __ATOMIC_RELEASE);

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

bool arena_shrink(struct arena *arena)
{
    bool has_shrunk = false;
    for (struct segment *before = arena->first; before != NULL;) {
        (void)tool_drain(before->heap);
        while (before->next != NULL && tool_drain(before->next->heap)) {
            unmap_segment(before->next);
            before->next = before->next->next;
            has_shrunk = true;
        }
        before = before->next;
    }
    for (size_t i = 0; i < TOOL_SIZE_CLASSES; i++) arena->listed[i] = NULL;
    return has_shrunk;
}

/* ---- malloc ---- */

static void *note_new_block(struct segment *segment, void *payload, size_t size)
{
    if (payload == NULL) return NULL;
    segment->was_fresh = segment->fresh_from;
    segment->fresh_from = LARGER(segment->fresh_from, (uintptr_t)payload + size + BLOCK_MARGIN);
    return payload;
}

/* Leaves `*listed` at the segment whose quick list had a block. */
static void *take_listed(struct arena *arena, struct segment **listed, size_t size, uint32_t tag)
{
    for (*listed = arena->first; *listed != NULL; *listed = (*listed)->next) {
        void *payload = tool_reuse((*listed)->heap, size, tag);
        if (payload != NULL) return payload;
    }
    return NULL;
}

RARE static bool is_obstructed(struct segment *segment, size_t size, size_t alignment)
{
    return tool_is_obstructed(segment->heap, size, alignment);
}

/* A hole in any segment comes before memory that has never been used. */
static void *take_first_fit(struct arena *arena, size_t size, size_t alignment, uint32_t tag)
{
    struct segment *segment = alignment == 0 ? arena->first : NULL;
    while (segment != NULL && !tool_has_hole(segment->heap, size)) segment = segment->next;
    for (segment = segment != NULL ? segment : arena->first; segment != NULL;
         segment = segment->next) {
        void *payload = tool_allocate(segment->heap, size, alignment, tag);
        if (payload != NULL) return note_new_block(segment, payload, size);
        if (is_obstructed(segment, size, alignment)) break;
    }
    return NULL;
}

RARE FLAT static void *take_from_any(struct arena *arena, struct segment **listed, size_t size,
                                     size_t alignment, uint32_t tag)
{
    void *payload = *listed != NULL ? take_listed(arena, listed, size, tag) : NULL;
    return payload != NULL ? payload : take_first_fit(arena, size, alignment, tag);
}

void *arena_take(struct arena *arena, size_t size, size_t alignment, uint32_t tag)
{
    struct segment **listed = &arena->listed[alignment == 0 ? tool_size_class(size) : 0];
    void *payload = *listed != NULL ? tool_reuse((*listed)->heap, size, tag) : NULL;
    return payload != NULL ? payload : take_from_any(arena, listed, size, alignment, tag);
}

struct segment *arena_find_obstacle(struct arena *arena, size_t size, size_t alignment)
{
    struct segment *segment = arena->first;
    while (segment != NULL && !is_obstructed(segment, size, alignment)) segment = segment->next;
    return segment;
}

/* ---- free and realloc ---- */

bool segment_trim(struct segment *segment)
{
    const int saved = errno;
    const bool has_trimmed = tool_trim(segment->heap, LEAST_TRIMMED, discard_pages);
    errno = saved;
    return has_trimmed;
}

/* Trims once three quarters of the peak have been freed. A program that then fills the room again has
 * paid for that, so the next trim waits twice as long. */
RARE static void consider_trim(struct segment *segment, size_t peak, size_t fall)
{
    if (fall >= peak / 4 * 3) {
        const bool is_refilled =
            peak > segment->trimmed_to && peak - segment->trimmed_to > segment->trim_threshold;
        if (is_refilled && segment->trim_threshold < MOST_TRIM_THRESHOLD)
            segment->trim_threshold *= 2;
        (void)segment_trim(segment);
        segment->trimmed_to = peak -= fall;
    }
    segment->trim_at = LARGER(segment->trim_threshold, peak / 4 * 3);
}

static void note_freed_block(struct segment *segment, size_t size)
{
    const size_t size_class = tool_size_class(size);
    if (size_class != 0) segment->arena->listed[size_class] = segment;
    const struct tool_peak peak = tool_peak(segment->heap);
    if (UNLIKELY(peak.fall >= segment->trim_at)) consider_trim(segment, peak.bytes, peak.fall);
}

void segment_free(struct segment *segment, const struct tool_block *block, uint32_t tag)
{
    tool_free(segment->heap, block, tag);
    note_freed_block(segment, block->size);
}

void *segment_resize(struct segment *segment, const struct tool_block *block,
                     struct block_info wanted)
{
    void *payload = tool_resize(segment->heap, block, wanted.size, wanted.tag);
    note_freed_block(segment, block->size);
    return note_new_block(segment, payload, wanted.size);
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

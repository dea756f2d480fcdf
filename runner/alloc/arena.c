/* Arenas: a lock and the segments that one thread allocates from. */
#include "alloc.h"

#include "../os/os.h"

#include "../../src/heap/diagnose.h"
#include "../../src/heap/heap.h"
#include "../../src/platform/lock.h"

#include <pthread.h>

enum { FIRST_SEGMENT = 2 << 20, FAST_GROWTH_UP_TO = 32 << 20, SMALLEST_SEGMENT = 128 << 10 };

static struct thread_arena first_arena; /* so that there is always one */

static struct {
    struct thread_arena *all[ARENA_MOST + 1];
    pthread_key_t key; /* for its destructor */
    bool is_shared, has_key;
} arenas;

static __thread struct thread_arena *own_arena;

struct thread_arena *arena_at(size_t number)
{
    return __atomic_load_n(&arenas.all[number], __ATOMIC_ACQUIRE);
}

struct thread_arena *arena_own_so_far(void) { return own_arena; }

/* ---- Threads ---- */

/* The thread may allocate again after this. It then shares its arena with the next. */
static void leave_arena(void *arena)
{
    LOCK();
    ((struct thread_arena *)arena)->threads--;
    UNLOCK();
}

static void furnish_arena(struct thread_arena *arena, size_t number, bool is_debugging)
{
    arena->quarantine.debug_option = is_debugging;
    quarantine_set_heap_size(&arena->quarantine, LARGEST_HEAP);
    __atomic_store_n(&arenas.all[number], arena, __ATOMIC_RELEASE);
}

/* glibc allocates for a key's value only from the 33rd key on, and this is among the first. */
void arena_start(bool is_shared, bool is_debugging)
{
    arenas.is_shared = is_shared;
    arenas.has_key = pthread_key_create(&arenas.key, leave_arena) == 0;
    furnish_arena(&first_arena, 0, is_debugging);
}

static struct thread_arena *emptiest_arena(void)
{
    struct thread_arena *best = &first_arena;
    size_t count = 0;
    for (; arenas.all[count] != NULL; count++)
        if (arenas.all[count]->threads < best->threads) best = arenas.all[count];
    if (best->threads == 0 || arenas.is_shared || count == ARENA_MOST) return best;
    struct thread_arena *arena = memory_keep(sizeof *arena);
    if (arena == NULL) return best;
    furnish_arena(arena, count, first_arena.quarantine.debug_option);
    return arena;
}

struct thread_arena *arena_own(void)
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
    for (struct thread_arena **arena = arenas.all; *arena != NULL; arena++)
        (*arena)->threads = *arena == own_arena ? 1 : 0;
}

/* ---- Blocks ---- */

static struct segment **listed_for(struct thread_arena *arena, size_t span)
{
    return span <= QUICK_SPAN ? &arena->listed[span / GRAIN] : NULL;
}

void arena_note_freed(struct segment *segment, const struct block *block)
{
    struct segment **listed = listed_for(segment->arena, span_of(block->extent));
    if (listed != NULL) *listed = segment;
}

/* Leaves `*listed` at the segment that had one. */
static void *take_listed_anywhere(struct thread_arena *arena, struct segment **listed, size_t size,
                                  uint32_t tag)
{
    for (*listed = arena->first; *listed != NULL; *listed = (*listed)->next) {
        void *payload = segment_take_listed(*listed, size, tag);
        if (payload != NULL) return payload;
    }
    return NULL;
}

RARE static bool is_obstructed(struct segment *segment, size_t size, const struct alignment *align)
{
    return diagnose_is_obstructed(segment_heap(segment), size, align);
}

/* Holes come before memory that has never been used. */
static struct segment *first_with_hole(struct thread_arena *arena, size_t size)
{
    struct segment *segment = arena->first;
    while (segment != NULL && !segment_has_hole(segment, size)) segment = segment->next;
    return segment;
}

static void *take_first_fit(struct thread_arena *arena, size_t size, const struct alignment *align,
                            uint32_t tag)
{
    struct segment *segment = align == NULL ? first_with_hole(arena, size) : NULL;
    for (segment = segment != NULL ? segment : arena->first; segment != NULL;
         segment = segment->next) {
        if (!segment_has_room(segment, size)) continue;
        void *payload = segment_take(segment, size, align, tag);
        if (payload != NULL || is_obstructed(segment, size, align)) return payload;
    }
    return NULL;
}

__attribute__((noinline)) FLAT static void *take_from_any(struct thread_arena *arena,
                                                          struct segment **listed, size_t size,
                                                          const struct alignment *align,
                                                          uint32_t tag)
{
    void *payload = NULL;
    if (listed != NULL && *listed != NULL) payload = take_listed_anywhere(arena, listed, size, tag);
    return payload != NULL ? payload : take_first_fit(arena, size, align, tag);
}

void *arena_take(struct thread_arena *arena, size_t size, const struct alignment *align,
                 uint32_t tag)
{
    struct segment **listed = align == NULL ? listed_for(arena, span_for(need_for(size))) : NULL;
    void *payload = NULL;
    if (listed != NULL && *listed != NULL) payload = segment_take_listed(*listed, size, tag);
    return payload != NULL ? payload : take_from_any(arena, listed, size, align, tag);
}

struct segment *arena_find_obstacle(struct thread_arena *arena, size_t size,
                                    const struct alignment *align)
{
    struct segment *segment = arena->first;
    while (segment != NULL && !is_obstructed(segment, size, align)) segment = segment->next;
    return segment;
}

/* ---- Segments ---- */

struct segment *arena_add(struct thread_arena *arena, size_t size)
{
    struct segment **end = &arena->first;
    while (*end != NULL) end = &(*end)->next;
    *end = segment_open(arena, size);
    return *end;
}

/* Under a limit the steps are small, since the program needs address space for other things too. */
static size_t next_segment_size(struct thread_arena *arena)
{
    size_t total = 0;
    for (struct segment *segment = arena->first; segment != NULL; segment = segment->next)
        total += limit_of(segment_heap(segment)) + MAGIC_SIZE;
    const size_t wanted = total <= FAST_GROWTH_UP_TO ? 3 * total : total;
    const size_t most = SMALLER(address_space_limit() / 32, (size_t)LARGEST_HEAP);
    return SMALLER(LARGER(wanted, (size_t)FIRST_SEGMENT), most);
}

bool arena_grow(struct thread_arena *arena, size_t least)
{
    if (least > LARGEST_HEAP - SMALLEST_SEGMENT) return false;
    least = range_round_up(least + FIRST_PAYLOAD + GRAIN, SMALLEST_SEGMENT);
    for (size_t size = next_segment_size(arena); size > least; size /= 2)
        if (arena_add(arena, range_round_down(size, GRAIN)) != NULL) return true;
    return arena_add(arena, least) != NULL;
}

bool arena_shrink(struct thread_arena *arena)
{
    bool has_shrunk = false;
    (void)quarantine_release(&arena->quarantine, 0);
    for (struct segment *before = arena->first; before != NULL && before->next != NULL;) {
        if (segment_close(before->next)) {
            before->next = before->next->next;
            has_shrunk = true;
        } else {
            before = before->next;
        }
    }
    for (size_t i = 0; i < sizeof arena->listed / sizeof(void *); i++)
        arena->listed[i] = arena->first;
    return has_shrunk;
}

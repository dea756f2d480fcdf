/* MYMALLOC_CHECK_ACCESS: turns a bad read or write of the heap into a report, as it happens.
 *
 * Under -fsanitize=kernel-address the compiler puts a call before each access, such as
 * __asan_load4_noabort(address), and links no library to answer it. This file answers it, with no
 * shadow memory, since the index and the padding already say which bytes are live:
 *
 * 1. is_cached()          lets an access pass if it is outside every heap, or in a recent block.
 * 2. is_bad_access()      otherwise looks its block up, and sees whether it stays inside.
 * 3. report_bad_access()  works out which block was meant, and sends the report.
 *
 * The access then goes ahead. The functions that the compiler calls are at the end of this file.
 */
#include "access.h"

#if MYMALLOC_CHECK_ACCESS
#include "../api/api.h"
#include "../heap/diagnose.h"
#include "../heap/heap.h"
#include "../libc/family.h"
#include "../platform/lock.h"
#include "../report/report.h"

#if !IS_INSTRUMENTED
#error "MYMALLOC_CHECK_ACCESS needs gcc or clang, with -fsanitize=kernel-address"
#elif MYMALLOC_LEAN
#error "MYMALLOC_CHECK_ACCESS needs each block's exact size, which MYMALLOC_LEAN doesn't keep"
#elif !MYMALLOC_INDEX
#error "MYMALLOC_CHECK_ACCESS needs MYMALLOC_INDEX, to find the block that an address is in"
#elif MYMALLOC_VALGRIND
#error "MYMALLOC_CHECK_ACCESS takes Valgrind's place, so build without MYMALLOC_VALGRIND"
#endif

/* The real AddressSanitizer and clang's inline checks would never call this file. Each calls a name of
 * its own, which is made an alias of an undefined one, so that the linker's error gives the cure. */
__asm__(".set __asan_init, MYMALLOC_CHECK_ACCESS_needs_fsanitize_kernel_address_not_address\n"
        ".set __asan_report_load1, MYMALLOC_CHECK_ACCESS_needs_the_manuals_mllvm_flags\n"
        ".set __asan_report_load1_noabort, MYMALLOC_CHECK_ACCESS_needs_the_manuals_mllvm_flags");

/* ---- Step 1: a cache of the address ranges that may be touched ----
 *
 * Only code that has the heap to itself changes the cache. Any access may read it, even halfway
 * through a change. That can only let a bad access pass, since no report rests on it.
 */

struct range {
    uintptr_t start, size;
};

/* How many bytes before a heap's first header are sure not to be the program's. */
enum { MARGIN = 16 };

enum { CACHED_RANGES = MYMALLOC_HOSTED ? 32 : 8, HINTS = MYMALLOC_HOSTED ? 4096 : 1 };

static volatile struct {
    struct range heaps;                 /* from the lowest byte of any heap to the highest */
    struct range ranges[CACHED_RANGES]; /* live blocks, and gaps between heaps */
    unsigned char newest;
    unsigned char hints[HINTS]; /* the range that last served an address, by its hash */
} range_cache;

#define HINT_FOR(address) range_cache.hints[(address) / 16 % HINTS]

static void cache_range(uintptr_t start, uintptr_t size)
{
    const unsigned char slot = (unsigned char)((range_cache.newest + 1U) % CACHED_RANGES);
    range_cache.ranges[slot].start = start;
    range_cache.ranges[slot].size = size;
    range_cache.newest = slot;
    HINT_FOR(start) = slot;
}

/* These two run before every access, so even a build at -O0 or -Os inlines them. */
#define ON_EVERY_ACCESS static inline __attribute__((always_inline))

ON_EVERY_ACCESS bool is_in_range(unsigned slot, uintptr_t address, size_t size)
{
    const volatile struct range *range = &range_cache.ranges[slot % CACHED_RANGES];
    const uintptr_t offset = address - range->start, room = range->size;
    return offset < room && size <= room - offset;
}

/* Whether an access is outside every heap, or in the range that its hint names. Most are. */
ON_EVERY_ACCESS bool is_cached(uintptr_t address, size_t size)
{
    return address - range_cache.heaps.start >= range_cache.heaps.size ||
           is_in_range(HINT_FOR(address), address, size);
}

/* Tries every cached range, newest first, and points the hint at the one that holds the access. */
static bool search_cache(uintptr_t address, size_t size)
{
    for (unsigned slot = range_cache.newest, left = CACHED_RANGES; left > 0; slot--, left--) {
        if (!is_in_range(slot, address, size)) continue;
        HINT_FOR(address) = (unsigned char)slot;
        return true;
    }
    return false;
}

/* ---- The hooks of sanitizer.h, by which the allocator keeps the cache true ---- */

/* How deep this thread is in the allocator, whose accesses are not checked. In firmware all code shares
 * the count, so nor is an interrupt that comes amid a call: the heap is halfway through a change. */
static PER_THREAD volatile unsigned allocator_depth;

/* Start-up code is checked too, while static memory still holds what it did before the reset. So a
 * heap is known to exist by an unlikely number, and not by a flag. */
enum { NO_HEAP_YET = 1, HEAP_IS_READY = 0x5AFE };
static volatile unsigned heap_readiness = NO_HEAP_YET;

void sanitizer_hide(void *bytes, size_t size)
{
    uintptr_t start = (uintptr_t)bytes - MARGIN, end = (uintptr_t)bytes + size;
    if (heap_readiness == HEAP_IS_READY) {
        end = LARGER(end, range_cache.heaps.start + range_cache.heaps.size);
        start = SMALLER(start, range_cache.heaps.start);
    }
    range_cache.heaps.start = start;
    range_cache.heaps.size = end - start;
    for (size_t i = 0; i < CACHED_RANGES; i++) range_cache.ranges[i].size = 0;
    heap_readiness = HEAP_IS_READY;
}

void sanitizer_new(void *block, size_t size) { cache_range((uintptr_t)block, size); }

void sanitizer_freed(void *block, size_t capacity)
{
    (void)capacity;
    for (size_t i = 0; i < CACHED_RANGES; i++)
        if (range_cache.ranges[i].start == (uintptr_t)block) range_cache.ranges[i].size = 0;
}

void sanitizer_resized(void *block, size_t old_size, size_t size)
{
    sanitizer_freed(block, old_size);
    sanitizer_new(block, size);
}

void sanitizer_initialised(void *bytes, size_t size) { (void)bytes, (void)size; }
void sanitizer_look_away(void) { allocator_depth = allocator_depth + 1; }
void sanitizer_look_again(void) { allocator_depth = allocator_depth - 1; }

/* ---- Step 2: looking an access up in the index ----
 *
 * BEGIN_LOOKUP() and END_LOOKUP() keep the heap from changing, and stand as a pair in one scope.
 * Firmware can't take the lock for that: an access may be in an interrupt handler, or in the very
 * kernel that provides the lock. On one core it is enough to mask interrupts.
 */

#if MYMALLOC_HOSTED
#define BEGIN_LOOKUP()     \
    sanitizer_look_away(); \
    LOCK()
#define END_LOOKUP() \
    UNLOCK();        \
    sanitizer_look_again()
#elif defined(__ARM_ARCH_PROFILE) && __ARM_ARCH_PROFILE == 'M'
#define BEGIN_LOOKUP()                                                              \
    uint32_t was_masked = 0;                                                        \
    __asm__ volatile("mrs %0, primask\n\tcpsid i" : "=r"(was_masked) : : "memory"); \
    sanitizer_look_away()
#define END_LOOKUP()        \
    sanitizer_look_again(); \
    __asm__ volatile("msr primask, %0" : : "r"(was_masked) : "memory")
#elif !defined(MYMALLOC_LOCK) && !MYMALLOC_REPLACE /* so nothing that can interrupt us allocates */
#define BEGIN_LOOKUP() sanitizer_look_away()
#define END_LOOKUP() sanitizer_look_again()
#else
#error "MYMALLOC_CHECK_ACCESS in firmware that has a lock needs a Cortex-M, to mask interrupts"
#endif

/* The heap that an address is in or beside. If there is none, the gap between heaps is cached. */
static const struct mymalloc_heap *heap_around(uintptr_t address)
{
    uintptr_t gap_start = 0, gap_end = UINTPTR_MAX;
    for (const struct mymalloc_heap *heap = allocator_heap(); heap != NULL;
         heap = banks_next(heap)) {
        const uintptr_t base = (uintptr_t)memory_of(heap)->base;
        const uintptr_t start = base - MARGIN, end = base + limit_of(heap) + GUARD;
        if (start <= address && address < end) return heap;
        if (address < start) gap_end = SMALLER(gap_end, start);
        if (address >= end) gap_start = LARGER(gap_start, end);
    }
    cache_range(gap_start, gap_end - gap_start);
    return NULL;
}

/* The heap in which an access is bad, or NULL if the access is allowed. */
static const struct mymalloc_heap *heap_misused(uintptr_t address, size_t size)
{
    const struct mymalloc_heap *heap = heap_around(address);
    if (heap == NULL) return NULL;
    const uintptr_t offset = address - (uintptr_t)memory_of(heap)->base;
    if (offset >= limit_of(heap)) return heap;
    const size_t start = index_start_of(&heap->index, (size_t)offset);
    if (blocks_state(heap, start) != STATE_LIVE) return heap;

    const uintptr_t payload = (uintptr_t)payload_at(heap, start);
    const size_t room = blocks_size(heap, blocks_extent(heap, start));
    if (address - payload >= room || size > room - (address - payload)) return heap;
    cache_range(payload, room);
    return NULL;
}

NOINLINE static bool is_bad_access(uintptr_t address, size_t size)
{
    if (allocator_depth != 0 || heap_readiness != HEAP_IS_READY || size == 0) return false;
    if (MYMALLOC_HOSTED && lock_is_inside()) return false; /* a signal came as it took the lock */
    BEGIN_LOOKUP();
    const bool is_bad = heap_misused(address, size) != NULL;
    END_LOOKUP();
    return is_bad;
}

/* ---- Step 3: the report ----
 *
 * Only the address is known, so the block that the program meant is the likeliest one:
 *
 *     | live block | padding | header | freed block | header | live block | never used ...
 *                    overrun            after free    underrun              overrun
 */

struct bad_access {
    enum mymalloc_error_kind kind; /* MYMALLOC_BAD_READ or MYMALLOC_BAD_WRITE */
    uintptr_t address;
    size_t size;
};

/* The live block on one side of an access, and how many bytes lie between the two. Both are NONE if
 * that side has no live block. */
struct neighbour {
    size_t start, distance;
};

static bool is_live_at(const struct mymalloc_heap *heap, size_t start)
{
    return start < limit_of(heap) && blocks_state(heap, start) == STATE_LIVE;
}

/* The live block that an access may overrun. `extent` is the block or run nearest to the access. */
static struct neighbour neighbour_before(const struct mymalloc_heap *heap, struct extent extent,
                                         uintptr_t address)
{
    struct neighbour before = {NONE, NONE};
    size_t start = extent.start;
    if (!is_live_at(heap, start) || address < (uintptr_t)payload_at(heap, start))
        start = start != 0 ? index_start_of(&heap->index, start - 1) : NONE;
    if (!is_live_at(heap, start)) return before;
    const uintptr_t end =
        (uintptr_t)payload_at(heap, start) + blocks_size(heap, blocks_extent(heap, start));
    before.start = start;
    before.distance = (size_t)(address - SMALLER(address, end));
    return before;
}

/* The live block that an access may underrun. `extent` is the block or run nearest to the access. */
static struct neighbour neighbour_after(const struct mymalloc_heap *heap, struct extent extent,
                                        const struct bad_access *access)
{
    struct neighbour after = {NONE, NONE};
    const bool is_in_header = access->address < (uintptr_t)payload_at(heap, extent.start);
    const size_t start = is_in_header ? extent.start : extent.end;
    if (!is_live_at(heap, start)) return after;
    const size_t ahead = (size_t)((uintptr_t)payload_at(heap, start) - access->address);
    after.start = start;
    after.distance = ahead - SMALLER(ahead, access->size);
    return after;
}

/* Names the nearer neighbour in a report. If one load or store touches both, the other gets a note. */
static void describe_nearer(const struct mymalloc_heap *heap, struct neighbour before,
                            struct neighbour after, struct mymalloc_error *error)
{
    const size_t start = after.distance < before.distance ? after.start : before.start;
    const struct extent block = blocks_extent(heap, start);
    error->freed_file = NULL;
    error->freed_line = 0;
    error->block = payload_at(heap, start);
    damage_blame(heap, start, error);
    error->size_is_bound = error->size < capacity_of(block) && padding_length(heap, block) == 0;

    if (after.distance != 0 || before.distance != 0 || error->access_size > 8) return;
    const struct call_site origin = blocks_origin(heap, after.start);
    error->next_block = payload_at(heap, after.start);
    error->next_file = origin.file;
    error->next_line = origin.line;
}

/* Whether an access to free memory is more likely a use after free than an overrun or underrun of a
 * neighbour. `freed` is the freed block that is remembered there, or NULL. */
static bool seems_after_free(const struct mymalloc_heap *heap, struct extent run, const void *freed,
                             struct neighbour before, struct neighbour after)
{
    enum { NEAR_BEFORE = 16, NEAR_AFTER = 8 };
    if (freed == NULL) return after.distance >= NEAR_AFTER;
    const bool is_reused = offset_of_payload(heap, freed) < run.start;
    return !is_reused || before.distance >= NEAR_BEFORE;
}

/* Fills in the report of an access that starts in `heap` or just beside it. */
static void describe_access(const struct mymalloc_heap *heap, const struct bad_access *access,
                            struct mymalloc_error *error)
{
    const uintptr_t base = (uintptr_t)memory_of(heap)->base;
    const size_t offset = (size_t)(access->address - SMALLER(access->address, base));
    const struct extent extent =
        blocks_extent(heap, index_start_of(&heap->index, SMALLER(offset, limit_of(heap) - 1)));
    const struct neighbour before = neighbour_before(heap, extent, access->address);
    const struct neighbour after = neighbour_after(heap, extent, access);
    const void *pointer = (const void *)access->address; /* NOLINT(performance-no-int-to-ptr) */

    report_begin(error, access->kind);
    error->access_size = access->size;
    const void *freed = quarantine_describe(allocator_quarantine(), pointer, 0, error);
    const bool was_used = !is_live_at(heap, extent.start) && offset >= extent.start + HEADER &&
                          offset < (size_t)heap->high_water;
    error->is_freed = (before.start == NONE && after.start == NONE) ||
                      (was_used && seems_after_free(heap, extent, freed, before, after));
    if (error->is_freed)
        error->block = freed != NULL ? freed : pointer;
    else
        describe_nearer(heap, before, after, error);
    error->offset = (ptrdiff_t)(access->address - (uintptr_t)error->block);
}

/* A bad access by the handler itself is counted, but doesn't call the handler again. */
static PER_THREAD bool is_reporting_access;

/* Looks the access up once more, since the heap may have changed, and reports it. This is apart from
 * is_bad_access() so that a correct access needs no stack for a report. */
NOINLINE static void report_bad_access(const struct bad_access *access, struct call_site site)
{
    struct mymalloc_error error;
    report_handler *handler = NULL;
    BEGIN_LOOKUP();
    const struct mymalloc_heap *heap = heap_misused(access->address, access->size);
    if (heap != NULL) {
        describe_access(heap, access, &error);
        handler = report_prepare(allocator_heap(), &error, site);
    }
    END_LOOKUP();
    if (heap == NULL || is_reporting_access) return;
    is_reporting_access = true;
    report_deliver(&error, handler);
    is_reporting_access = false;
}

/* ---- The three steps together ---- */

static bool is_allowed(uintptr_t address, size_t size)
{
    return search_cache(address, size) || !is_bad_access(address, size);
}

void access_check(enum mymalloc_error_kind kind, const void *bytes, size_t size,
                  const struct libc_call *call)
{
    const struct bad_access access = {kind, (uintptr_t)bytes, size};
    if (is_cached(access.address, size) || is_allowed(access.address, size)) return;
    report_bad_access(&access, site_of_caller(call->function, call->return_address));
}

/* The slow path of a load or store in the program's own code. */
NOINLINE static void check_uncached(uintptr_t address, size_t size, enum mymalloc_error_kind kind,
                                    const void *return_address)
{
    if (is_allowed(address, size)) return;
    const struct bad_access access = {kind, address, size};
    report_bad_access(&access, site_of_caller(NULL, return_address));
}

/* ---- What the compiler calls ---- */

#define COMPILER_HOOK(name, parameters)                            \
    EXTERN_C UNCHECKED __attribute__((used)) void name parameters; \
    void name parameters

/* The name lacks _noabort under -fno-sanitize-recover. The access goes ahead all the same. */
#define ACCESS_HOOK(name, parameters, size, kind)                             \
    COMPILER_HOOK(name##_noabort, parameters)                                 \
    {                                                                         \
        if (!is_cached((uintptr_t)address, size))                             \
            check_uncached((uintptr_t)address, size, kind, RETURN_ADDRESS()); \
    }                                                                         \
    SAME_FUNCTION(name, name##_noabort)

#define ACCESS_HOOKS(width, parameters, size)                             \
    ACCESS_HOOK(__asan_load##width, parameters, size, MYMALLOC_BAD_READ); \
    ACCESS_HOOK(__asan_store##width, parameters, size, MYMALLOC_BAD_WRITE)

ACCESS_HOOKS(1, (void *address), 1);
ACCESS_HOOKS(2, (void *address), 2);
ACCESS_HOOKS(4, (void *address), 4);
ACCESS_HOOKS(8, (void *address), 8);
ACCESS_HOOKS(16, (void *address), 16);
ACCESS_HOOKS(N, (void *address, ptrdiff_t size), (size_t)size);

/* Called before longjmp or throw, by which a handler may leave. */
COMPILER_HOOK(__asan_handle_no_return, (void)) { is_reporting_access = false; }

/* Called around C++'s global constructors. */
COMPILER_HOOK(__asan_before_dynamic_init, (const void *file)) { (void)file; }
COMPILER_HOOK(__asan_after_dynamic_init, (void)) {}

/* Code that sees a sanitizer, such as libc++'s vector and deque, marks parts of its blocks as unused.
 * Keeping those marks would take shadow memory, so the whole block stays allowed. */
#define IGNORED __attribute__((unused))
REPLACEABLE(void, __asan_poison_memory_region,
            (IGNORED const volatile void *bytes, IGNORED size_t size))
{
}
REPLACEABLE(void, __asan_unpoison_memory_region,
            (IGNORED const volatile void *bytes, IGNORED size_t size))
{
}
REPLACEABLE(void, __sanitizer_annotate_contiguous_container,
            (IGNORED const void *start, IGNORED const void *end, IGNORED const void *old_end,
             IGNORED const void *new_end))
{
}
REPLACEABLE(void, __sanitizer_annotate_double_ended_contiguous_container,
            (IGNORED const void *start, IGNORED const void *end, IGNORED const void *old_start,
             IGNORED const void *old_end, IGNORED const void *new_start,
             IGNORED const void *new_end))
{
}

#endif

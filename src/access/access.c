#include "access.h"

#include "../api/api.h"
#include "../heap/diagnose.h"
#include "../heap/heap.h"
#include "../platform/lock.h"
#include "../report/report.h"

/* Keeps the heap still for one look-up, whose own accesses are not checked. FREEZE() and THAW() stand as a pair in one scope.
 *
 * Firmware can't take the lock for that: an access may be in an interrupt handler, or in the very kernel
 * that provides the lock. On one core it is enough to mask interrupts.
 */

#if MYMALLOC_CHECK_ACCESS

#if MYMALLOC_HOSTED
#define FREEZE()           \
    sanitizer_look_away(); \
    LOCK()
#define THAW() \
    UNLOCK();  \
    sanitizer_look_again()

#elif defined(__ARM_ARCH_PROFILE) && __ARM_ARCH_PROFILE == 'M'
#define FREEZE()                                                                    \
    uint32_t was_masked = 0;                                                        \
    __asm__ volatile("mrs %0, primask\n\tcpsid i" : "=r"(was_masked) : : "memory"); \
    sanitizer_look_away()
#define THAW()              \
    sanitizer_look_again(); \
    __asm__ volatile("msr primask, %0" : : "r"(was_masked) : "memory")

#elif !defined(MYMALLOC_LOCK) && !MYMALLOC_REPLACE /* so nothing that can interrupt us allocates */
#define FREEZE() sanitizer_look_away()
#define THAW() sanitizer_look_again()

#else
#error "MYMALLOC_CHECK_ACCESS in firmware that has a lock needs a Cortex-M, to mask interrupts"
#endif

#endif

/* Says which block a bad access was meant for. Only its address is known, so this is a judgement:
 *
 *     | live block | padding | header | freed block     | header | live block | never used ...
 *                    overrun          after free       underrun              overrun
 */

#if MYMALLOC_CHECK_ACCESS

struct access {
    enum mymalloc_error_kind kind; /* MYMALLOC_BAD_READ or MYMALLOC_BAD_WRITE, should it be bad */
    uintptr_t address;
    size_t size;
};

/* Fills in a whole report. The access starts in `heap` or just beside it. */
INTERNAL void culprit_describe(const struct mymalloc_heap *heap,
                               const struct quarantine *quarantine, const struct access *access,
                               struct mymalloc_error *error);

#endif

#if MYMALLOC_CHECK_ACCESS

/* A live block on one side of an access, and how many bytes lie between them. Both are NONE if there
 * is none. */
struct suspect {
    size_t start, distance;
};

static bool is_live_at(const struct mymalloc_heap *heap, size_t start)
{
    return start < limit_of(heap) && blocks_state(heap, start) == STATE_LIVE;
}

/* `extent` is the block or run in which the access starts, or the nearest to it. */
static struct suspect suspect_before(const struct mymalloc_heap *heap, struct extent extent,
                                     uintptr_t address)
{
    struct suspect suspect = {NONE, NONE};
    size_t start = extent.start;
    if (!is_live_at(heap, start) || address < (uintptr_t)payload_at(heap, start))
        start = start != 0 ? index_start_of(&heap->index, start - 1) : NONE;
    if (!is_live_at(heap, start)) return suspect;
    const uintptr_t end =
        (uintptr_t)payload_at(heap, start) + blocks_size(heap, blocks_extent(heap, start));
    suspect.start = start;
    suspect.distance = (size_t)(address - SMALLER(address, end));
    return suspect;
}

static struct suspect suspect_after(const struct mymalloc_heap *heap, struct extent extent,
                                    const struct access *access)
{
    struct suspect suspect = {NONE, NONE};
    const bool is_in_header = access->address < (uintptr_t)payload_at(heap, extent.start);
    const size_t start = is_in_header ? extent.start : extent.end;
    if (!is_live_at(heap, start)) return suspect;
    const size_t ahead = (size_t)((uintptr_t)payload_at(heap, start) - access->address);
    suspect.start = start;
    suspect.distance = ahead - SMALLER(ahead, access->size);
    return suspect;
}

/* ---- The verdicts ---- */

static void blame_live(const struct mymalloc_heap *heap, size_t start, struct mymalloc_error *error)
{
    const struct extent block = blocks_extent(heap, start);
    error->block = payload_at(heap, start);
    damage_blame(heap, start, error);
    error->size_is_bound = error->size < capacity_of(block) && padding_length(heap, block) == 0;
}

static void blame_nearer(const struct mymalloc_heap *heap, struct suspect before,
                         struct suspect after, struct mymalloc_error *error)
{
    error->freed_file = NULL;
    error->freed_line = 0;
    blame_live(heap, after.distance < before.distance ? after.start : before.start, error);
    if (after.distance != 0 || before.distance != 0 || error->access_size > 8) return;
    const struct call_site origin = blocks_origin(heap, after.start); /* it touches both */
    error->next_block = payload_at(heap, after.start);
    error->next_file = origin.file;
    error->next_line = origin.line;
}

/* Whether free memory that has been used is more likely to be reached by a stale pointer than from a
 * neighbour. `freed` is the block that the history remembers there, or NULL. */
static bool seems_stale(const struct mymalloc_heap *heap, struct extent run, const void *freed,
                        struct suspect before, struct suspect after)
{
    enum { NEAR_BEFORE = 16, NEAR_AFTER = 8 };
    if (freed == NULL) return after.distance >= NEAR_AFTER;
    const bool is_reused = offset_of_payload(heap, freed) < run.start;
    return !is_reused || before.distance >= NEAR_BEFORE;
}

void culprit_describe(const struct mymalloc_heap *heap, const struct quarantine *quarantine,
                      const struct access *access, struct mymalloc_error *error)
{
    const uintptr_t base = (uintptr_t)memory_of(heap)->base;
    const size_t offset = (size_t)(access->address - SMALLER(access->address, base));
    const struct extent extent =
        blocks_extent(heap, index_start_of(&heap->index, SMALLER(offset, limit_of(heap) - 1)));
    const struct suspect before = suspect_before(heap, extent, access->address);
    const struct suspect after = suspect_after(heap, extent, access);
    const void *pointer = (const void *)access->address; /* NOLINT(performance-no-int-to-ptr) */

    fill_bytes(error, 0, sizeof *error);
    error->kind = access->kind;
    error->access_size = access->size;
    const void *freed = quarantine_describe(quarantine, pointer, 0, error);
    const bool was_used = !is_live_at(heap, extent.start) && offset >= extent.start + HEADER &&
                          offset < (size_t)heap->high_water;
    error->is_freed = (before.start == NONE && after.start == NONE) ||
                      (was_used && seems_stale(heap, extent, freed, before, after));
    if (error->is_freed)
        error->block = freed != NULL ? freed : pointer;
    else
        blame_nearer(heap, before, after, error);
    error->offset = (ptrdiff_t)(access->address - (uintptr_t)error->block);
}

#endif

#if MYMALLOC_CHECK_ACCESS

/* Two builds would never call us, and only a name that they do call gives them away: the real
 * AddressSanitizer's, and clang's inline checks. The linker's complaint then has the cure in it. */
__asm__(".set __asan_init, MYMALLOC_CHECK_ACCESS_needs_fsanitize_kernel_address_not_address\n"
        ".set __asan_report_load1_noabort, MYMALLOC_CHECK_ACCESS_needs_the_manuals_mllvm_flags");

/* ---- What is known to be allowed ----
 *
 * Only code that has the heap to itself changes this. Any access may read it, even halfway through a
 * change. That can only let a bad access pass, since no report rests on it.
 */

struct range {
    uintptr_t start, size;
};

/* The bytes before a heap's first header that are surely no client's. */
enum { MARGIN = 16 };

enum { KNOWN_RANGES = MYMALLOC_HOSTED ? 32 : 8, HINTS = MYMALLOC_HOSTED ? 4096 : 1 };

static volatile struct {
    struct range heaps; /* from the lowest byte of any to the highest */
    struct range ranges[KNOWN_RANGES];
    unsigned char newest;
    unsigned char hints[HINTS]; /* which range last served an address like this one */
} known;

#define HINT_FOR(address) known.hints[(address) / 16 % HINTS]

static void remember_range(uintptr_t start, uintptr_t size)
{
    const unsigned char slot = (unsigned char)((known.newest + 1U) % KNOWN_RANGES);
    known.ranges[slot].start = start;
    known.ranges[slot].size = size;
    known.newest = slot;
    HINT_FOR(start) = slot;
}

#define WITHOUT_A_CALL static inline __attribute__((always_inline))

WITHOUT_A_CALL bool is_in_range(unsigned slot, uintptr_t address, size_t size)
{
    const volatile struct range *range = &known.ranges[slot % KNOWN_RANGES];
    const uintptr_t offset = address - range->start, room = range->size;
    return offset < room && size <= room - offset;
}

/* Most accesses are outside every heap, or where the hint says. */
WITHOUT_A_CALL bool is_plainly_allowed(uintptr_t address, size_t size)
{
    return address - known.heaps.start >= known.heaps.size ||
           is_in_range(HINT_FOR(address), address, size);
}

static bool is_known(uintptr_t address, size_t size)
{
    for (unsigned slot = known.newest, left = KNOWN_RANGES; left > 0; slot--, left--) {
        if (!is_in_range(slot, address, size)) continue;
        HINT_FOR(address) = (unsigned char)slot;
        return true;
    }
    return false;
}

/* ---- When not to look ---- */

/* How deep this thread is in the allocator, or in a look-up. In firmware all code shares the count, so
 * an interrupt that comes amid a call is not checked: the heap is then halfway through a change. */
static PER_THREAD volatile unsigned depth_inside;

/* Start-up code is checked too, while static memory still holds what it did before the reset. */
enum { NOT_READY = 1, READY = 0x5AFE };
static volatile unsigned readiness = NOT_READY;

/* A handler may make a bad access of its own. */
static PER_THREAD bool is_reporting_access;

/* ---- What the allocator tells us ---- */

void sanitizer_hide(void *bytes, size_t size)
{
    uintptr_t start = (uintptr_t)bytes - MARGIN, end = (uintptr_t)bytes + size;
    if (readiness == READY) {
        end = LARGER(end, known.heaps.start + known.heaps.size);
        start = SMALLER(start, known.heaps.start);
    }
    known.heaps.start = start;
    known.heaps.size = end - start;
    for (size_t i = 0; i < KNOWN_RANGES; i++) known.ranges[i].size = 0;
    readiness = READY;
}

void sanitizer_new(void *block, size_t size) { remember_range((uintptr_t)block, size); }

void sanitizer_freed(void *block, size_t capacity)
{
    (void)capacity;
    for (size_t i = 0; i < KNOWN_RANGES; i++)
        if (known.ranges[i].start == (uintptr_t)block) known.ranges[i].size = 0;
}

void sanitizer_resized(void *block, size_t old_size, size_t size)
{
    sanitizer_freed(block, old_size);
    sanitizer_new(block, size);
}

void sanitizer_initialised(void *bytes, size_t size) { (void)bytes, (void)size; }
void sanitizer_look_away(void) { depth_inside = depth_inside + 1; }
void sanitizer_look_again(void) { depth_inside = depth_inside - 1; }

/* ---- Looking up, with the heap frozen ---- */

/* The heap that an address is in or beside. If there is none, the gap between heaps is remembered. */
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
    remember_range(gap_start, gap_end - gap_start);
    return NULL;
}

/* The heap in which the access is bad, or NULL if it is allowed. */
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
    remember_range(payload, room);
    return NULL;
}

/* ---- Checking ---- */

/* It is apart so that a right access needs no stack for a report. The heap may have changed meanwhile. */
RARE static void report_access(const struct access *access, struct call_site site)
{
    struct mymalloc_error error;
    report_handler *handler = NULL;
    FREEZE();
    const struct mymalloc_heap *heap = heap_misused(access->address, access->size);
    if (heap != NULL) {
        culprit_describe(heap, allocator_quarantine(), access, &error);
        handler = report_prepare(allocator_heap(), &error, site);
    }
    THAW();
    if (heap == NULL || is_reporting_access) return;
    is_reporting_access = true;
    report_deliver(&error, handler);
    is_reporting_access = false;
}

RARE static bool is_bad(uintptr_t address, size_t size)
{
    if (depth_inside != 0 || readiness != READY || size == 0) return false;
    if (MYMALLOC_HOSTED && lock_is_inside()) return false; /* a signal came as it took the lock */
    FREEZE();
    const bool is_misuse = heap_misused(address, size) != NULL;
    THAW();
    return is_misuse;
}

static bool is_allowed(uintptr_t address, size_t size)
{
    return is_known(address, size) || !is_bad(address, size);
}

void access_check(enum mymalloc_error_kind kind, const void *bytes, size_t size,
                  const struct string_call *call)
{
    const struct access access = {kind, (uintptr_t)bytes, size};
    if (is_plainly_allowed(access.address, size) || is_allowed(access.address, size)) return;
    report_access(&access, site_of_caller(call->function, call->return_address));
}

RARE static void check_further(uintptr_t address, size_t size, enum mymalloc_error_kind kind,
                               const void *return_address)
{
    if (is_allowed(address, size)) return;
    const struct access access = {kind, address, size};
    report_access(&access, site_of_caller(NULL, return_address));
}

/* ---- What the compiler calls ---- */

#define COMPILERS_CALL(name, parameters)                           \
    EXTERN_C UNCHECKED __attribute__((used)) void name parameters; \
    void name parameters

#define CHECK_CODE(size, kind)                         \
    if (!is_plainly_allowed((uintptr_t)address, size)) \
    check_further((uintptr_t)address, size, kind, RETURN_ADDRESS())

#define LOAD_AND_STORE(suffix, parameters, size)               \
    COMPILERS_CALL(__asan_load##suffix##_noabort, parameters)  \
    {                                                          \
        CHECK_CODE(size, MYMALLOC_BAD_READ);                   \
    }                                                          \
    COMPILERS_CALL(__asan_store##suffix##_noabort, parameters) \
    {                                                          \
        CHECK_CODE(size, MYMALLOC_BAD_WRITE);                  \
    }

LOAD_AND_STORE(1, (void *address), 1)
LOAD_AND_STORE(2, (void *address), 2)
LOAD_AND_STORE(4, (void *address), 4)
LOAD_AND_STORE(8, (void *address), 8)
LOAD_AND_STORE(16, (void *address), 16)
LOAD_AND_STORE(N, (void *address, ptrdiff_t size), (size_t)size)

/* Before longjmp or throw, by which a handler may leave. */
COMPILERS_CALL(__asan_handle_no_return, (void)) { is_reporting_access = false; }

/* Around C++'s global constructors. */
COMPILERS_CALL(__asan_before_dynamic_init, (const void *file)) { (void)file; }
COMPILERS_CALL(__asan_after_dynamic_init, (void)) {}

#endif

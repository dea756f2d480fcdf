#include "access.h"

#if MYMALLOC_CHECK_ACCESS
#include "../allocator.h"
#include "../heap/banks.h"
#include "../heap/blocks.h"
#include "../report/report.h"
#include "culprit.h"
#include "freeze.h"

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
    const unsigned char place = (unsigned char)((known.newest + 1U) % KNOWN_RANGES);
    known.ranges[place].start = start;
    known.ranges[place].size = size;
    known.newest = place;
    HINT_FOR(start) = place;
}

#define WITHOUT_A_CALL static inline __attribute__((always_inline))

WITHOUT_A_CALL bool is_in_range(unsigned place, uintptr_t address, size_t size)
{
    const volatile struct range *range = &known.ranges[place % KNOWN_RANGES];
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
    for (unsigned place = known.newest, left = KNOWN_RANGES; left > 0; place--, left--) {
        if (!is_in_range(place, address, size)) continue;
        HINT_FOR(address) = (unsigned char)place;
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
        const uintptr_t base = (uintptr_t)arena_of(heap)->base;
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
    const uintptr_t offset = address - (uintptr_t)arena_of(heap)->base;
    if (offset >= limit_of(heap)) return heap;
    const size_t start = engine_start_of(&heap->engine, (size_t)offset);
    if (blocks_state(heap, start) != STATE_LIVE) return heap;

    const uintptr_t payload = (uintptr_t)payload_at(heap, start);
    const size_t room = blocks_size(heap, blocks_extent(heap, start));
    if (address - payload >= room || size > room - (address - payload)) return heap;
    remember_range(payload, room);
    return NULL;
}

/* ---- Checking ---- */

/* It is apart so that a right access needs no stack for a report. The heap may have changed meanwhile. */
RARE static void report_access(const struct access *access, struct place place)
{
    struct mymalloc_error error;
    report_handler *handler = NULL;
    FREEZE();
    const struct mymalloc_heap *heap = heap_misused(access->address, access->size);
    if (heap != NULL) {
        culprit_describe(heap, allocator_history(), access, &error);
        handler = report_prepare(allocator_heap(), &error, place);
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
    if (MYMALLOC_HOSTED && locking_is_inside())
        return false; /* a signal came as it took the lock */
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
    report_access(&access, place_of_caller(call->function, call->return_address));
}

RARE static void check_further(uintptr_t address, size_t size, enum mymalloc_error_kind kind,
                               const void *return_address)
{
    if (is_allowed(address, size)) return;
    const struct access access = {kind, address, size};
    report_access(&access, place_of_caller(NULL, return_address));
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

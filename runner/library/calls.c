#include "calls.h"

#include "../../src/faults/faults.h"
#include "../../src/heap/blocks.h"
#include "../../src/heap/fit.h"
#include "../../src/report/report.h"
#include "paged.h"
#include "requests.h"
#include "scope.h"

#include <errno.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { JUNK_FOR_NEW = 0xA5 }; /* as the library's */
enum { MOST_CLEARED = 8192, LEAST_ZEROED_BY_SYSTEM = 4 << 20 };

/* The first try serves sizes from 1 to this. It is 0 if fail_at or debug=1 has to see every request. */
static size_t most_for_first_try;

void calls_start(void)
{
    requests_start();
    if (scope_options()->fail_at == 0 && !scope_options()->debug)
        most_for_first_try = REQUESTS_LARGE - 1;
}

/* ---- New blocks ---- */

/* Reused memory still holds the pointers of the blocks that were there, and those would hide leaks.
 * Only the start is cleared, to bound the cost. */
static void *clear_from(void *block, size_t start, size_t size)
{
    size_t bytes = SMALLER(size - start, (size_t)MOST_CLEARED);
    __asm__(""
            : "+r"(bytes)); /* if gcc knows the bound, it uses an instruction that starts slowly */
    memset((char *)block + start, 0, bytes);
    return block;
}

/* The bytes from `start` on are new to the program. */
static void *fill_from(void *block, size_t start, size_t size)
{
    if (block == NULL || start >= size) return block;
    if (!scope_options()->debug) return clear_from(block, start, size);
    memset((char *)block + start, JUNK_FOR_NEW, size - start);
    return block;
}

static void *with_errno(void *block, int saved)
{
    errno = block != NULL ? saved : ENOMEM;
    return block;
}

RARE static void *allocate_slowly(size_t size, size_t alignment, uint32_t origin, bool is_counted)
{
    const int saved = errno;
    struct request request = {size, alignment, origin, is_counted, false};
    void *block = requests_admit(&request) ? requests_place(&request) : NULL;
    return with_errno(fill_from(block, 0, size), saved);
}

FLAT void *calls_allocate(size_t size, size_t alignment, uint32_t origin)
{
    struct home *home = homes_own_so_far();
    if (UNLIKELY(home == NULL || size - 1 >= most_for_first_try || alignment != 0))
        return allocate_slowly(size, alignment, origin, false);
    spin_lock(&home->lock);
    const bool is_counted = sample_skips(&home->sample, origins_stack(origin));
    void *block = is_counted ? homes_take(home, size, USUAL_ALIGNMENT, origin) : NULL;
    spin_unlock(&home->lock);
    if (UNLIKELY(block == NULL)) return allocate_slowly(size, 0, origin, is_counted);
    return clear_from(block, 0, size);
}

/* Pages that are given back to the system read as zero. */
static bool zero_by_system(char *block, size_t size)
{
    const size_t page = (size_t)getpagesize(), head = -(uintptr_t)block % page;
    const size_t tail = (size - head) % page;
    const int saved = errno;
    const bool is_done = madvise(block + head, size - head - tail, MADV_DONTNEED) == 0;
    errno = saved;
    memset(block, 0, head);
    memset(block + size - tail, 0, tail);
    return is_done;
}

void *calls_allocate_zeroed(size_t size, uint32_t origin)
{
    char *block = calls_allocate(size, 0, origin);
    if (block == NULL || (size <= MOST_CLEARED && !scope_options()->debug)) return block;
    if (size < LEAST_ZEROED_BY_SYSTEM || !zero_by_system(block, size)) memset(block, 0, size);
    return block;
}

/* ---- Pointers from the program ---- */

static bool bears_out(struct facts facts, struct claim claim)
{
    return origins_manner(facts.origin) == origins_manner(claim.origin) &&
           (claim.size == ANY_SIZE || claim.size == facts.size);
}

/* One try. It may fill in a report, and sets `*again` if another is worth it. */
static bool try_to_prove(const void *pointer, struct facts *facts, struct mymalloc_error *error,
                         bool *again)
{
    struct region *region = regions_at(pointer);
    struct block block;
    *again = false;
    if (region == NULL) {
        report_begin(error, REPORT_NOTHING);
        return paged_prove(pointer, facts, error);
    }

    struct home *home = region->home;
    spin_lock(&home->lock);
    const bool is_sound = regions_prove(region, &home->history, pointer, &block, facts);
    if (!is_sound) {
        *again = faults_explain_pointer(regions_heap(region), &home->history, pointer, error);
        regions_complete(error);
    }
    spin_unlock(&home->lock);
    return is_sound;
}

/* C++ puts a count before an array that has destructors, and a second base class lies within its
 * object. So the wrong delete may be given a pointer near the block. */
static bool is_near_mismatch(const struct mymalloc_error *error, struct facts *facts)
{
    struct mymalloc_error damage = {.kind = REPORT_NOTHING};
    bool again = false;
    if (error->kind != MYMALLOC_INTERIOR) return false;
    const bool is_sound =
        try_to_prove((const char *)error->block - error->offset, facts, &damage, &again);
    tell_damage(&damage);
    return is_sound && facts->origin != ORIGIN_UNKNOWN &&
           origins_family(facts->origin) != FAMILY_MALLOC;
}

/* Reports all that is wrong with a pointer, and says whether it is a block that can be freed. */
static bool examine_pointer(const void *pointer, struct claim claim, const char *function,
                            struct facts *facts)
{
    bool is_sound = false;
    for (bool again = true; again;) {
        struct mymalloc_error error; /* large, so it is cleared only when there is a fault */
        error.kind = REPORT_NOTHING;
        is_sound = try_to_prove(pointer, facts, &error, &again);
        error.function = function;
        if (error.kind != REPORT_NOTHING) claim.size = ANY_SIZE; /* an overrun can erase it */
        if (is_near_mismatch(&error, facts))
            tell_mismatch(*facts, claim, error.offset, function);
        else
            tell_error(&error, origins_stack(claim.origin));
    }
    if (is_sound && facts->origin != ORIGIN_UNKNOWN && !bears_out(*facts, claim))
        tell_mismatch(*facts, claim, 0, function);
    return is_sound;
}

size_t calls_size(const void *pointer)
{
    struct region *region = regions_at(pointer);
    if (region == NULL) return paged_size(pointer);
    spin_lock(&region->home->lock);
    const size_t size = blocks_size_at(regions_heap(region), pointer);
    spin_unlock(&region->home->lock);
    return size;
}

/* ---- free ---- */

/* False, with nothing changed, unless the block is sound. It must bear the claim out too, unless
 * that has been `examined`. */
static bool release_in(struct region *region, const void *pointer, struct claim claim,
                       bool is_examined)
{
    struct home *home = region->home;
    struct block block;
    struct facts facts;
    spin_lock(&home->lock);
    const bool is_sound = regions_prove(region, &home->history, pointer, &block, &facts) &&
                          (is_examined || bears_out(facts, claim));
    if (is_sound) {
        regions_release(region, &home->history, &block, facts, origins_stack(claim.origin));
        homes_note_freed(region, &block);
        regions_trim_if_due(region);
    }
    spin_unlock(&home->lock);
    return is_sound;
}

/* False if another thread has freed or damaged it since. */
static bool release_examined(void *pointer, struct claim claim)
{
    struct region *region = regions_at(pointer);
    if (region != NULL) return release_in(region, pointer, claim, true);
    return paged_release(pointer, origins_stack(claim.origin));
}

RARE static void release_slowly(void *pointer, struct claim claim, const char *function)
{
    const int saved = errno;
    struct facts facts;
    while (examine_pointer(pointer, claim, function, &facts) && !release_examined(pointer, claim))
        continue;
    errno = saved;
}

FLAT void calls_release(void *pointer, struct claim claim)
{
    struct region *region = regions_at(pointer);
    if (UNLIKELY(region == NULL || !release_in(region, pointer, claim, false)))
        release_slowly(pointer, claim, NULL);
}

/* ---- realloc ---- */

FLAT static void *resize_in(struct region *region, const void *pointer, struct facts wanted)
{
    struct home *home = region->home;
    struct block block;
    struct facts old;
    void *resized = NULL;
    spin_lock(&home->lock);
    if (regions_prove(region, &home->history, pointer, &block, &old)) {
        resized = regions_resize(region, &home->history, &block, old, wanted);
        homes_note_freed(region, &block);
        regions_trim_if_due(region);
    }
    spin_unlock(&home->lock);
    return resized;
}

/* Within its region, or by moving its pages; or NULL. */
static void *resize_where_it_is(void *pointer, size_t old_size, const struct request *request)
{
    struct region *region = regions_at(pointer);
    const struct facts wanted = {request->size, request->origin};
    if (region != NULL)
        return requests_wants_pages(request) ? NULL : resize_in(region, pointer, wanted);
    if (old_size < REQUESTS_LARGE || request->size < REQUESTS_LARGE) return NULL;
    return scope_options()->heap == 0 ? paged_resize(pointer, wanted) : NULL;
}

static void *resize_examined(void *pointer, size_t old_size, const struct request *request)
{
    void *resized = resize_where_it_is(pointer, old_size, request);
    if (resized != NULL) return resized;
    resized = requests_place(request);
    if (resized == NULL) return NULL;
    const struct claim claim = {ANY_SIZE, request->origin};
    memcpy(resized, pointer, SMALLER(old_size, request->size));
    if (!release_examined(pointer, claim)) release_slowly(pointer, claim, "realloc");
    return resized;
}

void *calls_resize(void *pointer, size_t size, uint32_t origin)
{
    const struct claim claim = {ANY_SIZE, origin};
    if (size == 0) {
        release_slowly(pointer, claim, "realloc");
        return NULL;
    }
    const int saved = errno;
    struct request request = {size, 0, origin, false, false};
    struct facts old;
    if (!examine_pointer(pointer, claim, "realloc", &old) || !requests_admit(&request))
        return with_errno(NULL, saved);
    return with_errno(fill_from(resize_examined(pointer, old.size, &request), old.size, size),
                      saved);
}

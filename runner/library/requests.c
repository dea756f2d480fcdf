#include "requests.h"

#include "../../src/faults/faults.h"
#include "../../src/heap/fit.h"
#include "../../src/report/report.h"
#include "paged.h"
#include "print.h"
#include "scope.h"
#include "tell.h"

static struct region *measured_region;
static bool has_gone_elsewhere;

bool requests_was_all_in_heap(void)
{
    return !__atomic_load_n(&has_gone_elsewhere, __ATOMIC_RELAXED);
}
struct region *requests_measured(void) { return measured_region; }

static bool has_only_one_heap(void)
{
    return measured_region != NULL && scope_options()->heap != 0;
}

/* Without heap= it is the largest that the system will give, but leaves most of a limit free. */
static void open_measured_heap(struct home *home)
{
    size_t size = (size_t)scope_options()->heap;
    if (size != 0 && (measured_region = homes_add(home, size)) == NULL) {
        print_unchecked("the heap's size is not limited: ", "the system has no room for heap=");
        report_note_fault();
    }
    for (size = LARGEST_HEAP; measured_region == NULL && size >= SMALLEST_HEAP; size /= 2)
        if (size <= areas_limit() / 4) measured_region = homes_add(home, size);
    if (measured_region == NULL) return;
    measured_region->trim_at = SIZE_MAX; /* that would change its figures */
    history_set_heap_size(&home->history, limit_of(regions_heap(measured_region)));
}

void requests_start(void)
{
    homes_start(scope_is_measured(), scope_options()->debug);
    if (scope_guard() != GUARD_NONE) sample_start(program_detail());
    if (scope_is_measured()) open_measured_heap(homes_at(0));
}

/* ---- Counting ---- */

static bool is_refused(void)
{
    static size_t so_far;
    const uint64_t refused = scope_options()->fail_at;
    return refused != 0 && __atomic_add_fetch(&so_far, 1, __ATOMIC_RELAXED) == refused;
}

static void tell_of_request(enum mymalloc_error_kind kind, const struct request *request)
{
    struct mymalloc_error error = {.kind = kind, .size = request->size};
    tell_error(&error, origins_stack(request->origin));
}

bool requests_admit(struct request *request)
{
    if (request->is_counted) return true;
    request->is_counted = true;
    if (request->size == 0 && scope_options()->pedantic)
        tell_of_request(MYMALLOC_ZERO_SIZE, request);
    struct home *home = homes_own();
    spin_lock(&home->lock);
    request->is_guarded = sample_chooses(&home->sample, origins_stack(request->origin));
    spin_unlock(&home->lock);
    if (!is_refused()) return true;
    tell_of_request(MYMALLOC_FAIL_AT, request);
    return false;
}

/* ---- Pages ---- */

static bool is_large(const struct request *request)
{
    return request->size >= REQUESTS_LARGE || request->alignment >= REQUESTS_LARGE;
}

bool requests_wants_pages(const struct request *request)
{
    return request->is_guarded || (is_large(request) && measured_region == NULL);
}

/* Under heap=, a guard must not get a request more than the heap could ever give. */
static void *take_pages(const struct request *request)
{
    if (has_only_one_heap() && request->size >= limit_of(regions_heap(measured_region)))
        return NULL;
    const size_t least = scope_guard() == GUARD_EXACT ? 1 : ALIGN;
    return paged_allocate((struct paged_request){.size = request->size,
                                                 .alignment = LARGER(request->alignment, least),
                                                 .origin = request->origin,
                                                 .at_start = scope_guard() == GUARD_BEFORE,
                                                 .is_optional = !is_large(request)});
}

/* ---- Heaps ---- */

/* One try, with the lock held. It may fill in a report, and returns true for another try. */
static bool try_home(struct home *home, const struct request *request, void **block,
                     struct mymalloc_error *error)
{
    const size_t size = request->size;
    const size_t align = fit_alignment(size, request->alignment);
    if (size < LARGEST_HEAP) *block = homes_take(home, size, align, request->origin);
    if (*block != NULL) return false;
    struct region *blamed =
        has_only_one_heap() ? measured_region : homes_find_obstacle(home, size, align);
    if (blamed == NULL) return false;
    const bool again =
        faults_explain_request(regions_heap(blamed), &home->history, size, align, error);
    regions_complete(error);
    return again;
}

static void *take_from_home(struct home *home, const struct request *request)
{
    void *block = NULL;
    for (bool again = true; again;) {
        struct mymalloc_error error; /* large, so it is cleared only when there is a fault */
        error.kind = REPORT_NOTHING;
        spin_lock(&home->lock);
        again = try_home(home, request, &block, &error);
        spin_unlock(&home->lock);
        tell_error(&error, origins_stack(request->origin));
    }
    return block;
}

static void *take_from_new_region(struct home *home, const struct request *request)
{
    if (request->size >= LARGEST_HEAP || request->alignment >= LARGEST_HEAP) return NULL;
    spin_lock(&home->lock);
    const bool has_grown = homes_grow(home, request->size + 2 * request->alignment);
    spin_unlock(&home->lock);
    return has_grown ? take_from_home(home, request) : NULL;
}

/* ---- Anywhere ---- */

static void *take_new_memory(const struct request *request)
{
    void *block = is_large(request) ? take_pages(request) : NULL;
    return block != NULL ? block : take_from_new_region(homes_own(), request);
}

/* False if there was nothing to give. */
static bool give_memory_back(void)
{
    bool has_given = paged_forget_freed();
    for (size_t i = 0; homes_at(i) != NULL; i++) {
        spin_lock(&homes_at(i)->lock);
        if (homes_shrink(homes_at(i))) has_given = true;
        spin_unlock(&homes_at(i)->lock);
    }
    return has_given;
}

static void *find_memory(const struct request *request)
{
    void *block = requests_wants_pages(request) ? take_pages(request) : NULL;
    if (block == NULL) block = take_from_home(homes_own(), request);
    if (block != NULL || has_only_one_heap()) return block;

    block = take_new_memory(request);
    if (block == NULL && request->size <= PTRDIFF_MAX && give_memory_back())
        block = take_new_memory(request);
    for (size_t i = 0; block == NULL && homes_at(i) != NULL; i++)
        block = take_from_home(homes_at(i), request);
    if (block == NULL) tell_of_request(MYMALLOC_NO_MEMORY, request);
    return block;
}

void *requests_place(const struct request *request)
{
    void *block = find_memory(request);
    if (block != NULL && measured_region != NULL && regions_at(block) != measured_region)
        __atomic_store_n(&has_gone_elsewhere, true, __ATOMIC_RELAXED);
    return block;
}

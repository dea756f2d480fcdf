/* The slow path takes the same steps as the fast one, and if they fail it asks why. Where the answer is
 * damage that has been repaired, it reports that and tries again.
 *
 * It also serves the other heaps: a bank, which is memory given to mymalloc_add_memory, and an owned
 * heap, which mymalloc_heap_init makes for its caller alone.
 */
#include "api.h"

#include "../heap/diagnose.h"
#include "../platform/lock.h"
#include "../report/options_in_force.h"
#include "../report/report.h"
#include "../report/trace.h"

/* ---- Try, report, and try again ---- */

void allocator_start_for(const struct mymalloc_heap *heap)
{
    if (MYMALLOC_HOSTED || heap == allocator_heap()) allocator_start();
}

void *allocator_run(attempt *try_it, struct mymalloc_heap *heap, struct call_site site,
                    const void *pointer, size_t size, const struct alignment *alignment)
{
    struct call call = {heap, pointer, site, size, alignment, NULL, false, false};
    for (bool again = true; again; call.is_retry = true) {
        struct mymalloc_error error;
        error.kind = REPORT_NOTHING;
        LOCK();
        allocator_start_for(heap);
        again = try_it(&call, &error);
        UNLOCK();
        /* A call on an owned heap may find a write after free, but only malloc's blocks are held. */
        const bool is_mains = HAS_QUARANTINE && error.kind == MYMALLOC_WRITE_AFTER_FREE;
        if (error.kind != REPORT_NOTHING)
            report_send(is_mains ? allocator_heap() : heap, &error, call.site);
    }
    return call.result;
}

/* ---- Counting requests, for fail_at. The main heap's count takes in every heap's. ---- */

static size_t
    until_refusal; /* how many more requests there are to be, up to the one that is refused */

void allocator_fail_at(size_t n)
{
    const bool sees_every_call = n != 0 || settings_is_pedantic() ||
                                 quarantine_is_debugging(allocator_quarantine()) || SETTING(trace);
    until_refusal = n;
    allocator_set_fast(!sees_every_call);
}

bool allocator_admit(struct call *call, struct mymalloc_error *error)
{
    if (call->is_counted) return true;
    call->is_counted = true;
    if (call->heap != allocator_heap()) call->heap->requests++;
    allocator_heap()->requests++;
    if (until_refusal == 0 || --until_refusal != 0) return true;

    allocator_fail_at(0);
    call->heap->failures++;
    report_begin(error, MYMALLOC_FAIL_AT);
    error->size = call->size;
    return false;
}

/* ---- malloc ---- */

void *allocator_take_anywhere(struct mymalloc_heap *heap, const struct quarantine *quarantine,
                              size_t size, struct call_site site, const struct alignment *alignment)
{
    for (; heap != NULL; heap = banks_next(heap)) {
        void *payload = size < limit_of(heap) ? allocator_take(heap, size, site, alignment) : NULL;
        if (payload != NULL) quarantine_fill_new(quarantine, heap, payload, 0);
        if (payload != NULL || diagnose_is_obstructed(heap, size, alignment)) return payload;
    }
    return NULL;
}

bool allocator_try_malloc(struct call *call, struct mymalloc_error *error)
{
    struct mymalloc_heap *heap = call->heap;
    struct quarantine *quarantine = allocator_quarantine();
    if (call->size == 0 && !call->is_retry && settings_is_pedantic()) {
        report_begin(error, MYMALLOC_ZERO_SIZE);
        return true;
    }
    if (!header_has_magic(memory_of(heap))) return diagnose_header(heap, quarantine, 0, error);
    if (!allocator_admit(call, error)) return false;
    call->result =
        allocator_take_anywhere(heap, quarantine, call->size, call->site, call->alignment);
    if (call->result != NULL) return false;
    return diagnose_request(heap, quarantine, call->size, call->alignment, error);
}

NOINLINE void *allocator_malloc(struct mymalloc_heap *heap, size_t size, struct call_site site,
                                const struct alignment *alignment)
{
    void *payload = allocator_run(allocator_try_malloc, heap, site, NULL, size, alignment);
    TRACE_CALL(TRACED_MALLOC, heap, NULL, size, payload, site);
    if (payload == NULL) SET_ERRNO(ENOMEM);
    return payload;
}

/* ---- free ---- */

void allocator_release(struct mymalloc_heap *heap, struct quarantine *quarantine,
                       const struct block *block, struct call_site site)
{
    if (quarantine_is_debugging(quarantine))
        quarantine_hold(quarantine, heap, block, site);
    else
        allocator_give(heap, quarantine, block, site);
}

static bool try_free(struct call *call, struct mymalloc_error *error)
{
    if (call->pointer == NULL) {
        if (settings_is_pedantic()) report_begin(error, MYMALLOC_FREE_NULL);
        return false;
    }
    struct mymalloc_heap *holder = banks_holding(call->heap, call->pointer);
    struct quarantine *quarantine = allocator_quarantine();
    struct block block;
    if (!quarantine_make_room(quarantine) || !heap_validate(holder, call->pointer, &block))
        return diagnose_pointer(holder, quarantine, call->pointer, error);
    allocator_release(holder, quarantine, &block, call->site);
    return false;
}

NOINLINE void allocator_free(struct mymalloc_heap *heap, const void *pointer, struct call_site site)
{
    (void)allocator_run(try_free, heap, site, pointer, 0, NULL);
    TRACE_CALL(TRACED_FREE, heap, pointer, 0, NULL, site);
}

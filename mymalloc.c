/* malloc and free on a static array, at three bytes a block.
 *
 *     myblock:  | magic | size size use | payload ... | size size use | payload ... | ... |
 *               0       2               5                                                4096
 *
 * 1. Every block has a header that gives its size, and says whether it is free: a hole.
 * 2. malloc finds the lowest run of holes that fits, splits off what it does not need, and hands it out.
 * 3. free proves that it was given a block, and merges that with the holes after it. The header of a
 *    hole before it is left until a malloc needs that run.
 *
 *     p = malloc(10):  | 6d a3 | 0d 00 use | 10 bytes, 3 of padding | eb 0f 00 | a hole of 4075 |
 *     free(p):         | 6d a3 | fb 0f 00  | a hole of 4091                                   |
 *
 * Each call makes a first try, which nearly always succeeds. If not, it takes the slow path, which
 * finds out why and reports it.
 *
 * Each step is named for the module in src/ that does it: heap_split is in src/heap/heap.c, and heap.h
 * says what it promises. src/header/layout.h draws the words for a block's sizes, such as "need".
 * src/modules.c lists the modules, so that the library compiles as this one file.
 */
#define MYMALLOC_JOINED
#include "src/platform/features.h" /* Not found? Use the two-file copy: make dist. */

#include "mymalloc.h"

#include "src/api/api.h"
#include "src/heap/block.h"
#include "src/heap/diagnose.h"
#include "src/heap/heap.h"
#include "src/platform/lock.h"
#include "src/report/options_in_force.h"
#include "src/report/report.h"

/* ---- myblock ---- */

/* The first payload has to be aligned, but C can align an array's first byte and not its sixth. So
 * myblock lies in a frame, with padding before it, and a guard after it for the last block's overruns. */
static ALIGNED(ALIGN) union {
    unsigned char bytes[START_PADDING + (MYMALLOC_HEAP_SIZE) + GUARD];
    FALLBACK_ALIGNMENT
} myblock_frame IN_CHOSEN_SECTION;

static unsigned char *const myblock = myblock_frame.bytes + START_PADDING;

static struct linked_heap main_heap;      /* where myblock's tables are, and its totals */
static struct quarantine main_quarantine; /* the last blocks to be freed */

/* ---- The magic number ----
 *
 * It marks a heap that is laid out, and every malloc looks at it.
 *
 *     missing at the first call     the heap is laid out
 *     there at the first call       the same: it has outlived a reset, and the blocks behind it are stale
 *     missing later                 a stray write, which the slow path reports and undoes
 */
INLINE bool has_magic(const struct mymalloc_heap *heap)
{
    return header_has_magic(memory_of(heap));
}

RARE static void lay_out_heap(void)
{
    start_main_heap(&main_heap.heap, &main_quarantine, myblock);
    allocator_fail_at(settings_fail_at());
    allocator_has_started();
}

bool allocator_is_started(void) { return limit_of(&main_heap.heap) != 0; }

void allocator_start(void)
{
    if (UNLIKELY(!allocator_is_started())) lay_out_heap();
}

/* ---- malloc: find, split, hand out ---- */

void *allocator_take(struct mymalloc_heap *heap, size_t size, size_t align, struct call_site site)
{
    const size_t need = need_for(size);
    struct extent run, block;
    /* With MYMALLOC_QUICK, a freed block of this size may be waiting on a list. */
    if (align != USUAL_ALIGNMENT || !quick_take(heap, need, &block)) {
        const size_t start = fit_find(heap, need, align, &run);
        if (UNLIKELY(is_empty(run) || !index_is_intact_run(&heap->index, run))) return NULL;
        block = heap_split(heap, run, start, need);
    }
    return heap_hand_out(heap, block, size, site);
}

/* The first try serves sizes from 1 to this. It is 0 while fail_at or debug=1 has to see every request. */
static size_t fast_path_sizes;

void *mymalloc(size_t size, const char *file, int line)
{
    void *payload = NULL;
    LOCK();
    allocator_start();
    if (has_magic(&main_heap.heap) && size != 0 && size <= fast_path_sizes)
        payload = allocator_take(&main_heap.heap, size, USUAL_ALIGNMENT, site_at(file, line));
    if (payload != NULL) main_heap.heap.requests++;
    UNLOCK();
    if (UNLIKELY(payload == NULL))
        return allocator_malloc(&main_heap.heap, size, USUAL_ALIGNMENT, site_at(file, line));
    return payload;
}

/* ---- free: prove, merge ---- */

void allocator_release(struct mymalloc_heap *heap, struct quarantine *quarantine,
                       const struct block *block, struct call_site site)
{
    quarantine_record(quarantine, heap, block, site); /* for the report of a second free */
    heap_take_back(heap, block);
    /* debug=1 and MYMALLOC_QUICK each put the merge off. */
    if (quarantine_hold(quarantine, heap, block->extent) || quick_add(heap, block->extent)) return;
    (void)heap_merge(heap, block->extent);
}

bool allocator_give(struct mymalloc_heap *heap, struct quarantine *quarantine, const void *pointer,
                    struct call_site site)
{
    struct block block;
    if (!quarantine_make_room(quarantine) || !heap_validate(heap, pointer, &block)) return false;
    allocator_release(heap, quarantine, &block, site);
    return true;
}

void myfree(void *block, const char *file, int line)
{
    LOCK();
    const bool is_done =
        allocator_give(&main_heap.heap, &main_quarantine, block, site_at(file, line)) ||
        (block == NULL && !settings_may_be_pedantic());
    UNLOCK();
    if (UNLIKELY(!is_done)) allocator_free(&main_heap.heap, block, site_at(file, line));
}

/* ---- The slow path ----
 *
 * It takes the same steps, and if they fail it asks why. Where the answer is damage that has been
 * repaired, it reports that and tries again. It also serves the other heaps: a bank, which is memory given
 * to mymalloc_add_memory, and an owned heap, which mymalloc_heap_init makes for its caller alone.
 */

void allocator_run(attempt *try_it, struct call *call)
{
    for (bool again = true; again; call->is_retry = true) {
        struct mymalloc_error error;
        error.kind = REPORT_NOTHING;
        LOCK();
        allocator_start_for(call->heap);
        again = try_it(call, &error);
        UNLOCK();
        /* A call on an owned heap may find a write after free, but only malloc's blocks are held. */
        const bool is_mains = error.kind == MYMALLOC_WRITE_AFTER_FREE;
        if (error.kind != REPORT_NOTHING)
            report_send(is_mains ? &main_heap.heap : call->heap, &error, call->site);
    }
}

void *allocator_take_anywhere(struct mymalloc_heap *heap, const struct quarantine *quarantine,
                              size_t size, size_t align, struct call_site site)
{
    for (; heap != NULL; heap = banks_next(heap)) {
        void *payload = size < limit_of(heap) ? allocator_take(heap, size, align, site) : NULL;
        if (payload != NULL) quarantine_fill_new(quarantine, heap, payload, 0);
        if (payload != NULL || diagnose_is_obstructed(heap, size, align)) return payload;
    }
    return NULL;
}

static bool try_malloc(struct call *call, struct mymalloc_error *error)
{
    struct mymalloc_heap *heap = call->heap;
    if (call->size == 0 && !call->is_retry && settings_is_pedantic()) {
        report_begin(error, MYMALLOC_ZERO_SIZE);
        return true;
    }
    if (!has_magic(heap)) return diagnose_header(heap, &main_quarantine, 0, error);
    if (!allocator_admit(call, error)) return false;
    call->result =
        allocator_take_anywhere(heap, &main_quarantine, call->size, call->align, call->site);
    if (call->result != NULL) return false;
    return diagnose_request(heap, &main_quarantine, call->size, call->align, error);
}

static bool try_free(struct call *call, struct mymalloc_error *error)
{
    if (call->pointer == NULL) {
        if (settings_is_pedantic()) report_begin(error, MYMALLOC_FREE_NULL);
        return false;
    }
    struct mymalloc_heap *holder = banks_holding(call->heap, call->pointer);
    if (allocator_give(holder, &main_quarantine, call->pointer, call->site)) return false;
    return diagnose_pointer(holder, &main_quarantine, call->pointer, error);
}

RARE void *allocator_malloc(struct mymalloc_heap *heap, size_t size, size_t align,
                            struct call_site site)
{
    struct call call = {heap, site, NULL, size, align, NULL, false, false};
    allocator_run(try_malloc, &call);
    if (call.result == NULL) SET_ERRNO(ENOMEM);
    return call.result;
}

RARE void allocator_free(struct mymalloc_heap *heap, const void *pointer, struct call_site site)
{
    struct call call = {heap, site, pointer, 0, USUAL_ALIGNMENT, NULL, false, false};
    allocator_run(try_free, &call);
}

/* ---- Counting requests, for fail_at. The main heap's count takes in every heap's. ---- */

static size_t until_refusal; /* how many more there are to be, up to the one that is refused */

void allocator_fail_at(size_t n)
{
    const bool is_watchful = n != 0 || quarantine_is_debugging(&main_quarantine);
    until_refusal = n;
    fast_path_sizes = is_watchful || !allocator_is_started() ? 0 : limit_of(&main_heap.heap) - 1;
}

bool allocator_admit(struct call *call, struct mymalloc_error *error)
{
    if (call->is_counted) return true;
    call->is_counted = true;
    if (call->heap != &main_heap.heap) call->heap->requests++;
    main_heap.heap.requests++;
    if (until_refusal == 0 || --until_refusal != 0) return true;

    allocator_fail_at(0);
    call->heap->failures++;
    report_begin(error, MYMALLOC_FAIL_AT);
    error->size = call->size;
    return false;
}

/* ---- For the front ends: realloc, statistics and the rest ---- */

void allocator_start_for(const struct mymalloc_heap *heap)
{
    if (MYMALLOC_HOSTED || heap == &main_heap.heap) allocator_start();
}

struct mymalloc_heap *allocator_heap(void) { return &main_heap.heap; }
struct quarantine *allocator_quarantine(void) { return &main_quarantine; }

bool allocator_overlaps_myblock(const void *memory, size_t size)
{
    return overlaps(memory, size, &myblock_frame, sizeof myblock_frame);
}

#include "src/modules.c" /* NOLINT(bugprone-suspicious-include) */

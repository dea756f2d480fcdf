/* malloc and free on a static array, at three bytes a block.
 *
 *     myblock:  | magic | size size use | payload ... | size size use | payload ... | ... |
 *               0       2               5                                                4096
 *
 * 1. Every block has a header that gives its size, and says whether it is free: a hole.
 * 2. malloc finds the lowest run of holes that fits, splits off what it does not need, and hands it out.
 * 3. free validates its pointer, and merges that block with the holes after it. The header of a hole
 *    before it is left until a malloc needs that run.
 *
 *     p = malloc(10):  | 6d a3 | 0d 00 use | 10 bytes, 3 of padding | eb 0f 00 | a hole of 4075 |
 *     free(p):         | 6d a3 | fb 0f 00  | a hole of 4091                                     |
 *
 * This file has the fast path, which nearly always succeeds. If not, the call takes the slow path, in
 * src/api/slow_path.c, which finds out why and reports it.
 *
 * The steps, such as heap_split, are in src/heap/heap.c. src/heap/heap.h says what each promises and
 * where the rest are, and src/heap/block.h draws the words for a block's sizes, such as "need".
 * src/modules.c lists every file, so that the library compiles as this one.
 */
#define MYMALLOC_JOINED
#include "src/platform/features.h" /* Not found? Use the two-file copy: make dist. */

#include "mymalloc.h"

#include "src/api/api.h"
#include "src/platform/lock.h"

/* ---- myblock ---- */

/* The first payload has to be aligned, but C can align an array's first byte and not its sixth. So
 * myblock lies in a frame, with a gap before it, and a guard after it for the last block's overruns. */
static ALIGNED(ALIGN) union {
    unsigned char bytes[START_GAP + (MYMALLOC_HEAP_SIZE) + GUARD];
    FALLBACK_ALIGNMENT
} myblock_frame IN_CHOSEN_SECTION;

static unsigned char *const myblock = myblock_frame.bytes + START_GAP;

static struct linked_heap main_heap;      /* where myblock's tables are, and its totals */
static struct quarantine main_quarantine; /* the last blocks to be freed */
static size_t fast_path_sizes;            /* it serves sizes from 1 to this; 0 closes it */

/* Returns the main heap, which has been laid out. Knowing its kind, the compiler leaves the code for the
 * other kinds out of the fast path. */
INLINE struct mymalloc_heap *started_heap(void)
{
    ASSUME(main_heap.heap.role == HEAP_MAIN && !index_is_compact(&main_heap.heap.index));
    return &main_heap.heap;
}

/* ---- malloc: find, split, hand out ---- */

INLINE void *take_from_run(struct mymalloc_heap *heap, size_t size, struct call_site site,
                           const struct alignment *alignment)
{
    struct extent run;
    const size_t need = need_for(size), start = heap_find(heap, need, alignment, &run);
    if (UNLIKELY(is_empty(run) || !index_is_intact_run(&heap->index, run))) return NULL;
    return heap_hand_out(heap, heap_split(heap, run, start, need), size, site);
}

/* Serves a request that the quick lists could not. That is seldom, so it is kept out of their way. */
NOINLINE static void *take_unlisted(struct mymalloc_heap *heap, size_t size, struct call_site site,
                                    const struct alignment *alignment)
{
    return take_from_run(heap, size, site, alignment);
}

ONE_FRAME void *allocator_take(struct mymalloc_heap *heap, size_t size, struct call_site site,
                               const struct alignment *alignment)
{
    struct extent listed;
    if (!MYMALLOC_QUICK) return take_from_run(heap, size, site, alignment);
    if (UNLIKELY(alignment != NULL || !quick_take(heap, need_for(size), &listed)))
        return take_unlisted(heap, size, site, alignment);
    return heap_hand_out(heap, listed, size, site);
}

/* The magic number marks a heap that is laid out, and every malloc looks at it. If it is missing, a stray
 * write has erased it, which the slow path reports and undoes. */
void *allocator_fast_malloc(size_t size, struct call_site site)
{
    if (UNLIKELY(size - 1 >= fast_path_sizes)) {
        allocator_start();
        if (size - 1 >= fast_path_sizes) return NULL;
    }
    ASSUME(size != 0);
    struct mymalloc_heap *heap = started_heap();
    if (UNLIKELY(!header_has_magic(memory_of(heap)))) return NULL;
    void *payload = allocator_take(heap, size, site, NULL);
    if (payload != NULL) heap->requests++;
    return payload;
}

void *mymalloc(size_t size, const char *file, int line)
{
    LOCK();
    void *payload = allocator_fast_malloc(size, site_at(file, line));
    UNLOCK();
    if (UNLIKELY(payload == NULL))
        return allocator_malloc(&main_heap.heap, size, site_at(file, line), NULL);
    return payload;
}

/* ---- free: validate, merge ---- */

void allocator_give(struct mymalloc_heap *heap, struct quarantine *quarantine,
                    const struct block *block, struct call_site site)
{
    if (!MYMALLOC_LEAN) quarantine_record(quarantine, heap, block, site); /* for a double free */
    heap_take_back(heap, block);
    if (MYMALLOC_QUICK)
        quick_free(heap, block->extent);
    else
        (void)heap_merge(heap, block->extent);
}

/* Returns false if the call has to take the slow path. */
INLINE bool fast_free(const void *pointer, struct call_site site)
{
    if (UNLIKELY(fast_path_sizes == 0)) return false;
    struct mymalloc_heap *heap = started_heap();
    struct block block;
    if (UNLIKELY(!heap_validate(heap, pointer, &block))) return pointer == NULL;
    allocator_give(heap, allocator_quarantine(), &block, site);
    return true;
}

void myfree(void *block, const char *file, int line)
{
    LOCK();
    const bool is_done = fast_free(block, site_at(file, line));
    UNLOCK();
    if (UNLIKELY(!is_done)) allocator_free(&main_heap.heap, block, site_at(file, line));
}

/* ---- The main heap, for the rest of the library ---- */

struct mymalloc_heap *allocator_heap(void) { return &main_heap.heap; }
struct quarantine *allocator_quarantine(void) { return HAS_QUARANTINE ? &main_quarantine : NULL; }
bool allocator_is_started(void) { return limit_of(&main_heap.heap) != 0; }

/* The first call lays the heap out even if the magic number is there. That has then outlived a reset,
 * and the blocks behind it are stale. */
void allocator_start(void)
{
    if (UNLIKELY(!allocator_is_started())) start_main_heap(myblock);
}

void allocator_set_fast(bool is_open)
{
    fast_path_sizes = is_open && allocator_is_started() ? limit_of(&main_heap.heap) - 1 : 0;
}

bool allocator_overlaps_myblock(const void *memory, size_t size)
{
    return overlaps(memory, size, &myblock_frame, sizeof myblock_frame);
}

#include "src/modules.c" /* NOLINT(bugprone-suspicious-include) */

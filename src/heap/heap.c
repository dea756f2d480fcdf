/* The steps that malloc and free are made of: find a run, split it, hand the block out; validate a
 * pointer, take its block back, merge it. heap.h draws the split and the merge. */
#include "heap.h"

/* ---- Finding a run ---- */

/* The smallest run that `need` fits in, the lowest among equals: first fit, over and over. */
INLINE struct extent best_fit(const struct mymalloc_heap *heap, size_t need)
{
    struct extent best = extent_of(0, 0), run = best;
    do {
        run = index_first_fit(&heap->index, run.end, need);
        if (is_empty(best) || (!is_empty(run) && span_of(run) < span_of(best))) best = run;
    } while (!is_empty(run) && run.end < limit_of(heap));
    return best;
}

/* Empties the quick lists, and returns true, if they hold too much for a request to take from `run`. */
INLINE bool stop_hoarding(struct mymalloc_heap *heap, struct extent run, size_t need)
{
    const struct extent wanted = extent_of(run.start, aligned_start(run.start, need) + need);
    if (is_empty(run) || !quick_is_hoarding(heap, wanted)) return false;
    if (!index_is_intact_run(&heap->index, run)) return false;
    sites_raise_high_water(heap, wanted.end); /* a smaller heap would fail */
    return quick_empty(heap);
}

size_t heap_find(struct mymalloc_heap *heap, size_t need, const struct alignment *alignment,
                 struct extent *run)
{
    if (alignment != NULL) return alignment->find(heap, need, alignment->bytes, run);
    do *run = MYMALLOC_BEST_FIT ? best_fit(heap, need) : index_first_fit(&heap->index, 0, need);
    while (stop_hoarding(heap, *run, need));
    return aligned_start(run->start, need);
}

/* ---- Finding a run for more than the usual alignment ---- */

/* After this many runs that only the alignment rules out, the search asks for one that can't miss. */
enum { ALIGNED_TRIES = 16 };

static size_t over_aligned_start(const struct mymalloc_heap *heap, size_t start, size_t align)
{
    size_t skipped = padding_to((size_t)(uintptr_t)payload_at(heap, start), align);
    while (skipped != 0 && skipped <= HEADER) skipped += align; /* too few for a hole */
    return start + skipped;
}

static size_t find_aligned(struct mymalloc_heap *heap, size_t need, size_t align,
                           struct extent *run)
{
    (void)quick_empty(heap); /* no list would serve the next such request */
    *run = extent_of(0, 0);
    for (int tries = 0; run->end < limit_of(heap); tries++) {
        const size_t asked = tries < ALIGNED_TRIES ? need : need + align + HEADER;
        if (asked > limit_of(heap)) break;
        *run = index_first_fit(&heap->index, run->end, asked);
        if (is_empty(*run)) return run->start;
        const size_t start = over_aligned_start(heap, run->start, align);
        if (start - run->start + need > span_of(*run)) continue;
        sites_raise_high_water(heap, run->start + asked + (asked > need ? ALIGN : 0));
        return start;
    }
    *run = extent_of(limit_of(heap), limit_of(heap));
    return run->start;
}

const struct alignment *heap_alignment(struct alignment *alignment, size_t bytes, size_t size)
{
    if (size >= LARGEST_HEAP || bytes <= alignment_for(need_for(size))) return NULL;
    alignment->bytes = bytes;
    alignment->find = find_aligned;
    return alignment;
}

/* ---- malloc ---- */

struct extent heap_split(struct mymalloc_heap *heap, struct extent run, size_t start, size_t need)
{
    const struct heap_memory *memory = memory_of(heap);
    struct extent block = extent_of(start, start + span_for(need));
    assert_that(run.start <= start && start + need <= run.end);
    if (run.end == memory->limit) sites_raise_high_water(heap, start + need);

    if (block.end + HEADER < run.end)
        header_write(memory, extent_of(block.end, run.end), USE_FREE);
    else
        block.end = run.end;
    if (UNLIKELY(start != run.start)) header_write(memory, extent_of(run.start, start), USE_FREE);
    header_set_use(memory, start, USE_HELD); /* or a compact index would see a hole here */
    index_take(&heap->index, run, block);
    return block;
}

INLINE void make_live(struct mymalloc_heap *heap, struct extent block, size_t size,
                      struct call_site site, bool has_contents)
{
    const unsigned code = sites_enter(heap, block, size, site);
    const unsigned use = code + padding_write(heap, block, size, has_contents);
    header_write(memory_of(heap), block, use);
    parity_flip(heap, block.start, use);
}

unsigned char *heap_hand_out(struct mymalloc_heap *heap, struct extent block, size_t size,
                             struct call_site site)
{
    unsigned char *payload = payload_at(heap, block.start);
    make_live(heap, block, size, site, false);
    if (heap_is_watched(heap)) sanitizer_new(payload, padding_usable_size(block, size));
    return payload;
}

/* ---- free ---- */

bool heap_validate(const struct mymalloc_heap *heap, const void *pointer, struct block *block)
{
    const uintptr_t offset = offset_of_payload(heap, pointer);
    if (UNLIKELY(!index_validate(&heap->index, offset, &block->extent))) return false;
    block->use = header_use(memory_of(heap), block->extent.start);
    if (UNLIKELY(!sites_is_live(heap, block->use))) return false;
    return padding_check(heap, block, true);
}

void heap_take_back(struct mymalloc_heap *heap, const struct block *block)
{
    sites_leave(heap, block);
    if (heap_is_watched(heap))
        sanitizer_freed(payload_at(heap, block->extent.start), capacity_of(block->extent));
}

size_t heap_merge(struct mymalloc_heap *heap, struct extent block)
{
    const size_t end = index_free(&heap->index, block);
    header_write(memory_of(heap), extent_of(block.start, end), USE_FREE);
    return end;
}

void heap_hold(struct mymalloc_heap *heap, size_t start)
{
    index_set_held(&heap->index, start, true);
    header_set_use(memory_of(heap), start, USE_HELD);
}

size_t heap_merge_held(struct mymalloc_heap *heap, struct extent block)
{
    index_set_held(&heap->index, block.start, false);
    return heap_merge(heap, block);
}

/* ---- realloc ---- */

unsigned char *heap_resize(struct mymalloc_heap *heap, const struct block *old, size_t copied,
                           struct extent room, size_t start, size_t size, struct call_site site)
{
    unsigned char *from = payload_at(heap, old->extent.start), *to = payload_at(heap, start);
    sites_leave(heap, old);
    (void)heap_merge(heap, old->extent);
    if (to != from) move_hidden(to, from, copied);
    const struct extent block = heap_split(heap, room, start, need_for(size));
    make_live(heap, block, size, site, true);

    if (heap_is_watched(heap) && to == from) {
        sanitizer_resized(to, old->size, padding_usable_size(block, size));
    } else if (heap_is_watched(heap)) {
        sanitizer_freed(from, capacity_of(old->extent));
        sanitizer_new(to, padding_usable_size(block, size));
        sanitizer_initialised(to, copied);
    }
    return to;
}

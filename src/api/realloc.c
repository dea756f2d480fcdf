#include "api.h"

#include "../heap/block.h"
#include "../heap/diagnose.h"
#include "../heap/heap.h"

/* The block, with any runs on both sides of it. */
static struct extent room_around(const struct mymalloc_heap *heap, struct extent block)
{
    const struct index *index = &heap->index;
    const bool has_after = block.end < limit_of(heap) && index_state(index, block.end) == STATE_RUN;
    return extent_of(index_run_before(index, block.start),
                     has_after ? index_end(index, block.end) : block.end);
}

static size_t damage_in(const struct mymalloc_heap *heap, struct extent room, struct extent block)
{
    const struct extent runs[] = {{room.start, block.start}, {block.end, room.end}};
    for (size_t i = 0; i < 2; i++)
        if (!is_empty(runs[i]) && !index_is_intact_run(&heap->index, runs[i])) return runs[i].start;
    return NONE;
}

size_t resize_obstacle(const struct mymalloc_heap *holder, struct extent block)
{
    return damage_in(holder, room_around(holder, block), block);
}

/* Where in that room the block can start with its new size, or NONE. */
static size_t start_in(const struct mymalloc_heap *heap, struct extent room, size_t start,
                       size_t size)
{
    if (size >= limit_of(heap)) return NONE;
    const size_t need = need_for(size);
    if (aligned_start(start, need) == start && start + need <= room.end) return start;
    return fits_in(room, need) ? aligned_start(room.start, need) : NONE;
}

/* A new block anywhere, with the old one's contents. The peak counts the bytes only once. */
static void *move_block(struct mymalloc_heap *heap, struct mymalloc_heap *holder,
                        struct quarantine *quarantine, const struct block *old, size_t size,
                        struct call_site site)
{
    unsigned char *from = payload_at(holder, old->extent.start);
    const size_t kept = SMALLER(size, old->size);
    sites_adjust(heap, -(ptrdiff_t)old->size);
    void *payload = allocator_take_anywhere(heap, quarantine, size, USUAL_ALIGNMENT, site);
    sites_adjust(heap, (ptrdiff_t)old->size);
    if (payload == NULL) return NULL;
    if (UNDER_ASAN && heap_is_watched(holder))
        sanitizer_new(from, kept); /* repaired padding is hidden */
    copy_bytes(payload, from, kept);
    allocator_release(holder, quarantine, old, site);
    return payload;
}

/* With debug=1 the block moves if it can, so that stale copies of its address show. */
void *resize_block(struct mymalloc_heap *heap, struct mymalloc_heap *holder,
                   struct quarantine *quarantine, const struct block *old, size_t size,
                   struct call_site site)
{
    const struct extent room = room_around(holder, old->extent);
    if (damage_in(holder, room, old->extent) != NONE) return NULL;
    const size_t start = start_in(holder, room, old->extent.start, size);
    if (start == NONE || quarantine_is_debugging(quarantine)) {
        void *moved = move_block(heap, holder, quarantine, old, size, site);
        if (moved != NULL || start == NONE) return moved;
    }
    if (start != old->extent.start) quarantine_record(quarantine, holder, old, site);
    void *payload = heap_resize(holder, old, room, start, size, site);
    quarantine_fill_new(quarantine, holder, payload, SMALLER(size, old->size));
    return payload;
}

static bool try_realloc(struct call *call, struct mymalloc_error *error)
{
    struct mymalloc_heap *heap = call->heap, *holder = banks_holding(heap, call->pointer);
    struct quarantine *quarantine = allocator_quarantine();
    struct block old;
    if (!quarantine_make_room(quarantine) || !heap_validate(holder, call->pointer, &old)) {
        const bool again = diagnose_pointer(holder, quarantine, call->pointer, error);
        error->function = "realloc";
        return again;
    }
    if (call->size == 0) {
        allocator_release(holder, quarantine, &old, call->site);
        return false;
    }
    if (!header_has_magic(memory_of(heap))) return diagnose_header(heap, quarantine, 0, error);
    if (!allocator_admit(call, error)) return false;
    call->result = resize_block(heap, holder, quarantine, &old, call->size, call->site);
    if (call->result != NULL) return false;
    const size_t obstacle = resize_obstacle(holder, old.extent);
    if (obstacle != NONE) return diagnose_header(holder, quarantine, obstacle, error);
    return diagnose_request(heap, quarantine, call->size, USUAL_ALIGNMENT, error);
}

void *resize_call(struct mymalloc_heap *heap, const void *pointer, size_t size,
                  struct call_site site)
{
    struct call call = {heap, site, pointer, size, USUAL_ALIGNMENT, NULL, false, false};
    allocator_run(try_realloc, &call);
    if (call.result == NULL && size != 0) SET_ERRNO(ENOMEM);
    return call.result;
}

void *myrealloc(void *block, size_t size, const char *file, int line)
{
    if (block == NULL) return mymalloc(size, file, line);
    return resize_call(allocator_heap(), block, size, site_at(file, line));
}

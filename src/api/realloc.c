/* realloc: in place, else into the free room on both sides, else elsewhere. */
#include "api.h"

#include "../heap/diagnose.h"
#include "../report/trace.h"

/* ---- The room around a block ---- */

size_t resize_find_room(const struct mymalloc_heap *holder, struct extent block,
                        struct extent *room)
{
    const struct index *index = &holder->index;
    *room = extent_of(index_run_before(index, block.start), block.end);
    if (room->start != block.start &&
        !index_is_intact_run(index, extent_of(room->start, block.start)))
        return room->start;
    if (block.end == limit_of(holder) || index_state(index, block.end) != STATE_RUN) return NONE;
    room->end = index_end(index, block.end);
    return index_is_intact_run(index, extent_of(block.end, room->end)) ? NONE : block.end;
}

/* Where in its room the block at `start` can start with its new size, or NONE. */
static size_t start_in(const struct mymalloc_heap *heap, struct extent room, size_t start,
                       size_t size)
{
    if (size >= limit_of(heap)) return NONE;
    const size_t need = need_for(size);
    if (aligned_start(start, need) == start && start + need <= room.end) return start;
    return fits_in(room, need) ? aligned_start(room.start, need) : NONE;
}

/* ---- The bytes to copy ----
 *
 * One changed bit in a full block's header says that it has padding, and its last bytes may look like
 * some. So realloc refuses padding that is too long to be true, and copies the rest as if it were data.
 */

bool resize_validate(const struct mymalloc_heap *holder, const void *pointer, struct block *block)
{
    return heap_validate(holder, pointer, block) && padding_is_possible(block->extent, block->size);
}

/* debug=1 and Valgrind have to know exactly which bytes are new. They believe the padding if parity
 * vouches for the header, or if there is no index and the headers are all that is known. */
size_t resize_bytes_to_copy(const struct mymalloc_heap *holder, const struct quarantine *quarantine,
                            const struct block *old)
{
    const bool must_be_exact = MYMALLOC_VALGRIND || quarantine_is_debugging(quarantine);
    if (must_be_exact && (!MYMALLOC_INDEX || repair_parity_errors(holder, old->extent.start) == 0))
        return old->size;
    return capacity_of(old->extent);
}

/* ---- Resizing ---- */

/* Moves a block's first `copied` bytes to a new block anywhere. The peak counts the bytes only once. */
static void *move_block(struct mymalloc_heap *heap, struct mymalloc_heap *holder,
                        struct quarantine *quarantine, const struct block *old, size_t copied,
                        size_t size, struct call_site site)
{
    unsigned char *from = payload_at(holder, old->extent.start);
    sites_adjust(heap, -(ptrdiff_t)old->size);
    void *payload = allocator_take_anywhere(heap, quarantine, size, site, NULL);
    sites_adjust(heap, (ptrdiff_t)old->size);
    if (payload == NULL) return NULL;
    if (UNDER_ASAN && heap_is_watched(holder)) sanitizer_new(from, copied); /* padding is hidden */
    copy_bytes(payload, from, copied);
    allocator_release(holder, quarantine, old, site);
    return payload;
}

/* With debug=1 the block moves if it can, so that stale copies of its address show. */
void *resize_block(struct mymalloc_heap *heap, struct mymalloc_heap *holder,
                   struct quarantine *quarantine, const struct block *old, struct extent room,
                   size_t size, struct call_site site)
{
    const size_t start = start_in(holder, room, old->extent.start, size);
    const size_t contents = resize_bytes_to_copy(holder, quarantine, old),
                 copied = SMALLER(size, contents);
    if (start == NONE || quarantine_is_debugging(quarantine)) {
        void *moved = move_block(heap, holder, quarantine, old, copied, size, site);
        if (moved != NULL || start == NONE) return moved;
    }
    if (start != old->extent.start && (!MYMALLOC_LEAN || quarantine_is_debugging(quarantine)))
        quarantine_record(quarantine, holder, old, site);
    void *payload = heap_resize(holder, old, copied, room, start, size, site);
    quarantine_fill_new(quarantine, holder, payload, copied);
    return payload;
}

/* ---- The call ---- */

static bool try_realloc(struct call *call, struct mymalloc_error *error)
{
    struct mymalloc_heap *heap = call->heap, *holder = banks_holding(heap, call->pointer);
    struct quarantine *quarantine = allocator_quarantine();
    struct block old;
    if (!quarantine_make_room(quarantine) || !resize_validate(holder, call->pointer, &old)) {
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
    struct extent room;
    const size_t damaged = resize_find_room(holder, old.extent, &room);
    if (damaged != NONE) return diagnose_header(holder, quarantine, damaged, error);
    call->result = resize_block(heap, holder, quarantine, &old, room, call->size, call->site);
    if (call->result != NULL) return false;
    return diagnose_request(heap, quarantine, call->size, NULL, error);
}

void *resize_call(struct mymalloc_heap *heap, const void *pointer, size_t size,
                  struct call_site site)
{
    void *payload = allocator_run(try_realloc, heap, site, pointer, size, NULL);
    TRACE_CALL(TRACED_REALLOC, heap, pointer, size, payload, site);
    if (payload == NULL && size != 0) SET_ERRNO(ENOMEM);
    return payload;
}

void *myrealloc(void *block, size_t size, const char *file, int line)
{
    if (block == NULL) return mymalloc(size, file, line);
    return resize_call(allocator_heap(), block, size, site_at(file, line));
}

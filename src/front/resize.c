#include "resize.h"

#include "../faults/faults.h"
#include "../header/header.h"
#include "../heap/banks.h"
#include "../heap/fit.h"
#include "../heap/heap.h"
#include "../heap/ledger.h"

/* The block, with any runs on both sides of it. */
static struct extent room_around(const struct mymalloc_heap *heap, struct extent block)
{
    const struct engine *engine = &heap->engine;
    const bool has_after =
        block.end < limit_of(heap) && engine_state(engine, block.end) == STATE_RUN;
    return extent_of(engine_run_before(engine, block.start),
                     has_after ? engine_end(engine, block.end) : block.end);
}

static size_t damage_in(const struct mymalloc_heap *heap, struct extent room, struct extent block)
{
    const struct extent runs[] = {{room.start, block.start}, {block.end, room.end}};
    for (size_t i = 0; i < 2; i++)
        if (!is_empty(runs[i]) && !engine_is_intact_run(&heap->engine, runs[i]))
            return runs[i].start;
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
                        struct history *history, const struct block *old, size_t size,
                        struct place place)
{
    unsigned char *from = payload_at(holder, old->extent.start);
    const size_t kept = SMALLER(size, old->size);
    ledger_adjust(heap, -(ptrdiff_t)old->size);
    void *payload = allocator_take_anywhere(heap, history, size, USUAL_ALIGNMENT, place);
    ledger_adjust(heap, (ptrdiff_t)old->size);
    if (payload == NULL) return NULL;
    if (UNDER_ASAN && heap_is_watched(holder))
        sanitizer_new(from, kept); /* mended slack is hidden */
    copy_bytes(payload, from, kept);
    allocator_release(holder, history, old, place);
    return payload;
}

/* With debug=1 the block moves if it can, so that stale copies of its address show. */
void *resize_block(struct mymalloc_heap *heap, struct mymalloc_heap *holder,
                   struct history *history, const struct block *old, size_t size,
                   struct place place)
{
    const struct extent room = room_around(holder, old->extent);
    if (damage_in(holder, room, old->extent) != NONE) return NULL;
    const size_t start = start_in(holder, room, old->extent.start, size);
    if (start == NONE || history_is_debugging(history)) {
        void *moved = move_block(heap, holder, history, old, size, place);
        if (moved != NULL || start == NONE) return moved;
    }
    if (start != old->extent.start) history_record(history, holder, old, place);
    void *payload = heap_recut(holder, old, room, start, size, place);
    history_fill_new(history, holder, payload, SMALLER(size, old->size));
    return payload;
}

static bool try_realloc(struct call *call, struct mymalloc_error *error)
{
    struct mymalloc_heap *heap = call->heap, *holder = banks_holding(heap, call->pointer);
    struct history *history = allocator_history();
    struct block old;
    if (!history_make_room(history) || !heap_prove(holder, call->pointer, &old)) {
        const bool again = faults_explain_pointer(holder, history, call->pointer, error);
        error->function = "realloc";
        return again;
    }
    if (call->size == 0) {
        allocator_release(holder, history, &old, call->place);
        return false;
    }
    if (!header_has_magic(arena_of(heap))) return faults_explain_header(heap, history, 0, error);
    if (!allocator_admit(call, error)) return false;
    call->result = resize_block(heap, holder, history, &old, call->size, call->place);
    if (call->result != NULL) return false;
    const size_t obstacle = resize_obstacle(holder, old.extent);
    if (obstacle != NONE) return faults_explain_header(holder, history, obstacle, error);
    return faults_explain_request(heap, history, call->size, USUAL_ALIGNMENT, error);
}

void *resize_call(struct mymalloc_heap *heap, const void *pointer, size_t size, struct place place)
{
    struct call call = {heap, place, pointer, size, USUAL_ALIGNMENT, NULL, false, false};
    allocator_run(try_realloc, &call);
    if (call.result == NULL && size != 0) SET_ERRNO(ENOMEM);
    return call.result;
}

void *myrealloc(void *block, size_t size, const char *file, int line)
{
    if (block == NULL) return mymalloc(size, file, line);
    return resize_call(allocator_heap(), block, size, place_of(file, line));
}

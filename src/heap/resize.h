/* realloc: in place, else into the free room on both sides, else elsewhere. */
#ifndef MYMALLOC_RESIZE_H
#define MYMALLOC_RESIZE_H

#include "add_memory.h"

/* The block, with any runs on both sides of it. */
static inline struct extent room_around(struct mymalloc_heap *heap, struct extent block)
{
    struct arena *arena = &heap->arena;
    const bool has_after = is_run(&packed, arena, block.end);
    return extent_of(run_before(&packed, arena, block.start),
                     has_after ? end_of_run(&packed, arena, block.end) : block.end);
}

/* The start of one of those runs whose header is damaged, or NONE. */
static inline size_t damage_around(struct mymalloc_heap *heap, struct extent block,
                                   struct extent room)
{
    const struct extent runs[] = {{room.start, block.start}, {block.end, room.end}};
    for (size_t i = 0; i < 2; i++)
        if (!is_empty(runs[i]) && !is_intact_run(heap, runs[i])) return runs[i].start;
    return NONE;
}

/* Merges a block into the room around it, and splits it out again at `start`.
 *
 *     | hole | block | hole   |    ->    | front | block        | rest |
 */
static inline void *recut(struct mymalloc_heap *heap, struct block old, struct extent room,
                          size_t start, size_t size, const char *file, int line)
{
    unsigned char *from = payload_at(heap, old.extent.start), *to = payload_at(heap, start);
    const size_t need = need_for(size), kept = size < old.size ? size : old.size;
    if (to != from && keeps_history()) record_free(heap, &old, file, line);
    take_back(heap, &old);
    (void)merge_block(heap, old.extent);
    if (to != from) move_hidden(to, from, kept);
    if (room.end == heap->arena.limit) note_reach(heap, start + need);
    const struct extent block = split(&packed, &heap->arena, room, start, span_for(&packed, need));
    const size_t usable = usable_size(block, size);
    (void)hand_out(heap, block, size, true, file, line);

    if (is_debugging()) fill_hidden(to + kept, NEW_JUNK, usable - kept);
    if (is_watched(heap) && to == from) {
        watch_resized(to, old.size, usable);
    } else if (is_watched(heap)) {
        watch_freed(from, capacity_of(old.extent));
        watch_new(to, usable);
        mark_initialised(to, kept);
    }
    return to;
}

/* A new block anywhere, with the old one's contents. The peak counts the bytes only once. */
static inline void *move_block(struct mymalloc_heap *heap, struct block old, size_t size,
                               const char *file, int line)
{
    const size_t counted = MYMALLOC_LEAN ? 0 : old.size, kept = size < old.size ? size : old.size;
    struct gauge *sizes = &totals_of(counted_in(heap))->sizes;
    if (counted != 0) lower_gauge(sizes, counted);
    void *payload = allocate_anywhere(counted_in(heap), size, NULL, file, line);
    if (counted != 0) sizes->below_peak -= (byte_count)counted;
    if (payload == NULL) return NULL;
    if (UNDER_ASAN) watch_new(payload_at(heap, old.extent.start), is_watched(heap) ? kept : 0);
    copy_bytes(payload, payload_at(heap, old.extent.start), kept);
    deallocate_or_hold(heap, &old, file, line);
    return payload;
}

/* With debug=1 the block moves if it can, so that stale copies of its address show. */
static inline void *resize(struct mymalloc_heap *heap, struct block old, struct extent room,
                           size_t size, const char *file, int line)
{
    void *moved = is_debugging() ? move_block(heap, old, size, file, line) : NULL;
    if (moved != NULL) return moved;
    if (size < heap->arena.limit) {
        const size_t need = need_for(size), start = old.extent.start;
        if (aligned_start(&packed, start, need) == start && start + need <= room.end)
            return recut(heap, old, room, start, size, file, line);
        if (fits_in(&packed, room, need))
            return recut(heap, old, room, aligned_start(&packed, room.start, need), size, file,
                         line);
    }
    return move_block(heap, old, size, file, line);
}

/* One try at realloc, with the lock held. Returns true to be tried again after the report. */
static inline bool try_to_resize(struct mymalloc_heap *heap, void **pointer, size_t size,
                                 const char *file, int line, bool *is_counted,
                                 struct mymalloc_error *error)
{
    struct mymalloc_heap *holder = heap_holding(heap, *pointer);
    const void *old_pointer = *pointer;
    struct block old;
    *pointer = NULL;
    if (!can_free(holder, old_pointer, &old)) {
        const bool again = explain_pointer(holder, old_pointer, error);
        error->function = "realloc";
        return again;
    }
    if (size == 0) return deallocate_or_hold(holder, &old, file, line), false;

    const struct extent room = room_around(holder, old.extent);
    const size_t damaged = damage_around(holder, old.extent, room);
    if (damaged != NONE) return clear_error(error), examine(holder, damaged, error) == MENDED;
    const bool admitted = *is_counted || admit(heap);
    *is_counted = true;
    if (admitted) *pointer = resize(holder, old, room, size, file, line);
    return *pointer == NULL && explain_request(heap, size, NULL, admitted, error);
}

/* `heap` is the main heap or an owned one, and `pointer` is not NULL. */
static void *reallocate(struct mymalloc_heap *heap, void *pointer, size_t size, const char *file,
                        int line)
{
    void *payload = NULL;
    for (bool again = true, is_counted = false; again;) {
        struct mymalloc_error error;
        error.kind = (enum mymalloc_error_kind)0;
        payload = pointer;
        LOCK();
        again = try_to_resize(heap, &payload, size, file, line, &is_counted, &error);
        UNLOCK();
        if (error.kind != 0) report(heap, &error, file, line);
    }
    if (payload == NULL && size != 0) SET_ERRNO(ENOMEM);
    return payload;
}

void *myrealloc(void *block, size_t size, const char *file, int line)
{
    if (block == NULL) return mymalloc(size, file, line);
    return reallocate(&main_heap, block, size, file, line);
}

#endif

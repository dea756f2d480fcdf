/* Reads a heap's blocks, one at a time or all of them as statistics. */
#ifndef MYMALLOC_SURVEY_H
#define MYMALLOC_SURVEY_H

#include "checks.h"

/* The engine's steps again, in one copy each, for code that need not be fast. */
static inline size_t end_at(struct mymalloc_heap *heap, size_t start)
{
    return is_run(&packed, &heap->arena, start) ? end_of_run(&packed, &heap->arena, start)
                                                : end_of_block(&packed, &heap->arena, start);
}

/* The block or run that starts at `start`. Without the index it is empty if its header is damaged. */
static inline struct extent extent_from(struct mymalloc_heap *heap, size_t start)
{
    return extent_of(start, end_at(heap, start));
}

static inline size_t start_at_or_before(struct mymalloc_heap *heap, size_t offset)
{
    return start_of(&packed, &heap->arena, offset);
}

RARE struct extent merge_block(struct mymalloc_heap *heap, struct extent block)
{
    return merge(&packed, &heap->arena, block);
}

static inline struct extent first_fit_from(struct mymalloc_heap *heap, size_t from, size_t need)
{
    return first_fit(&packed, &heap->arena, from, need);
}

enum state { LIVE, HELD_BACK, RUN };

static inline enum state state_at(struct mymalloc_heap *heap, size_t start)
{
    return is_run(&packed, &heap->arena, start) ? RUN : is_held(heap, start) ? HELD_BACK : LIVE;
}

/* The use byte of a live block. FREE for anything else, or if it is damaged. */
static inline unsigned live_use_at(struct mymalloc_heap *heap, size_t start)
{
    const unsigned use = read_use(heap, start);
    return state_at(heap, start) == LIVE && is_live_use(heap, use) ? use : (unsigned)FREE;
}

/* Fills in all but the origin. A live block whose use byte is damaged has its capacity for a size. */
static inline void describe(struct mymalloc_heap *heap, struct extent extent,
                            struct mymalloc_block *block)
{
    block->address = payload_at(heap, extent.start);
    block->capacity = capacity_of(extent);
    block->live = state_at(heap, extent.start) == LIVE;
    block->size = block->live ? size_of_block(heap, extent, live_use_at(heap, extent.start)) : 0;
}

/* Where the block at `start` was allocated. The file is NULL if that is not known. */
static inline struct place origin_at(struct mymalloc_heap *heap, size_t start)
{
    return origin_of(heap, start, live_use_at(heap, start));
}

static inline bool is_kept_at(struct mymalloc_heap *heap, size_t start)
{
    const unsigned use = live_use_at(heap, start);
    return use != FREE && is_kept(heap, use);
}

/* The largest request that `room` bytes can serve. */
static inline size_t size_in(size_t room) { return room < need_for(1) ? 0 : room - HEADER; }

/* What a walk over the blocks finds. Held blocks count as free. */
struct survey {
    size_t live_blocks, live_bytes;
    size_t free_spans, most_room;
};

/* Adds one heap to `*survey`. */
static inline void survey_heap(struct mymalloc_heap *heap, struct survey *survey)
{
    struct extent extent = extent_of(0, 0);
    size_t free_from = 0;
    while (extent.end < heap->arena.limit && !is_empty(extent = extent_from(heap, extent.end))) {
        struct mymalloc_block block;
        describe(heap, extent, &block);
        if (block.live) {
            survey->live_blocks++;
            survey->live_bytes += block.size;
            free_from = extent.end;
        } else {
            const size_t room = room_in(&packed, extent_of(free_from, extent.end));
            survey->most_room = LARGER(survey->most_room, room);
            survey->free_spans += span_of(extent);
        }
    }
}

/* A heap with its banks. */
static inline struct survey survey_all(struct mymalloc_heap *heap)
{
    struct survey survey = {0, 0, 0, 0};
    for (; heap != NULL; heap = next_heap(heap)) survey_heap(heap, &survey);
    return survey;
}

#endif

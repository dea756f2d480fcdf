/* The entry points that look at a heap, and those for reports. */
#ifndef MYMALLOC_INSPECT_H
#define MYMALLOC_INSPECT_H

#include "../heap/damage.h"
#include "../report/text.h"
#include "call.h"

static bool stats_step(struct call *call)
{
    size_t top = 0;
    *(struct mymalloc_stats *)call->data = survey(call->heap, &top);
    return false;
}

INLINE struct mymalloc_stats stats_of(struct mymalloc_heap *heap)
{
    struct mymalloc_stats stats = {0, 0, 0, 0, 0, 0, 0, 0};
    run(stats_step, heap, &stats, 0, 0, NULL, 0);
    return stats;
}

struct mymalloc_stats mymalloc_stats(void) { return stats_of(&main_heap); }

/* `size` is where the audit has got to. */
static bool check_step(struct call *call)
{
    const enum finding finding = audit(call->heap, &call->size, &call->error);
    *(int *)call->data += finding != NOTHING;
    return finding == MENDED;
}

INLINE int check_of(struct mymalloc_heap *heap)
{
    int faults = 0;
    run(check_step, heap, &faults, 0, 0, NULL, 0);
    return faults;
}

int mymalloc_check(void) { return check_of(&main_heap); }

struct size_query {
    const void *block;
    size_t size;
};

static bool size_step(struct call *call)
{
    struct size_query *query = (struct size_query *)call->data;
    struct mymalloc_block block;
    size_t at = 0;
    if (is_live(&packed, &call->heap->arena, query->block, &at) && describe(call->heap, at, &block))
        query->size = block.size;
    return false;
}

size_t mymalloc_size(const void *block)
{
    struct size_query query = {block, 0};
    run(size_step, &main_heap, &query, 0, 0, NULL, 0);
    return query.size;
}

static bool walk_step(struct call *call)
{
    struct mymalloc_block *block = (struct mymalloc_block *)call->data;
    const size_t at = block_after(call->heap, block);
    if (at >= call->heap->arena.limit || !describe_fully(call->heap, at, block)) call->data = NULL;
    return false;
}

int mymalloc_walk(struct mymalloc_block *block)
{
    return block != NULL && run(walk_step, &main_heap, block, 0, 0, NULL, 0) != NULL;
}

#if MYMALLOC_HOSTED
int mymalloc_map(const char *path)
{
    return draw_heap(path, NULL);
}
#endif

void mymalloc_on_error(void (*handler)(const struct mymalloc_error *error))
{
    LOCK();
    error_handler = handler;
    handling_failure = false; /* the last handler may have left by longjmp */
    UNLOCK();
}

size_t mymalloc_error_text(const struct mymalloc_error *error, char *buffer, size_t size)
{
    struct text text = {NULL, size, 0};
    text.buffer = buffer;
    put_report(&text, error);
    return text.length;
}

#endif

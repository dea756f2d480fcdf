/* What malloc, free and realloc do inside the frame of call.h. */
#ifndef MYMALLOC_STEPS_H
#define MYMALLOC_STEPS_H

#include "../heap/diagnose.h"
#include "../heap/resize.h"
#include "call.h"

/* Ends a request with `block`, or explains why there is none. */
INLINE bool answer(struct call *call, void *block)
{
    if (block == NULL && call->error.kind == 0) {
        if (MYMALLOC_QUICK && quick_flush(call->heap)) return true;
        if (diagnose_request(call->heap, call->size, &call->error)) return true;
    }
    if (block == NULL) call->heap->failures++;
    if (block != NULL && call->size == 0 && is_pedantic()) call->error.kind = MYMALLOC_ZERO_SIZE;
    call->data = block;
    return false;
}

/* Whether to look for room at all. No sum is done on a size that has not passed this. */
INLINE bool admit(struct call *call)
{
    if (!call->counted && request_is_refused()) {
        call->error.kind = MYMALLOC_FAIL_AT;
        call->error.size = call->size;
        return false;
    }
    if (counts_requests()) call->counted = true;
    return call->size <= call->heap->arena.limit;
}

INLINE bool answer_with(struct call *call, struct piece block)
{
    if (block.at == NONE) return answer(call, NULL);
    const unsigned site = site_code(call->heap, call->file, call->line);
    return answer(call, open_block(call->heap, block, call->size, site));
}

static bool alloc_step(struct call *call)
{
    if (!admit(call)) return answer(call, NULL);
    return answer_with(call, take_any(call->heap, need_for(call->size)));
}

/* `extra` is the alignment. */
static bool aligned_step(struct call *call)
{
    if (!admit(call)) return answer(call, NULL);
    return answer_with(call, take_aligned(call->heap, need_for(call->size), call->extra));
}

static bool free_step(struct call *call)
{
    struct proved block = {0, 0, 0};
    if (prove(call->heap, call->data, &block))
        heap_free(call->heap, block);
    else if (call->data != NULL)
        return diagnose_pointer(call->heap, call->data, &call->error);
    else if (is_pedantic())
        call->error.kind = MYMALLOC_FREE_NULL;
    return false;
}

static bool realloc_step(struct call *call)
{
    struct proved old = {0, 0, 0};
    if (!prove(call->heap, call->data, &old)) {
        call->error.function = "realloc";
        if (diagnose_pointer(call->heap, call->data, &call->error)) return true;
    } else if (call->size == 0) {
        heap_free(call->heap, old);
    } else {
        return answer(call, admit(call)
                                ? heap_resize(call->heap, old, call->size, call->file, call->line)
                                : NULL);
    }
    call->data = NULL;
    return false;
}

APART void *request(call_step *action, struct mymalloc_heap *heap, void *old, size_t size,
                    size_t align, const char *file, int line)
{
    void *block = run(action, heap, old, size, align, file, line);
    if (block == NULL && (old == NULL || size != 0)) SET_ERRNO(ENOMEM);
    return block;
}

APART void *malloc_in_frame(size_t size, const char *file, int line)
{
    return request(alloc_step, &main_heap, NULL, size, 0, file, line);
}

APART void free_in_frame(void *block, const char *file, int line)
{
    run(free_step, &main_heap, block, 0, 0, file, line);
}

#endif

/* The entry points that allocate and free. */
#ifndef MYMALLOC_ALLOCATE_H
#define MYMALLOC_ALLOCATE_H

#include "../heap/diagnose.h"
#include "../heap/resize.h"
#include "call.h"

/* ---- Steps ---- */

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

static bool alloc_step(struct call *call)
{
    return answer(call,
                  admit(call) ? heap_alloc(call->heap, call->size, call->file, call->line) : NULL);
}

/* `extra` is the alignment. */
static bool aligned_step(struct call *call)
{
    if (!admit(call)) return answer(call, NULL);
    const struct piece block = take_aligned(call->heap, need_for(call->size), call->extra);
    return answer(call, open_block(call->heap, block, call->size, call->file, call->line));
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

/* ---- Entry points ---- */

APART void *request(step *action, struct mymalloc_heap *heap, void *old, size_t size, size_t align,
                    const char *file, int line)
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

/* With no lock to take, the usual case needs no frame. Anything else is tried again inside one. */
void *mymalloc(size_t size, const char *file, int line)
{
    if (SHORTCUTS && ALONE() && size - 1 < shortcut_limit) {
        void *block = heap_alloc(&main_heap, size, file, line);
        if (block != NULL) return block;
    }
    return malloc_in_frame(size, file, line);
}

void myfree(void *block, const char *file, int line)
{
    struct proved proved = {0, 0, 0};
    if (SHORTCUTS && ALONE() && prove(&main_heap, block, &proved))
        heap_free(&main_heap, proved);
    else
        free_in_frame(block, file, line);
}

/* count * size, or a size that no heap has. */
INLINE size_t product(size_t count, size_t size)
{
    return size != 0 && count > SIZE_MAX / size ? SIZE_MAX : count * size;
}

void *mycalloc(size_t count, size_t size, const char *file, int line)
{
    const size_t bytes = product(count, size);
    void *block = mymalloc(bytes, file, line);
    return block != NULL ? fill_bytes(block, 0, bytes) : NULL;
}

void *myrealloc(void *block, size_t size, const char *file, int line)
{
    if (block == NULL) return mymalloc(size, file, line);
    return request(realloc_step, &main_heap, block, size, 0, file, line);
}

INLINE bool is_power_of_two(size_t number) { return number != 0 && (number & (number - 1)) == 0; }

void *mymalloc_aligned(size_t alignment, size_t size, const char *file, int line)
{
    if (is_power_of_two(alignment))
        return request(aligned_step, &main_heap, NULL, size, alignment, file, line);
    SET_ERRNO(EINVAL);
    return NULL;
}

#endif

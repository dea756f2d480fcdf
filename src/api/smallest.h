/* malloc and free for the smallest firmware build: lean, with no index and no quick lists.
 *
 * Nothing can be mended there, so they go straight to the engine, and a report has
 * only its kind, file, line, block and size.
 */
#ifndef MYMALLOC_SMALLEST_H
#define MYMALLOC_SMALLEST_H

#include "steps.h"

#define SMALLEST (!MYMALLOC_HOSTED && MYMALLOC_LEAN && !MYMALLOC_INDEX && !MYMALLOC_QUICK)

/* A failed request passes its size, and a bad free its pointer. */
union subject {
    const void *block;
    size_t size;
};

APART void report_briefly(union subject what, const char *file, int line,
                          enum mymalloc_error_kind kind)
{
    struct mymalloc_error error;
    for (size_t i = 0; i < sizeof error; i++) /* volatile, so as not to link in memset */
        ((volatile unsigned char *)&error)[i] = 0;
    error.kind = kind;
    error.file = file;
    error.line = line;
    LOCK();
    if (kind == MYMALLOC_NO_MEMORY) {
        error.size = what.size;
        main_heap.failures++;
    } else {
        error.block = what.block;
        main_heap.errors++;
    }
    error_handler_type *const handler = error_handler;
    UNLOCK();
    notify(&error, handler);
}

/* main_heap as constants, which saves the code that would load them. */
HOT struct mymalloc_heap fixed_heap(void)
{
    struct mymalloc_heap heap = main_heap;
    heap.arena.base = MYBLOCK_BYTES + FIRST_PAYLOAD;
    heap.arena.limit = sizeof myblock - MAGIC_SIZE;
    if (WIDE_ENTRIES(MYMALLOC_HEAP_SIZE) == 0) heap.wide = NULL;
    return heap;
}

APART size_t fixed_span(size_t at)
{
    struct mymalloc_heap heap = fixed_heap();
    return packed_sound_span(&heap.arena, at);
}

OPERATION size_t fixed_sound_span(struct arena *arena, size_t at)
{
    (void)arena;
    return fixed_span(at);
}

/* The packed format, with one copy of its longest operation. */
static const struct format fixed = PACKED_FORMAT(fixed_sound_span);

HOT void *smallest_malloc(size_t size, const char *file, int line)
{
    const size_t need = need_for(size < sizeof myblock ? size : sizeof myblock);
    LOCK();
    if (!is_laid_out()) lay_out_myblock();
    struct mymalloc_heap heap = fixed_heap();
    const struct piece hole = first_fit(&fixed, &heap.arena, 0, need);
    void *block = hole.at != NONE ? take(&fixed, &heap.arena, hole, need) : NULL;
    UNLOCK();
    if (hole.at != NONE) return block;
    union subject what;
    what.size = hole.span == 0 ? size : 0;
    report_briefly(what, file, line, hole.span == 0 ? MYMALLOC_NO_MEMORY : MYMALLOC_DAMAGED);
    return NULL;
}

HOT void smallest_free(void *block, const char *file, int line)
{
    size_t at = 0;
    if (block == NULL) return;
    LOCK();
    struct mymalloc_heap heap = fixed_heap();
    const enum verdict verdict = is_laid_out() ? judge(&fixed, &heap.arena, block, &at) : FOREIGN;
    const bool live = verdict == INTERIOR && block == payload_at(&heap, at);
    if (live) release(&fixed, &heap.arena, at, read_span(&heap, at));
    UNLOCK();
    const union subject what = {block};
    if (!live) report_briefly(what, file, line, kind_for(verdict));
}

#endif

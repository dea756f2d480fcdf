/* What the pool and jalloc share: they print nothing, unless the pedantic option asks them to. */
#ifndef MYMALLOC_SILENT_H
#define MYMALLOC_SILENT_H

#include "../../mymalloc.h"
#include "../engine/engine.h"
#include "../platform/libc.h"

/* Reports `error` if the option is set. In pedantic.h, or else in alone.h. */
EXTERN_C void mymalloc_ignored(const struct mymalloc_error *error);

/* The first run with room for `size`, or none. The caller holds the lock, here and below. */
INLINE struct extent run_for(const struct format *f, struct arena *arena, size_t size)
{
    if (size == 0 || size > arena->limit) return extent_of(0, 0);
    return first_fit(f, arena, 0, f->header + size);
}

INLINE void *take_from(const struct format *f, struct arena *arena, struct extent run, size_t size)
{
    if (is_empty(run)) return NULL;
    const struct extent block = split(f, arena, run, run.start, span_for(f, f->header + size));
    f->write(arena, block, false);
    return arena->base + block.start + f->header;
}

/* Frees `pointer`, or fills in `error` and returns false. */
INLINE bool free_silently(const struct format *f, struct arena *arena, const void *pointer,
                          struct mymalloc_error *error)
{
    const uintptr_t offset = offset_of_payload(f, arena, pointer);
    const size_t end = offset < arena->limit ? prove_block(f, arena, offset) : 0;
    if (end != 0) {
        (void)merge(f, arena, extent_of((size_t)offset, end));
        return true;
    }
    const uintptr_t byte = offset + f->header;
    const size_t start = byte < arena->limit ? start_of(f, arena, (size_t)byte) : 0;
    fill_bytes(error, 0, sizeof *error);
    error->block = pointer;
    error->kind = pointer == NULL           ? MYMALLOC_FREE_NULL
                  : byte >= arena->limit    ? MYMALLOC_FOREIGN
                  : start == NONE           ? MYMALLOC_DAMAGED
                  : is_run(f, arena, start) ? MYMALLOC_DOUBLE_FREE
                                            : MYMALLOC_INTERIOR;
    if (error->kind == MYMALLOC_INTERIOR) {
        error->offset = (ptrdiff_t)(byte - start) - (ptrdiff_t)f->header;
        error->size = end_of_block(f, arena, start) - start - f->header;
    }
    return false;
}

#endif

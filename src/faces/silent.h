/* malloc and free for the faces that print nothing, unless the pedantic option asks them to. */
#ifndef MYMALLOC_SILENT_H
#define MYMALLOC_SILENT_H

#include "../../mymalloc.h"
#include "../engine/engine.h"
#include "../platform/libc.h"
#include "../report/verdict.h"

/* Reports `error` if the option is set. In mymalloc.c, or else in alone.h. */
EXTERN_C void mymalloc_ignored(const struct mymalloc_error *error);

/* The caller holds the lock. */
HOT void *allocate_silently(const struct format *f, struct arena *arena, size_t size)
{
    if (size == 0 || size > arena->limit) return NULL;
    const struct piece hole = first_fit(f, arena, 0, f->header + size);
    return hole.at != NONE ? take(f, arena, hole, f->header + size) : NULL;
}

/* Frees `pointer`, or fills in `error` and returns false. The caller holds the lock. */
HOT bool free_silently(const struct format *f, struct arena *arena, const void *pointer,
                       struct mymalloc_error *error)
{
    size_t at = 0;
    if (is_live(f, arena, pointer, &at)) {
        release(f, arena, at, f->sound_span(arena, at));
        return true;
    }
    const enum verdict verdict = judge(f, arena, pointer, &at);
    fill_bytes(error, 0, sizeof *error);
    error->kind = pointer == NULL ? MYMALLOC_FREE_NULL : kind_for(verdict);
    error->block = pointer;
    if (verdict == INTERIOR) {
        error->offset = (const unsigned char *)pointer - (arena->base + at);
        error->size = f->sound_span(arena, at) - f->header;
    }
    return false;
}

#endif

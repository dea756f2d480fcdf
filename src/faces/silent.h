/* free for the faces that ignore a bad pointer, unless the pedantic option asks to hear of it. */
#ifndef MYMALLOC_SILENT_H
#define MYMALLOC_SILENT_H

#include "../../mymalloc.h"
#include "../engine/engine.h"
#include "../platform/libc.h"
#include "../report/verdict.h"

/* Reports `error` if the option is set. In mymalloc.c, or else in alone.h. */
EXTERN_C void mymalloc_ignored(const struct mymalloc_error *error);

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

/* MYMALLOC_REPLACE with newlib, which reaches its heap by a twin of each function. The twin's first
 * argument has the errno of the caller's task.
 *
 * If a program used one that is not defined here, the linker would bring in newlib's allocator, with a
 * second malloc. The rest of the family, such as valloc and reallocf, only calls these.
 */
#include "replace.h"

#if MYMALLOC_REPLACE && !MYMALLOC_HOSTED && defined(__NEWLIB__) && !defined(__PICOLIBC__)
#include "relatives.h"
#include "standard.h"

#include <malloc.h>

static void *tell_task(struct _reent *task, void *block)
{
    if (block == NULL) __errno_r(task) = ENOMEM;
    return block;
}

REPLACE(void *, _malloc_r, (struct _reent * task, size_t size))
{
    return tell_task(task, standard_malloc(size, CALLER("_malloc_r()")));
}

REPLACE(void *, _calloc_r, (struct _reent * task, size_t count, size_t size))
{
    return tell_task(task, standard_calloc(count, size, CALLER("_calloc_r()")));
}

REPLACE(void *, _realloc_r, (struct _reent * task, void *block, size_t size))
{
    void *resized = standard_realloc(block, size, CALLER("_realloc_r()"));
    return block != NULL && size == 0 ? resized : tell_task(task, resized);
}

REPLACE(void *, _memalign_r, (struct _reent * task, size_t alignment, size_t size))
{
    return tell_task(task, relatives_memalign(alignment, size, CALLER("_memalign_r()")));
}

REPLACE(void, _free_r, (struct _reent * task, void *block))
{
    (void)task;
    standard_free(block, CALLER("_free_r()"));
}

REPLACE(size_t, _malloc_usable_size_r, (struct _reent * task, void *block))
{
    (void)task;
    return mymalloc_size(block);
}

#endif

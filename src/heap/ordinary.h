/* Which calls are ordinary, and where the others go: to malloc_in_full() and free_in_full().
 *
 * The smallest firmware build links those two only into a program that needs them, because it adds
 * memory or uses fail_at. In any other, a failure of malloc or free is reported here, briefly. */
#ifndef MYMALLOC_ORDINARY_H
#define MYMALLOC_ORDINARY_H

#include "../checks/explain.h"

/* Both are in mymalloc.c. */
RARE void *malloc_in_full(struct mymalloc_heap *heap, size_t size,
                          const struct alignment *alignment, const char *file, int line);
RARE void free_in_full(struct mymalloc_heap *heap, const void *pointer, const char *file, int line);

/* Finishes a free of `pointer`, or if that is NULL, a malloc of `size` bytes. */
typedef void *finisher(size_t size, const char *file, int line, const void *pointer);

INLINE void *finish_in_full(size_t size, const char *file, int line, const void *pointer)
{
    if (pointer == NULL) return malloc_in_full(&main_heap, size, NULL, file, line);
    free_in_full(&main_heap, pointer, file, line);
    return NULL;
}

static finisher *full_finisher;

/* The sizes from 1 to this need nothing but a block; 0 when that has to be worked out again. */
static uint32_t ordinary_sizes;

/* From now on, malloc must go through malloc_in_full(). The caller holds the lock. */
static inline void use_full_calls(void)
{
    if (IS_BRIEF) full_finisher = finish_in_full;
    ordinary_sizes = 0;
}

/* With MYMALLOC_DEBUG no call is ordinary. Other firmware that wants small code has room for only
 * one copy of allocate(), the one in malloc_in_full(). */
#define HAS_FIRST_TRY (IS_BRIEF || !(WANTS_SMALL_CODE || MYMALLOC_DEBUG))

RARE uint32_t find_ordinary_sizes(void)
{
    start_once();
    const bool is_plain = until_refusal == 0 && !is_debugging();
    return ordinary_sizes = is_plain ? (uint32_t)main_heap.arena.limit - 1 : 0;
}

/* Whether a request needs nothing but a block. Lays out the heap if this is the first. */
INLINE bool is_ordinary(size_t size)
{
    if (IS_BRIEF) {
        start_once();
        return full_finisher == NULL && size < main_heap.arena.limit;
    }
    if (UNLIKELY(size - 1 >= ordinary_sizes) && size - 1 >= find_ordinary_sizes()) return false;
    ASSUME(size != 0 && size < LARGEST_HEAP);
    return true;
}

RARE void *finish_briefly(size_t size, const char *file, int line, const void *pointer)
{
    struct mymalloc_error error;
    LOCK();
    finisher *const full = full_finisher;
    if (full == NULL) {
        uintptr_t offset = (uintptr_t)pointer - (uintptr_t)main_heap.arena.base;
        size_t start = 0;
        clear_error(&error);
        error.file = file;
        error.line = line;
        error.block = pointer;
        error.size = size;
        if (pointer == NULL) {
            main_heap.requests++;
            main_heap.failures++;
            offset = main_heap.arena.limit - 1; /* to see whether a walk gets that far */
        }
        const enum mymalloc_error_kind kind = kind_at(&main_heap, offset, &start);
        error.kind = pointer == NULL && kind != MYMALLOC_DAMAGED ? MYMALLOC_NO_MEMORY : kind;
    }
    UNLOCK();
    if (full != NULL) return full(size, file, line, pointer);
    send_report(&main_heap, &error, error.file, error.line);
    return pointer == NULL ? no_block(ENOMEM) : NULL;
}

/* ---- Where malloc and free go if the first try was not enough ---- */

INLINE void *finish_malloc(size_t size, const char *file, int line)
{
    return IS_BRIEF ? finish_briefly(size, file, line, NULL)
                    : malloc_in_full(&main_heap, size, NULL, file, line);
}

INLINE void finish_free(const void *pointer, const char *file, int line)
{
    if (!IS_BRIEF)
        free_in_full(&main_heap, pointer, file, line);
    else if (pointer != NULL)
        (void)finish_briefly(0, file, line, pointer);
}

#endif

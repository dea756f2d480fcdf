/* Keeps gcc from using what it knows about malloc.
 *
 * gcc goes by a function's name in the source, whatever its linker name. So it drops a block that
 * is never read, with the bugs that we should report (tests/programs/planted.c). And it turns
 * malloc and memset into calloc, which with -flto is the C library's (function_pointers.c).
 *
 * The cure is to give each function a body that is only ever inlined, and that calls the real
 * function through a pointer that the optimiser can't follow.
 */
#ifndef MYMALLOC_INTERPOSE_BUILTINS_H
#define MYMALLOC_INTERPOSE_BUILTINS_H

#include <stddef.h>

#ifdef MYMALLOC_GCC_BUILTINS

/* clang-format off */
#ifdef __cplusplus
#include <stdlib.h> /* it must have the first word on whether these throw */
#define MYMALLOC_ONE(type, name) (type name)
#define MYMALLOC_TWO(type, name, second) (type name, size_t second)
extern "C" {
#else
/* Old-style (K&R) parameters. If such a definition is the first that gcc sees of a built-in
 * function, it forgets the built-in, so even a call that it can't inline is safe. */
#define MYMALLOC_ONE(type, name) (name) type name;
#define MYMALLOC_TWO(type, name, second) (name, second) type name; size_t second;
#endif

#define MYMALLOC_INLINED extern __inline__ __attribute__((__gnu_inline__, __artificial__))
#define MYMALLOC_UNSEEN(name) __extension__({ __typeof__(name) *volatile __seen = name; __seen; })

MYMALLOC_INLINED void *malloc MYMALLOC_ONE(size_t, __size)
    { return MYMALLOC_UNSEEN(malloc)(__size); }
MYMALLOC_INLINED void free MYMALLOC_ONE(void *, __block)
    { MYMALLOC_UNSEEN(free)(__block); }
MYMALLOC_INLINED void *calloc MYMALLOC_TWO(size_t, __count, __size)
    { return MYMALLOC_UNSEEN(calloc)(__count, __size); }
MYMALLOC_INLINED void *realloc MYMALLOC_TWO(void *, __block, __size)
    { return MYMALLOC_UNSEEN(realloc)(__block, __size); }
/* clang-format on */

/* The renaming pragma of symbols.h doesn't reach a definition, but an assembler label does. */
void *malloc(size_t) MYMALLOC_SYMBOL(mymalloc_malloc);
void free(void *) MYMALLOC_SYMBOL(mymalloc_free);
void *calloc(size_t, size_t) MYMALLOC_SYMBOL(mymalloc_calloc);
void *realloc(void *, size_t) MYMALLOC_SYMBOL(mymalloc_realloc);

#ifdef MYMALLOC_HAS_ALIGNED_ALLOC
/* clang-format off */
MYMALLOC_INLINED void *aligned_alloc MYMALLOC_TWO(size_t, __alignment, __size)
    { return MYMALLOC_UNSEEN(aligned_alloc)(__alignment, __size); }
/* clang-format on */
void *aligned_alloc(size_t, size_t) MYMALLOC_SYMBOL(mymalloc_aligned_alloc);
#endif

#ifdef __cplusplus
}
#endif

#endif
#endif

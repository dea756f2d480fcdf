/* MYMALLOC_REPLACE, where the library is compiled as C++: operator new, so that a block is put down to
 * the code that said `new`. The C++ library's own would be the caller of every one.
 *
 * That library's other forms of new lead here, and its delete calls free. In C we could not throw.
 */
#include "replace.h"

#if MYMALLOC_REPLACE && !MYMALLOC_TOOL && defined(__cplusplus) && MYMALLOC_HAS_INCLUDE("new")
#include "standard.h"

#include <new>

#if __cplusplus >= 201103L
static void *new_block(size_t alignment, size_t size, struct place place)
{
    for (;;) {
        void *block = alignment == 0 ? standard_malloc(size, place)
                                     : standard_aligned(alignment, size, place);
        if (block != NULL) return block;
        const std::new_handler make_room = std::get_new_handler();
#ifdef __cpp_exceptions
        if (make_room == NULL) throw std::bad_alloc();
#else
        if (make_room == NULL) abort();
#endif
        make_room();
    }
}

/* They give way to a program's own. A size of 0 is no mistake here. */
/* NOLINTBEGIN(misc-new-delete-overloads,cert-dcl54-cpp) */
WEAK RARE void *operator new(size_t size)
{
    return new_block(0, LARGER(size, 1), CALLER("operator new()"));
}

#ifdef __cpp_aligned_new
WEAK RARE void *operator new(size_t size, std::align_val_t alignment)
{
    return new_block((size_t)alignment, LARGER(size, 1), CALLER("operator new()"));
}
#endif
/* NOLINTEND(misc-new-delete-overloads,cert-dcl54-cpp) */

#endif
#endif

/* What the docs promise of the build under test. Nothing here comes from the library's source. */
#ifndef BUILD_H
#define BUILD_H

#include <stddef.h>

#ifndef MYMALLOC_ALIGN
#define MYMALLOC_ALIGN _Alignof(max_align_t)
#endif
#ifndef MYMALLOC_INDEX
#define MYMALLOC_INDEX 1
#endif
#ifndef MYMALLOC_QUICK
#define MYMALLOC_QUICK 0
#endif
#ifndef MYMALLOC_LEAN
#define MYMALLOC_LEAN 0
#endif

#ifndef MYMALLOC_BEST_FIT
#define MYMALLOC_BEST_FIT 0
#endif

#if defined(__SANITIZE_ADDRESS__)
#define SANITIZED 1
#elif defined(__has_feature)
#if __has_feature(address_sanitizer)
#define SANITIZED 1
#endif
#endif
#ifndef SANITIZED
#define SANITIZED 0
#endif

enum {
    SMALL_ALIGN = SANITIZED             ? 8
                  : MYMALLOC_ALIGN == 1 ? 1
                                        : 4,
    LARGE_ALIGN = MYMALLOC_ALIGN > SMALL_ALIGN ? MYMALLOC_ALIGN : SMALL_ALIGN,
    LARGEST_SMALL = SANITIZED || MYMALLOC_QUICK ? 5 : 7,
    LEAST_PAYLOAD = MYMALLOC_QUICK ? 5 : 1
};

#endif

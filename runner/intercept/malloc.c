/* The malloc family, under the C library's names. The library defines each member in terms of the six
 * calls here. */
#include "intercept.h"

#include "../alloc/alloc.h"
#include "../os/elf.h"
#include "../os/process.h"

#include <errno.h>
#include <malloc.h>
#include <unistd.h>

/* What an exported function knows of its caller. */
struct caller {
    const void *returns_to, *own_frame;
};

INLINE uint32_t tag_for(struct caller caller, enum stack_use use)
{
    return tag_join(FAMILY_MALLOC, startup_find_stack(caller.returns_to, caller.own_frame, use));
}

INLINE void *family_malloc(size_t size, struct caller caller)
{
    return alloc_malloc(size, 0, tag_for(caller, FOR_ALLOCATION));
}

INLINE void *family_calloc(size_t count, size_t size, struct caller caller)
{
    return alloc_calloc(family_product(count, size), tag_for(caller, FOR_ALLOCATION));
}

INLINE void *family_realloc(void *block, size_t size, struct caller caller)
{
    const uint32_t tag = tag_for(caller, FOR_ALLOCATION);
    return block == NULL ? alloc_malloc(size, 0, tag) : alloc_realloc(block, size, tag);
}

INLINE void *family_aligned(size_t alignment, size_t size, struct caller caller)
{
    if (is_power_of_two(alignment))
        return alloc_malloc(size, alignment, tag_for(caller, FOR_ALLOCATION));
    errno = EINVAL;
    return NULL;
}

NOINLINE static void report_free_of_null(void)
{
    const struct fault fault = {.error.kind = MYMALLOC_FREE_NULL};
    report_in_call(&fault, "free");
}

INLINE void family_free(void *block, struct caller caller)
{
    if (block != NULL)
        alloc_free(block, (struct free_args){ANY_SIZE, tag_for(caller, FOR_FREE)});
    else if (UNLIKELY(process_options()->pedantic))
        report_free_of_null();
}

/* Returns the size that was asked for, since a write to the padding would be an overrun. */
static size_t family_size(const void *block) { return block != NULL ? alloc_size(block) : 0; }

#define FAMILY EXPORT
#define FAMILY_CALLER(name) \
    ((struct caller){__builtin_return_address(0), __builtin_frame_address(0)})
#include "../../src/libc/family.c" /* NOLINT(bugprone-suspicious-include) */

/* ---- glibc's own names for some of them, which a program may mix with the usual ones ---- */

/* These are not aliases, since a stack must name malloc as a suppression does. */
EXPORT(void *, __libc_malloc, (size_t size)) { return exported_malloc(size); }
EXPORT(void *, __libc_calloc, (size_t count, size_t size)) { return exported_calloc(count, size); }
EXPORT(void *, __libc_realloc, (void *old, size_t size)) { return exported_realloc(old, size); }
EXPORT(void, __libc_free, (void *block)) { exported_free(block); }
EXPORT(void *, __libc_memalign, (size_t to, size_t size)) { return exported_memalign(to, size); }
EXPORT(void *, __libc_valloc, (size_t size)) { return exported_valloc(size); }
EXPORT(void *, __libc_pvalloc, (size_t size)) { return exported_pvalloc(size); }

/* ---- The C library's table of symbols ---- */

/* clang-format off */
#define MEMBER(name) {#name, (symbols_function *)exported_##name}
#define WITH_ALIAS(name) MEMBER(name), {"__libc_" #name, (symbols_function *)exported_##name}
/* clang-format on */

static bool redirect_if_c_library(const struct elf_image *file, void *unused)
{
    static const struct symbol members[] = {
        WITH_ALIAS(malloc),   WITH_ALIAS(calloc),         WITH_ALIAS(realloc),
        WITH_ALIAS(free),     WITH_ALIAS(memalign),       WITH_ALIAS(valloc),
        WITH_ALIAS(pvalloc),  MEMBER(malloc_usable_size), MEMBER(cfree),
        MEMBER(free_sized),   MEMBER(free_aligned_sized), MEMBER(posix_memalign),
        MEMBER(aligned_alloc)};
    (void)unused;
    if (symbols_find(file, "gnu_get_libc_version") == NULL) return false;
    symbols_redirect(file, members, sizeof members / sizeof *members);
    return true;
}

void malloc_redirect(void) { (void)symbols_visit(redirect_if_c_library, NULL); }

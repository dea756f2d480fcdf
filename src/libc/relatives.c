#include "relatives.h"

#include "../platform/replaceable.h"
#include "standard.h"

/* ---- Aligned blocks ---- */

REPLACEABLE(void *, mymalloc_aligned_alloc, (size_t alignment, size_t size))
{
    return standard_aligned(alignment, size, ANNOUNCED_OR_CALLER("aligned_alloc()"));
}

/* If no power is that large, the doubling ends at 0, which is refused. */
void *relatives_memalign(size_t alignment, size_t size, struct place place)
{
    size_t power = 1;
    while (power < alignment && power != 0) power *= 2;
    return standard_aligned(power, size, place);
}

REPLACEABLE(void *, mymalloc_memalign, (size_t alignment, size_t size))
{
    return relatives_memalign(alignment, size, CALLER("memalign()"));
}

int relatives_posix_memalign(void **block, size_t alignment, size_t size, struct place place)
{
    if (!is_power_of_two(alignment) || alignment < sizeof(void *)) return EINVAL;
    const int saved = GET_ERRNO();
    void *aligned = standard_aligned(alignment, size, place);
    SET_ERRNO(saved);
    if (aligned == NULL) return ENOMEM;
    *block = aligned;
    return 0;
}

REPLACEABLE(int, mymalloc_posix_memalign, (void **block, size_t alignment, size_t size))
{
    return relatives_posix_memalign(block, alignment, size, CALLER("posix_memalign()"));
}

/* ---- Other ways to free and resize ---- */

/* C23's two. The header already has the size. */
REPLACEABLE(void, mymalloc_free_sized, (void *block, size_t size))
{
    (void)size;
    standard_free(block, CALLER("free_sized()"));
}

REPLACEABLE(void, mymalloc_free_aligned_sized, (void *block, size_t alignment, size_t size))
{
    (void)alignment;
    (void)size;
    standard_free(block, CALLER("free_aligned_sized()"));
}

REPLACEABLE(void *, mymalloc_reallocarray, (void *block, size_t count, size_t size))
{
    return standard_realloc(block, standard_product(count, size), CALLER("reallocarray()"));
}

/* BSD's and newlib's realloc that frees the block if it fails. */
REPLACEABLE(void *, mymalloc_reallocf, (void *block, size_t size))
{
    void *resized = standard_realloc(block, size, CALLER("reallocf()"));
    if (resized == NULL && size != 0 && block != NULL) standard_free(block, CALLER("reallocf()"));
    return resized;
}

REPLACEABLE(size_t, mymalloc_usable_size, (void *block)) { return mymalloc_size(block); }

/* ---- Strings ---- */

char *relatives_duplicate(const char *text, size_t most, struct place place)
{
    size_t length = 0;
    while (length < most && text[length] != '\0') length++;
    char *copy = (char *)standard_malloc(length + 1, place);
    if (copy == NULL) return NULL;
    copy_bytes(copy, text, length);
    copy[length] = '\0';
    return copy;
}

REPLACEABLE(char *, mymalloc_strdup, (const char *text))
{
    return relatives_duplicate(text, SIZE_MAX, CALLER("strdup()"));
}

REPLACEABLE(char *, mymalloc_strndup, (const char *text, size_t most))
{
    return relatives_duplicate(text, most, CALLER("strndup()"));
}

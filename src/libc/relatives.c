#include "relatives.h"

#include "../platform/replaceable.h"
#include "standard.h"

/* ---- Aligned blocks ---- */

REPLACEABLE(void *, mymalloc_aligned_alloc, (size_t alignment, size_t size))
{
    const struct place site = standard_caller("aligned_alloc()");
    return mymalloc_aligned(alignment, size, site.file, site.line);
}

/* If no power is that large, the doubling ends at 0, which is refused. */
void *relatives_memalign(size_t alignment, size_t size, const char *file, int line)
{
    size_t power = 1;
    while (power < alignment && power != 0) power *= 2;
    return mymalloc_aligned(power, size, file, line);
}

REPLACEABLE(void *, mymalloc_memalign, (size_t alignment, size_t size))
{
    return relatives_memalign(alignment, size, "memalign()", 0);
}

int relatives_posix_memalign(void **block, size_t alignment, size_t size, const char *file,
                             int line)
{
    if (!is_power_of_two(alignment) || alignment < sizeof(void *)) return EINVAL;
    const int saved = GET_ERRNO();
    void *aligned = mymalloc_aligned(alignment, size, file, line);
    SET_ERRNO(saved);
    if (aligned == NULL) return ENOMEM;
    *block = aligned;
    return 0;
}

REPLACEABLE(int, mymalloc_posix_memalign, (void **block, size_t alignment, size_t size))
{
    return relatives_posix_memalign(block, alignment, size, "posix_memalign()", 0);
}

/* ---- Other ways to free and resize ---- */

/* C23's two. The header already has the size. */
REPLACEABLE(void, mymalloc_free_sized, (void *block, size_t size))
{
    (void)size;
    myfree(block, "free_sized()", 0);
}

REPLACEABLE(void, mymalloc_free_aligned_sized, (void *block, size_t alignment, size_t size))
{
    (void)alignment;
    (void)size;
    myfree(block, "free_aligned_sized()", 0);
}

REPLACEABLE(void *, mymalloc_reallocarray, (void *block, size_t count, size_t size))
{
    return myrealloc(block, standard_product(count, size), "reallocarray()", 0);
}

/* BSD's and newlib's realloc that frees the block if it fails. */
REPLACEABLE(void *, mymalloc_reallocf, (void *block, size_t size))
{
    void *resized = myrealloc(block, size, "reallocf()", 0);
    if (resized == NULL && size != 0 && block != NULL) myfree(block, "reallocf()", 0);
    return resized;
}

REPLACEABLE(size_t, mymalloc_usable_size, (void *block)) { return mymalloc_size(block); }

/* ---- Strings ---- */

char *relatives_duplicate(const char *text, size_t most, const char *function)
{
    size_t length = 0;
    while (length < most && text[length] != '\0') length++;
    char *copy = (char *)mymalloc(length + 1, function, 0);
    if (copy == NULL) return NULL;
    copy_bytes(copy, text, length);
    copy[length] = '\0';
    return copy;
}

REPLACEABLE(char *, mymalloc_strdup, (const char *text))
{
    return relatives_duplicate(text, SIZE_MAX, "strdup()");
}

REPLACEABLE(char *, mymalloc_strndup, (const char *text, size_t most))
{
    return relatives_duplicate(text, most, "strndup()");
}

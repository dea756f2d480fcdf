#include "family.h"

size_t standard_product(size_t count, size_t size)
{
    return size != 0 && count > SIZE_MAX / size ? SIZE_MAX : count * size;
}

void *mycalloc(size_t count, size_t size, const char *file, int line)
{
    const size_t bytes = standard_product(count, size);
    void *block = mymalloc(bytes, file, line);
    return block != NULL ? fill_bytes(block, 0, bytes) : NULL;
}

void *standard_malloc(size_t size, struct call_site site)
{
    return mymalloc(size, site.file, site.line);
}
void standard_free(void *block, struct call_site site) { myfree(block, site.file, site.line); }

void *standard_calloc(size_t count, size_t size, struct call_site site)
{
    return mycalloc(count, size, site.file, site.line);
}

void *standard_realloc(void *block, size_t size, struct call_site site)
{
    return myrealloc(block, size, site.file, site.line);
}

void *standard_aligned(size_t alignment, size_t size, struct call_site site)
{
    return mymalloc_aligned(alignment, size, site.file, site.line);
}

/* What the MYMALLOC_COMPAT macros last announced. The call may have gone to a member instead. */
static PER_THREAD struct call_site announced;
static PER_THREAD char announced_for; /* the function's first letter, which tells the five apart */

int mymalloc_called_at(const char *function, const char *file, int line)
{
    announced_for = function[0];
    announced.file = file;
    announced.line = line;
    return 0;
}

struct call_site standard_site(const char *function, const void *return_address)
{
    const bool is_announced = announced_for == function[0];
    announced_for = '\0';
    return is_announced ? announced : site_of_caller(function, return_address);
}

RARE void *mymalloc_malloc(size_t size)
{
    return standard_malloc(size, ANNOUNCED_OR_CALLER("malloc()"));
}

RARE void mymalloc_free(void *block) { standard_free(block, ANNOUNCED_OR_CALLER("free()")); }

RARE void *mymalloc_calloc(size_t count, size_t size)
{
    return standard_calloc(count, size, ANNOUNCED_OR_CALLER("calloc()"));
}

RARE void *mymalloc_realloc(void *block, size_t size)
{
    return standard_realloc(block, size, ANNOUNCED_OR_CALLER("realloc()"));
}

#if MYMALLOC_HOSTED
void *mymalloc_libc_malloc(size_t size) { return libc_malloc(size); }
void mymalloc_libc_free(void *block) { libc_free(block); }
#endif

/* ---- Aligned blocks ---- */

REPLACEABLE(void *, mymalloc_aligned_alloc, (size_t alignment, size_t size))
{
    return standard_aligned(alignment, size, ANNOUNCED_OR_CALLER("aligned_alloc()"));
}

/* If no power is that large, the doubling ends at 0, which is refused. */
void *relatives_memalign(size_t alignment, size_t size, struct call_site site)
{
    size_t power = 1;
    while (power < alignment && power != 0) power *= 2;
    return standard_aligned(power, size, site);
}

REPLACEABLE(void *, mymalloc_memalign, (size_t alignment, size_t size))
{
    return relatives_memalign(alignment, size, CALLER("memalign()"));
}

int relatives_posix_memalign(void **block, size_t alignment, size_t size, struct call_site site)
{
    if (!is_power_of_two(alignment) || alignment < sizeof(void *)) return EINVAL;
    const int saved = GET_ERRNO();
    void *aligned = standard_aligned(alignment, size, site);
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

char *relatives_duplicate(const char *text, size_t most, struct call_site site)
{
    size_t length = 0;
    while (length < most && text[length] != '\0') length++;
    char *copy = (char *)standard_malloc(length + 1, site);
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

int asprintf_at(struct call_site site, printer *print, char **text, const char *format,
                va_list list)
{
    va_list again;
    va_copy(again, list);
    const int length = print(NULL, 0, format, again);
    va_end(again);
    *text = length < 0 ? NULL : (char *)standard_malloc((size_t)length + 1, site);
    return *text == NULL ? -1 : print(*text, (size_t)length + 1, format, list);
}

RARE int mymalloc_vasprintf_by(printer *print, char **text, const char *format, va_list list)
{
    return asprintf_at(CALLER("asprintf()"), print, text, format, list);
}

#if MYMALLOC_HOSTED
REPLACEABLE(int, mymalloc_vasprintf, (char **text, const char *format, va_list list))
{
    return asprintf_at(CALLER("asprintf()"), vsnprintf, text, format, list);
}

REPLACEABLE(int, mymalloc_asprintf, (char **text, const char *format, ...))
{
    va_list list;
    va_start(list, format);
    const int length = asprintf_at(CALLER("asprintf()"), vsnprintf, text, format, list);
    va_end(list);
    return length;
}
#else
RARE int mymalloc_asprintf_by(printer *print, char **text, const char *format, ...)
{
    va_list list;
    va_start(list, format);
    const int length = asprintf_at(CALLER("asprintf()"), print, text, format, list);
    va_end(list);
    return length;
}
#endif

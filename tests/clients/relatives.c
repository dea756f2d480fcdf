/* flags: */
#include <errno.h>
#include <stdint.h>
#include <stdlib.h>

/* Few C libraries declare all of these. They are ours wherever they are declared. */
void *memalign(size_t alignment, size_t size);
void *reallocf(void *block, size_t size);
void free_sized(void *block, size_t size);
void free_aligned_sized(void *block, size_t alignment, size_t size);

static int failed_requests, other_reports;

static void count(const struct mymalloc_error *error)
{
    *(error->kind == MYMALLOC_NO_MEMORY ? &failed_requests : &other_reports) += 1;
}

static int rounds_up(size_t alignment, size_t rounded)
{
    void *first = memalign(alignment, 5), *second = memalign(alignment, 5);
    const int right = mymalloc_size(first) == 5 && mymalloc_size(second) == 5 &&
                      ((uintptr_t)first | (uintptr_t)second) % rounded == 0;
    free_aligned_sized(first, rounded, 5);
    free_sized(second, 5);
    return right;
}

int main(void)
{
    mymalloc_on_error(count);
    int right = rounds_up(0, 1) && rounds_up(24, 32) && rounds_up(128, 128) && rounds_up(129, 256);
    const volatile size_t too_large = SIZE_MAX / 2 + 2;
    right = right && memalign(too_large, 1) == NULL && errno == EINVAL;

    void *block = reallocf(malloc(10), 20);
    right = right && mymalloc_size(block) == 20 && reallocf(block, 5000) == NULL && errno == ENOMEM;
    right = right && reallocf(malloc(10), 0) == NULL;
    free_sized(NULL, 0);
    return !right || mymalloc_stats().live_blocks != 0 || failed_requests != 1 ||
           other_reports != 0;
}

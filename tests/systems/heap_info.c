/* With MYMALLOC_REPLACE and glibc: the functions that describe and tune the heap. */
#include <errno.h>
#include <malloc.h>
#include <stdio.h>

#pragma GCC diagnostic ignored "-Wdeprecated-declarations" /* mallinfo */

int main(void)
{
    const struct mallinfo2 before = mallinfo2();
    void *volatile block = malloc(109);
    const struct mallinfo2 after = mallinfo2();
    if (after.uordblks != before.uordblks + 112 || after.uordblks + after.fordblks != after.arena)
        return 1;
    if ((size_t)mallinfo().uordblks != after.uordblks) return 2;
    free(block);
    if (malloc_trim(0) != 0 || mallopt(M_TOP_PAD, 1) != 0) return 3;
    if (malloc_info(1, stdout) != -1 || errno != EINVAL) return 4;
    malloc_stats();
    return malloc_info(0, stdout);
}

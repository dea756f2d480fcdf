/* flags: -DMYMALLOC_COMPAT=1 */
#include <stdlib.h>
#include <string.h>
#include <windows.h>

enum { THREADS = 4, ROUNDS = 100000 };

/* Returns how many of its blocks were refused, or written by another thread. */
static DWORD WINAPI work(void *mark)
{
    DWORD wrong = 0;
    for (size_t i = 0; i < ROUNDS; i++) {
        const size_t size = 1 + i % 60;
        volatile char *block = malloc(size);
        if (block == NULL) return 1;
        block[0] = block[size - 1] = *(char *)mark;
        block = realloc((void *)block, size + 40);
        wrong += block == NULL || block[0] != *(char *)mark || block[size - 1] != *(char *)mark;
        free((void *)block);
    }
    return wrong;
}

int main(void)
{
    static char marks[THREADS] = {1, 2, 3, 4};
    HANDLE threads[THREADS];
    for (int i = 0; i < THREADS; i++) threads[i] = CreateThread(NULL, 0, work, marks + i, 0, NULL);
    if (WaitForMultipleObjects(THREADS, threads, TRUE, 60000) != WAIT_OBJECT_0) return 1;
    for (int i = 0; i < THREADS; i++) {
        DWORD wrong = 1;
        if (!GetExitCodeThread(threads[i], &wrong) || wrong != 0) return 1;
    }
    return mymalloc_stats().live_blocks != 0;
}

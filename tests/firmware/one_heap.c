/* A client of newlib or picolibc that knows nothing of us. With MYMALLOC_REPLACE, all of it is ours. */
#define _GNU_SOURCE
#include "board.h"

#include <errno.h>
#include <malloc.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define TOO_MUCH unseen_size(1000000)

static void check_and_free(void *block, size_t size, size_t alignment)
{
    CHECK(size_of(block) == size && malloc_usable_size(block) == size);
    CHECK((uintptr_t)unseen(block) % alignment == 0);
    free(block);
}

static void the_family_is_ours(void)
{
    const size_t before = live_blocks();
    void *first = unseen(malloc(1)), *block = NULL;
    check_and_free(malloc(1), 1, 8);
    check_and_free(memset(malloc(15), 0, 15), 15, 8); /* gcc makes this calloc */
    check_and_free(calloc(3, 5), 15, 8);
    check_and_free(realloc(first, 100), 100, 8);
    check_and_free(reallocf(reallocarray(NULL, 2, 3), 7), 7, 8);
    check_and_free(memalign(64, 9), 9, 64);
    check_and_free(aligned_alloc(32, 32), 32, 32);
    CHECK(posix_memalign(&block, 128, 3) == 0);
    check_and_free(block, 3, 128);
    check_and_free(valloc(5), 5, 4096);
    check_and_free(pvalloc(5), 4096, 4096);
    check_and_free(strdup("text"), 5, 8);
    cfree(malloc(1));
    CHECK(live_blocks() == before);
}

static void printing_and_parsing_numbers(void)
{
    char text[32];
    (void)snprintf(text, sizeof text, "%.3f %g", strtod("3.14159", NULL), 1e100);
    CHECK(strcmp(text, "3.142 1e+100") == 0);
}

/* Through a pointer, asprintf is the C library's own even when mymalloc.h is forced in. */
static void blocks_from_the_library_can_be_freed(void)
{
    int (*volatile library_asprintf)(char **, const char *, ...) = asprintf;
    const size_t before = live_blocks();
    for (int i = 0; i < 10000; i++) {
        char *text = NULL;
        const int length = library_asprintf(&text, "%*d", 1 + i % 200, 7);
        CHECK(length == 1 + i % 200 && size_of(text) > (size_t)length && text[length - 1] == '7');
        free(text);
    }
    CHECK(live_blocks() == before);
    CHECK(setenv("NAME", "value", 1) == 0 && live_blocks() > before);
    CHECK(strcmp(getenv("NAME"), "value") == 0);
}

static void failure_sets_errno(void)
{
    errno = 0;
    CHECK(unseen(malloc(TOO_MUCH)) == NULL && errno == ENOMEM && reported("insufficient memory"));
    errno = 0;
    CHECK(unseen(calloc(TOO_MUCH, TOO_MUCH)) == NULL && errno == ENOMEM && reported("overflow"));
}

static void misuse_is_reported(void)
{
    char *block = unseen(malloc(10)), *again = unseen(block);
    free(unseen(block + 1));
    CHECK(reported("inside a block of 10 bytes"));
    free(block);
    free(again);
    CHECK(reported("double free"));
}

static void mallinfo_describes_our_heap(void)
{
    const struct mallinfo before = mallinfo();
    void *block = unseen(malloc(101));
    const struct mallinfo after = mallinfo();
    CHECK(after.arena == MYMALLOC_HEAP_SIZE - 2 && after.uordblks + after.fordblks == after.arena);
    CHECK(after.uordblks == before.uordblks + 104);
    free(block);
    CHECK(mallopt(M_TOP_PAD, 1) == 0 && malloc_trim(0) == 0);
    malloc_stats(); /* the suite reads what it prints */
}

/* ---- The lock, as an RTOS supplies it ---- */

static volatile int lock_depth, times_locked;

#ifdef __PICOLIBC__
#include <sys/lock.h>
__attribute__((used)) void __wrap___retarget_lock_acquire_recursive(_LOCK_T lock)
{
    if (lock == &__lock___libc_recursive_mutex) lock_depth++, times_locked++;
}
__attribute__((used)) void __wrap___retarget_lock_release_recursive(_LOCK_T lock)
{
    if (lock == &__lock___libc_recursive_mutex) lock_depth--;
}
#else
void __malloc_lock(struct _reent *task) { lock_depth++, times_locked += task == _REENT; }
void __malloc_unlock(struct _reent *task) { lock_depth -= task == _REENT; }
#endif

static void the_library_lock_is_taken(void)
{
    times_locked = 0;
    free(unseen(malloc(1)));
    CHECK(times_locked == 2 && lock_depth == 0);
}

/* ---- What only newlib has ---- */

#ifndef __PICOLIBC__
static void the_reentrant_family_is_ours(void)
{
    static struct _reent task;
    check_and_free(_malloc_r(&task, 3), 3, 8);
    check_and_free(_memalign_r(&task, 64, 3), 3, 64);
    char *block = _realloc_r(&task, _calloc_r(&task, 2, 2), 40);
    CHECK(_malloc_usable_size_r(&task, block) == 40 && block[3] == 0);
    CHECK(_realloc_r(&task, _malloc_r(&task, 1), 0) == NULL && task._errno == 0);

    CHECK(_realloc_r(&task, block, TOO_MUCH) == NULL && reported("insufficient memory"));
    CHECK(task._errno == ENOMEM && size_of(block) == 40);
    task._errno = 0;
    CHECK(_malloc_r(&task, TOO_MUCH) == NULL && reported("_malloc_r(): ") && task._errno == ENOMEM);
    _free_r(&task, block);
    CHECK(size_of(block) == 0 && malloc_trim(0) == 0);
}

static void streams_and_lines(void)
{
    char text[] = "one\ntwo\n", *line = NULL;
    size_t size = 0;
    FILE *stream = fmemopen(text, strlen(text), "r");
    CHECK(__getline(&line, &size, stream) == 4 && size_of(line) == size && fclose(stream) == 0);
    free(line);
}
#endif

int main(void)
{
    RUN(the_family_is_ours);
    RUN(printing_and_parsing_numbers);
    RUN(blocks_from_the_library_can_be_freed);
    RUN(failure_sets_errno);
    RUN(misuse_is_reported);
    RUN(mallinfo_describes_our_heap);
    RUN(the_library_lock_is_taken);
#ifndef __PICOLIBC__
    RUN(the_reentrant_family_is_ours);
    RUN(streams_and_lines);
#endif
    finish();
}

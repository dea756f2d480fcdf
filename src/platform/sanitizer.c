#include "sanitizer.h"

#if UNDER_ASAN
#include <sanitizer/asan_interface.h>

void sanitizer_hide(void *bytes, size_t size) { ASAN_POISON_MEMORY_REGION(bytes, size); }
void sanitizer_new(void *block, size_t size) { ASAN_UNPOISON_MEMORY_REGION(block, size); }
void sanitizer_freed(void *block, size_t capacity) { sanitizer_hide(block, capacity); }
void sanitizer_initialised(void *bytes, size_t size) { (void)bytes, (void)size; }
void sanitizer_look_away(void) {}
void sanitizer_look_again(void) {}

void sanitizer_resized(void *block, size_t old_size, size_t size)
{
    sanitizer_hide(block, old_size);
    sanitizer_new(block, size);
}

/* Volatile, or the loop could become a call of the sanitizer's own memmove. */
__attribute__((no_sanitize_address, noinline)) void
sanitizer_move(volatile void *to, const volatile void *from, size_t size)
{
    for (size_t done = 0; done < size; done++) {
        const size_t i = (uintptr_t)to < (uintptr_t)from ? done : size - 1 - done;
        ((volatile unsigned char *)to)[i] = ((const volatile unsigned char *)from)[i];
    }
}

#elif MYMALLOC_VALGRIND
#include <valgrind/memcheck.h>

/* Our blocks are a "memory pool". Told that they were malloc's, Valgrind would expect wide gaps
 * between them, and put a stale write down to a neighbour. */
static void *volatile valgrind_pool;

void sanitizer_hide(void *bytes, size_t size) { (void)VALGRIND_MAKE_MEM_NOACCESS(bytes, size); }
void sanitizer_look_away(void) { VALGRIND_DISABLE_ERROR_REPORTING; }
void sanitizer_look_again(void) { VALGRIND_ENABLE_ERROR_REPORTING; }

void sanitizer_initialised(void *bytes, size_t size)
{
    (void)VALGRIND_MAKE_MEM_DEFINED(bytes, size);
}

void sanitizer_new(void *block, size_t size)
{
    static char marker; /* Valgrind skips its leak check if it knows of no block outside a pool */
    if (valgrind_pool == NULL) {
        valgrind_pool = &marker;
        VALGRIND_MALLOCLIKE_BLOCK(&marker, 0, 0, 0);
        VALGRIND_CREATE_MEMPOOL(valgrind_pool, 0, 0);
    }
    VALGRIND_MEMPOOL_ALLOC(valgrind_pool, block, size);
}

void sanitizer_freed(void *block, size_t capacity)
{
    (void)capacity;
    VALGRIND_MEMPOOL_FREE(valgrind_pool, block);
}

/* Valgrind's own request for this is slow in a large pool. Kept bytes past 4 KiB count as initialised. */
void sanitizer_resized(void *block, size_t old_size, size_t size)
{
    static unsigned char states[4096];
    const size_t kept = old_size < size ? old_size : size,
                 saved = kept < sizeof states ? kept : sizeof states;
    (void)VALGRIND_GET_VBITS(block, states, saved);
    sanitizer_freed(block, old_size);
    sanitizer_new(block, size);
    sanitizer_initialised(block, kept);
    (void)VALGRIND_SET_VBITS(block, states, saved);
}

#elif !MYMALLOC_CHECK_ACCESS

/* clang-format off */
void sanitizer_hide(void *bytes, size_t size) { (void)bytes, (void)size; }
void sanitizer_new(void *block, size_t size) { (void)block, (void)size; }
void sanitizer_freed(void *block, size_t capacity) { (void)block, (void)capacity; }
void sanitizer_resized(void *block, size_t old_size, size_t size) { (void)block, (void)old_size, (void)size; }
void sanitizer_initialised(void *bytes, size_t size) { (void)bytes, (void)size; }
void sanitizer_look_away(void) {}
void sanitizer_look_again(void) {}
/* clang-format on */

#endif

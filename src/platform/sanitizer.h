/* Tells AddressSanitizer or Valgrind which bytes a client may touch.
 *
 * Everything but the payloads of live blocks is hidden. The allocator reaches hidden bytes through
 * the functions here, between BEGIN_HIDDEN() and END_HIDDEN(), which the lock takes care of.
 */
#ifndef MYMALLOC_SANITIZER_H
#define MYMALLOC_SANITIZER_H

#include "../config.h"
#include "libc.h"

#if defined(__SANITIZE_ADDRESS__)
#define UNDER_ASAN 1
#elif defined(__has_feature)
#if __has_feature(address_sanitizer)
#define UNDER_ASAN 1
#endif
#endif
#ifndef UNDER_ASAN
#define UNDER_ASAN 0
#endif
#define UNDER_SANITIZER (UNDER_ASAN || MYMALLOC_VALGRIND)

#if UNDER_ASAN
#include <sanitizer/asan_interface.h>
#define hide(bytes, size) ASAN_POISON_MEMORY_REGION(bytes, size)
#define watch_new(block, size) ASAN_UNPOISON_MEMORY_REGION(block, size)
#define watch_freed(block, capacity) hide(block, capacity)
#define watch_resized(block, old_size, size) (hide(block, old_size), watch_new(block, size))
#define mark_initialised(bytes, size) ((void)0)

/* memmove. Volatile, or the loop could become a call of the sanitizer's own. */
__attribute__((no_sanitize_address, noinline, unused)) static void
move_hidden(volatile void *to, const volatile void *from, size_t size)
{
    for (size_t done = 0; done < size; done++) {
        const size_t i = (uintptr_t)to < (uintptr_t)from ? done : size - 1 - done;
        ((volatile unsigned char *)to)[i] = ((const volatile unsigned char *)from)[i];
    }
}
#define copy_hidden move_hidden
#else
#define move_hidden move_bytes
#define copy_hidden copy_bytes
#endif

#if MYMALLOC_VALGRIND && !UNDER_ASAN
#include <valgrind/memcheck.h>
#define hide(bytes, size) ((void)VALGRIND_MAKE_MEM_NOACCESS(bytes, size))
#define mark_initialised(bytes, size) ((void)VALGRIND_MAKE_MEM_DEFINED(bytes, size))

/* Our blocks are a "memory pool". Told that they were malloc's, Valgrind would expect wide gaps
 * between them, and put a stale write down to a neighbour. */
static void *volatile valgrind_pool;

static inline void watch_new(void *block, size_t size)
{
    static char marker; /* Valgrind skips its leak check if it knows of no block outside a pool */
    if (valgrind_pool == NULL) {
        valgrind_pool = &marker;
        VALGRIND_MALLOCLIKE_BLOCK(&marker, 0, 0, 0);
        VALGRIND_CREATE_MEMPOOL(valgrind_pool, 0, 0);
    }
    VALGRIND_MEMPOOL_ALLOC(valgrind_pool, block, size);
}

#define watch_freed(block, capacity) VALGRIND_MEMPOOL_FREE(valgrind_pool, block)

/* Valgrind's own request for this is slow in a large pool. Kept bytes past 4 KiB count as initialised. */
static inline void watch_resized(void *block, size_t old_size, size_t size)
{
    static unsigned char states[4096];
    const size_t kept = old_size < size ? old_size : size,
                 saved = kept < sizeof states ? kept : sizeof states;
    (void)VALGRIND_GET_VBITS(block, states, saved);
    watch_freed(block, old_size);
    watch_new(block, size);
    mark_initialised(block, kept);
    (void)VALGRIND_SET_VBITS(block, states, saved);
}

#define BEGIN_HIDDEN() VALGRIND_DISABLE_ERROR_REPORTING
#define END_HIDDEN() VALGRIND_ENABLE_ERROR_REPORTING
#else
#define BEGIN_HIDDEN() ((void)0)
#define END_HIDDEN() ((void)0)
#endif

#if !UNDER_SANITIZER
#define hide(bytes, size) ((void)(bytes), (void)(size))
#define watch_new hide
#define watch_freed hide
#define mark_initialised hide
#define watch_resized(block, old_size, size) hide(block, size)
#endif

/* One hidden byte. */
#if UNDER_ASAN
static inline unsigned peek(const unsigned char *byte)
{
    unsigned char value = 0;
    copy_hidden(&value, byte, 1);
    return value;
}

static inline void poke(unsigned char *byte, size_t value)
{
    const unsigned char low = (unsigned char)value;
    copy_hidden(byte, &low, 1);
}
#else
#define peek(byte) ((unsigned)*(byte))
#define poke(byte, value) ((void)(*(byte) = (unsigned char)(value)))
#endif

static inline void fill_hidden(unsigned char *bytes, unsigned value, size_t count)
{
    for (size_t i = 0; i < count; i++) poke(bytes + i, value);
}

/* How many of the `count` bytes equal `value` before one does not. */
static inline size_t count_equal(const unsigned char *bytes, unsigned value, size_t count)
{
    size_t equal = 0;
    while (equal < count && peek(bytes + equal) == value) equal++;
    return equal;
}

#endif

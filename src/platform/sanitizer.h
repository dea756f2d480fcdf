/* Tells AddressSanitizer or Valgrind which bytes a client may touch. Without one, it does nothing.
 * Under MYMALLOC_CHECK_ACCESS, src/access stands in for them, and defines these functions.
 *
 * Everything but the payloads of live blocks is hidden. The allocator reaches hidden bytes through
 * the helpers at the end, and only while it holds the lock.
 */
#ifndef MYMALLOC_SANITIZER_H
#define MYMALLOC_SANITIZER_H

#include "config.h"
#include "libc.h"

/* The compilers say the same of -fsanitize=address and -fsanitize=kernel-address. */
#if defined(__SANITIZE_ADDRESS__)
#define IS_INSTRUMENTED 1
#elif defined(__has_feature)
#if __has_feature(address_sanitizer)
#define IS_INSTRUMENTED 1
#endif
#endif
#ifndef IS_INSTRUMENTED
#define IS_INSTRUMENTED 0
#endif
#define UNDER_ASAN (IS_INSTRUMENTED && !MYMALLOC_CHECK_ACCESS)
#define UNDER_SANITIZER (UNDER_ASAN || MYMALLOC_VALGRIND || MYMALLOC_CHECK_ACCESS)

INTERNAL void sanitizer_hide(void *bytes, size_t size);

/* What happens to a block. `size` is what its client may use. */
INTERNAL void sanitizer_new(void *block, size_t size);
INTERNAL void sanitizer_freed(void *block, size_t capacity);
INTERNAL void sanitizer_resized(void *block, size_t old_size, size_t size);
INTERNAL void sanitizer_initialised(void *bytes, size_t size);

/* The lock calls these, as it is taken and dropped. */
INTERNAL_INLINE void sanitizer_look_away(void);
INTERNAL_INLINE void sanitizer_look_again(void);

/* ---- memmove, memcpy, one byte, and memset, for bytes that may be hidden ---- */

#if UNDER_ASAN
INTERNAL void sanitizer_move(volatile void *to, const volatile void *from, size_t size);
#define move_hidden sanitizer_move
#define copy_hidden sanitizer_move
#else
#define move_hidden move_bytes
#define copy_hidden copy_bytes
#endif

INLINE unsigned peek(const unsigned char *byte)
{
    unsigned char value = 0;
    if (!UNDER_ASAN) return *byte;
    copy_hidden(&value, byte, 1);
    return value;
}

INLINE void poke(unsigned char *byte, unsigned value)
{
    const unsigned char low = (unsigned char)value;
    if (UNDER_ASAN)
        copy_hidden(byte, &low, 1);
    else
        *byte = low;
}

static inline void fill_hidden(unsigned char *bytes, unsigned value, size_t count)
{
    for (size_t i = 0; i < count; i++) poke(bytes + i, value);
}

#endif

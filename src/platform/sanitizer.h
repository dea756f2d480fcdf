/* Tells AddressSanitizer or Valgrind which bytes a client may touch.
 *
 * hide() puts bytes off limits and expose() offers them, uninitialised. The allocator reaches
 * its own hidden bytes through copy_hidden(), between BEGIN_HIDDEN() and END_HIDDEN().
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

#if UNDER_ASAN
#include <sanitizer/asan_interface.h>
#define hide(bytes, size) ASAN_POISON_MEMORY_REGION(bytes, size)
#define expose(bytes, size) ASAN_UNPOISON_MEMORY_REGION(bytes, size)

/* Volatile, or the loop could become a call of the sanitizer's memcpy. */
__attribute__((no_sanitize_address, noinline, unused)) static void
copy_hidden(volatile void *to, const volatile void *from, size_t size)
{
    for (size_t i = 0; i < size; i++)
        ((volatile unsigned char *)to)[i] = ((const volatile unsigned char *)from)[i];
}
#else
#define copy_hidden copy_bytes
#endif

#if MYMALLOC_VALGRIND && !UNDER_ASAN
#include <valgrind/memcheck.h>
#define hide(bytes, size) ((void)VALGRIND_MAKE_MEM_NOACCESS(bytes, size))
#define expose(bytes, size) ((void)VALGRIND_MAKE_MEM_UNDEFINED(bytes, size))
#define BEGIN_HIDDEN() VALGRIND_DISABLE_ERROR_REPORTING
#define END_HIDDEN() VALGRIND_ENABLE_ERROR_REPORTING
#else
#define BEGIN_HIDDEN() ((void)0)
#define END_HIDDEN() ((void)0)
#endif

#if !MYMALLOC_VALGRIND && !UNDER_ASAN
#define hide(bytes, size) ((void)(bytes), (void)(size))
#define expose(bytes, size) ((void)(bytes), (void)(size))
#endif

HOT unsigned peek(const unsigned char *byte)
{
    unsigned char value = 0;
    copy_hidden(&value, byte, 1);
    return value;
}

HOT void poke(unsigned char *byte, size_t value)
{
    const unsigned char low = (unsigned char)value;
    copy_hidden(byte, &low, 1);
}

#endif

/* MYMALLOC_CHECK_ACCESS: memcpy, strcpy, sprintf and their relatives, whose accesses the compiler can't
 * check. src/interpose/checked.h sends a program's calls here. Each function checks what it is about to
 * read, then what it is about to write, and then goes ahead. */
#include "access.h"

#if MYMALLOC_CHECK_ACCESS
#include "../libc/family.h"

#include <stdarg.h>

/* Starts each function, so that a report can name it and its caller. */
#define THIS_CALL(name) const struct libc_call call = {name, RETURN_ADDRESS()}

/* ---- Memory ----
 *
 * Under the linker's --wrap, every call of memmove or memset comes back to this file. So the bytes are
 * written by loops, and are volatile so that the compiler doesn't turn those into such calls.
 */

static void *checked_move(void *to, const void *from, size_t size, const struct libc_call *call)
{
    volatile char *target = (volatile char *)to;
    const char *source = (const char *)from;
    access_check(MYMALLOC_BAD_READ, from, size, call);
    access_check(MYMALLOC_BAD_WRITE, to, size, call);
    if ((uintptr_t)to < (uintptr_t)from)
        for (size_t i = 0; i < size; i++) target[i] = source[i];
    else
        for (size_t i = size; i-- > 0;) target[i] = source[i];
    return to;
}

static void *checked_fill(void *to, int value, size_t size, const struct libc_call *call)
{
    access_check(MYMALLOC_BAD_WRITE, to, size, call);
    for (size_t i = 0; i < size; i++) ((volatile unsigned char *)to)[i] = (unsigned char)value;
    return to;
}

UNCHECKED NOINLINE void *mymalloc_memcpy(void *to, const void *from, size_t size)
{
    THIS_CALL("memcpy()");
    return checked_move(to, from, size, &call);
}

UNCHECKED NOINLINE void *mymalloc_memmove(void *to, const void *from, size_t size)
{
    THIS_CALL("memmove()");
    return checked_move(to, from, size, &call);
}

UNCHECKED NOINLINE void *mymalloc_memset(void *to, int value, size_t size)
{
    THIS_CALL("memset()");
    return checked_fill(to, value, size, &call);
}

/* The compiler makes calls of its own, to copy a struct or in place of a loop, which no macro can
 * reach. The linker's --wrap=memcpy sends them to __wrap_memcpy, unless the program has its own. */
#ifdef __ELF__
SAME_FUNCTION(__wrap_memcpy, mymalloc_memcpy) WEAK;
SAME_FUNCTION(__wrap_memmove, mymalloc_memmove) WEAK;
SAME_FUNCTION(__wrap_memset, mymalloc_memset) WEAK;
#endif

/* ---- Strings. A program may have its own version of a function that is REPLACEABLE. ---- */

/* strnlen, which reads the terminator too if it comes to one. */
static size_t checked_length(const char *text, size_t most, const struct libc_call *call)
{
    size_t length = 0;
    while (length < most && text[length] != '\0') length++;
    access_check(MYMALLOC_BAD_READ, text, length < most ? length + 1 : length, call);
    return length;
}

/* Writes `size` bytes: the text's `length`, and then zeros. */
static void checked_store(char *to, size_t size, const char *text, size_t length,
                          const struct libc_call *call)
{
    access_check(MYMALLOC_BAD_WRITE, to, size, call);
    for (size_t i = 0; i < size; i++) ((volatile char *)to)[i] = (char)(i < length ? text[i] : 0);
}

static void checked_copy(char *to, const char *text, size_t most, const struct libc_call *call)
{
    const size_t length = checked_length(text, most, call);
    checked_store(to, length + 1, text, length, call);
}

UNCHECKED NOINLINE size_t mymalloc_strlen(const char *text)
{
    THIS_CALL("strlen()");
    return checked_length(text, SIZE_MAX, &call);
}

REPLACEABLE(size_t, mymalloc_strnlen, (const char *text, size_t most))
{
    THIS_CALL("strnlen()");
    return checked_length(text, most, &call);
}

UNCHECKED NOINLINE char *mymalloc_strcpy(char *to, const char *text)
{
    THIS_CALL("strcpy()");
    checked_copy(to, text, SIZE_MAX, &call);
    return to;
}

UNCHECKED NOINLINE char *mymalloc_strncpy(char *to, const char *text, size_t size)
{
    THIS_CALL("strncpy()");
    checked_store(to, size, text, checked_length(text, size, &call), &call);
    return to;
}

UNCHECKED NOINLINE char *mymalloc_strcat(char *to, const char *text)
{
    THIS_CALL("strcat()");
    checked_copy(to + checked_length(to, SIZE_MAX, &call), text, SIZE_MAX, &call);
    return to;
}

UNCHECKED NOINLINE char *mymalloc_strncat(char *to, const char *text, size_t most)
{
    THIS_CALL("strncat()");
    checked_copy(to + checked_length(to, SIZE_MAX, &call), text, most, &call);
    return to;
}

/* ---- Comparing ---- */

/* Strings are read up to their first difference or terminator. memcmp may read all `most` bytes. */
static int checked_compare(const void *first, const void *second, size_t most, bool are_strings,
                           const struct libc_call *call)
{
    const unsigned char *a = (const unsigned char *)first, *b = (const unsigned char *)second;
    size_t same = 0;
    while (same < most && a[same] == b[same] && !(are_strings && a[same] == '\0')) same++;
    const size_t size = are_strings && same < most ? same + 1 : most;
    access_check(MYMALLOC_BAD_READ, a, size, call);
    access_check(MYMALLOC_BAD_READ, b, size, call);
    return same < most ? a[same] - b[same] : 0;
}

REPLACEABLE(int, mymalloc_memcmp, (const void *first, const void *second, size_t size))
{
    THIS_CALL("memcmp()");
    return checked_compare(first, second, size, false, &call);
}

REPLACEABLE(int, mymalloc_strcmp, (const char *first, const char *second))
{
    THIS_CALL("strcmp()");
    return checked_compare(first, second, SIZE_MAX, true, &call);
}

REPLACEABLE(int, mymalloc_strncmp, (const char *first, const char *second, size_t most))
{
    THIS_CALL("strncmp()");
    return checked_compare(first, second, most, true, &call);
}

/* ---- Printing into a buffer ---- */

#ifdef MYMALLOC_CHECKS_SPRINTF

/* Measures the text first, since writing too much would erase the padding that gives a block's size.
 * `room` is SIZE_MAX for sprintf, which has no limit. */
FORMATS(3, 0)
static int checked_print(char *to, size_t room, const char *format, va_list arguments,
                         const struct libc_call *call)
{
    va_list copy;
    va_copy(copy, arguments);
    const int length = __builtin_vsnprintf(NULL, 0, format, copy);
    va_end(copy);
    if (length >= 0) access_check(MYMALLOC_BAD_WRITE, to, SMALLER((size_t)length + 1, room), call);
    return room == SIZE_MAX ? __builtin_vsprintf(to, format, arguments)
                            : __builtin_vsnprintf(to, room, format, arguments);
}

REPLACEABLE(int, mymalloc_vsprintf, (char *to, const char *format, va_list arguments))
{
    THIS_CALL("vsprintf()");
    return checked_print(to, SIZE_MAX, format, arguments, &call);
}

REPLACEABLE(int, mymalloc_vsnprintf, (char *to, size_t room, const char *format, va_list arguments))
{
    THIS_CALL("vsnprintf()");
    return checked_print(to, room, format, arguments, &call);
}

REPLACEABLE(int, mymalloc_sprintf, (char *to, const char *format, ...))
{
    THIS_CALL("sprintf()");
    va_list arguments;
    va_start(arguments, format);
    const int length = checked_print(to, SIZE_MAX, format, arguments, &call);
    va_end(arguments);
    return length;
}

REPLACEABLE(int, mymalloc_snprintf, (char *to, size_t room, const char *format, ...))
{
    THIS_CALL("snprintf()");
    va_list arguments;
    va_start(arguments, format);
    const int length = checked_print(to, room, format, arguments, &call);
    va_end(arguments);
    return length;
}

#endif
#endif

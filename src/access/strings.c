/* The string functions, for files that have the header: src/interpose/checked.h sends their calls here.
 * Each checks what it is about to read, then what it is about to write, and then goes ahead. */
#include "access.h"

#if MYMALLOC_CHECK_ACCESS
#include "../libc/family.h"

/* ---- The steps ---- */

static void *checked_move(void *to, const void *from, size_t size, const struct string_call *call)
{
    access_check(MYMALLOC_BAD_READ, from, size, call);
    access_check(MYMALLOC_BAD_WRITE, to, size, call);
    return move_bytes(to, from, size);
}

/* strnlen, which reads the terminator too if it comes to one. */
static size_t checked_length(const char *text, size_t most, const struct string_call *call)
{
    size_t length = 0;
    while (length < most && text[length] != '\0') length++;
    access_check(MYMALLOC_BAD_READ, text, length < most ? length + 1 : length, call);
    return length;
}

/* Writes `size` bytes: the text's `length`, and then zeros. */
static void checked_store(char *to, size_t size, const char *text, size_t length,
                          const struct string_call *call)
{
    access_check(MYMALLOC_BAD_WRITE, to, size, call);
    move_bytes(to, text, length);
    fill_bytes(to + length, 0, size - length);
}

static void checked_copy(char *to, const char *text, size_t most, const struct string_call *call)
{
    const size_t length = checked_length(text, most, call);
    checked_store(to, length + 1, text, length, call);
}

/* ---- The functions ---- */

UNCHECKED RARE void *mymalloc_memcpy(void *to, const void *from, size_t size)
{
    const struct string_call call = {"memcpy()", RETURN_ADDRESS()};
    return checked_move(to, from, size, &call);
}

UNCHECKED RARE void *mymalloc_memmove(void *to, const void *from, size_t size)
{
    const struct string_call call = {"memmove()", RETURN_ADDRESS()};
    return checked_move(to, from, size, &call);
}

UNCHECKED RARE void *mymalloc_memset(void *to, int value, size_t size)
{
    const struct string_call call = {"memset()", RETURN_ADDRESS()};
    access_check(MYMALLOC_BAD_WRITE, to, size, &call);
    return fill_bytes(to, value, size);
}

UNCHECKED RARE size_t mymalloc_strlen(const char *text)
{
    const struct string_call call = {"strlen()", RETURN_ADDRESS()};
    return checked_length(text, SIZE_MAX, &call);
}

/* It is not ISO C's, so a program may have its own. */
REPLACEABLE(size_t, mymalloc_strnlen, (const char *text, size_t most))
{
    const struct string_call call = {"strnlen()", RETURN_ADDRESS()};
    return checked_length(text, most, &call);
}

UNCHECKED RARE char *mymalloc_strcpy(char *to, const char *text)
{
    const struct string_call call = {"strcpy()", RETURN_ADDRESS()};
    checked_copy(to, text, SIZE_MAX, &call);
    return to;
}

UNCHECKED RARE char *mymalloc_strncpy(char *to, const char *text, size_t size)
{
    const struct string_call call = {"strncpy()", RETURN_ADDRESS()};
    checked_store(to, size, text, checked_length(text, size, &call), &call);
    return to;
}

UNCHECKED RARE char *mymalloc_strcat(char *to, const char *text)
{
    const struct string_call call = {"strcat()", RETURN_ADDRESS()};
    checked_copy(to + checked_length(to, SIZE_MAX, &call), text, SIZE_MAX, &call);
    return to;
}

UNCHECKED RARE char *mymalloc_strncat(char *to, const char *text, size_t most)
{
    const struct string_call call = {"strncat()", RETURN_ADDRESS()};
    checked_copy(to + checked_length(to, SIZE_MAX, &call), text, most, &call);
    return to;
}

#endif

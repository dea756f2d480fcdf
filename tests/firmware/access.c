/* MYMALLOC_CHECK_ACCESS, on a board or a host: each bad access gives one report, and no other does. */
#include "board.h"

#include "../../mymalloc.h"

#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

/* A statement that is reported with these words, and with the address of its line. */
#define BAD(statement, words)                                          \
    do {                                                               \
        statement;                                                     \
        CHECK(reported(words) && last_report_points_to(__LINE__, "")); \
    } while (0)

static volatile size_t sink;

/* Each case starts with an empty heap, so its blocks lie side by side. */
static void *first_block(size_t size)
{
    mymalloc_reset();
    return unseen(calloc(size, 1));
}
enum { FIRST_BLOCK_LINE = __LINE__ - 2 };

static void every_byte_of_a_block_is_allowed_and_the_next_is_not(void)
{
    for (size_t size = 1; size <= 70; size++) {
        volatile char *block = first_block(size);
        for (size_t i = 0; i < size; i++) block[i] = (char)(block[i] + 1);
        CHECK(!reported(""));
        sink = (size_t)block[size];
        CHECK(reported("overrun: a read of 1 byte") && !reported(""));
    }
}

static void each_width_is_checked(void)
{
    volatile void *block = first_block(16);
    BAD(sink = ((volatile uint8_t *)block)[16], "a read of 1 byte at offset 16 of a block of 16 ");
    BAD(sink = ((volatile uint16_t *)block)[8], "a read of 2 bytes at offset 16 ");
    BAD(sink = ((volatile uint32_t *)block)[4], "a read of 4 bytes at offset 16 ");
    BAD(sink = (size_t)((volatile uint64_t *)block)[2], "a read of 8 bytes at offset 16 ");
    CHECK(last_report_has(FIRST_BLOCK_LINE, "note: allocated here"));

    block = first_block(6);
    BAD(((volatile uint8_t *)block)[6] = 0, "overrun: a write of 1 byte at offset 6 ");
    BAD(((volatile uint16_t *)block)[3] = 0, "overrun: a write of 2 bytes at offset 6 ");
    BAD(((volatile uint32_t *)block)[1] = 0, "overrun: a write of 4 bytes at offset 4 ");
    BAD(((volatile uint64_t *)block)[0] = 0, "overrun: a write of 8 bytes at offset 0 ");
}

#ifndef __clang__ /* which makes it a call of the C library's own memcpy */
static void a_struct_is_checked_whole(void)
{
    static struct record {
        uint32_t words[10];
    } copy;
    const struct record *record = first_block(36);
    BAD(copy = *record, "overrun: a read of 40 bytes at offset 0 of a block of 36 bytes");
    (void)unseen(&copy);
}
#endif

static void before_a_block(void)
{
    volatile char *first = first_block(16), *second = unseen(malloc(20));
    BAD(sink = (size_t)first[-1], "underrun: a read of 1 byte at offset -1 of a block of 16 ");
    BAD(sink = (size_t)first[-8], "underrun: a read of 1 byte at offset -8 of a block of 16 ");
    BAD(sink = (size_t)second[-1], "underrun: a read of 1 byte at offset -1 of a block of 20 ");
    /* If it touches both blocks, it is given as an overrun or an underrun. */
    BAD(sink = ((volatile uint32_t *)second)[-1], "underrun");
}

static void far_past_the_last_block(void)
{
    volatile char *block = first_block(16);
    BAD(sink = (size_t)block[500], "overrun: a read of 1 byte at offset 500 of a block of 16 ");
}

static void after_free(void)
{
    volatile char *block = first_block(40);
    block[8] = 1;
    free(unseen((void *)block));
    const int freed_line = __LINE__ - 1;
    BAD(sink = (size_t)block[8], "read after free: a read of 1 byte at offset 8 of a freed block");
    CHECK(last_report_has(FIRST_BLOCK_LINE, "note: allocated here"));
    CHECK(last_report_has(freed_line, "note: freed here"));
    BAD(block[39] = 1, "write after free: a write of 1 byte at offset 39 of a freed block of 40 ");
}

static void long_after_free(void)
{
    volatile char *block = first_block(40);
    void *other = unseen(malloc(20));
    free(unseen((void *)block));
    for (int i = 0; i < 300; i++) free(unseen(malloc(100)));
    BAD(sink = (size_t)block[20], "read after free: a read of 1 byte");
    free(other);
}

static void after_realloc(void)
{
    volatile char *block = first_block(40);
    block[30] = 1;
    volatile char *smaller = unseen(realloc(unseen((void *)block), 10));
    BAD(sink = (size_t)smaller[10], "overrun: a read of 1 byte at offset 10 of a block of 10 ");
    void *in_the_way = unseen(malloc(60));
    smaller[0] = 1;
    volatile char *moved = unseen(realloc(unseen((void *)smaller), 200));
    moved[199] = 1;
    BAD(sink = (size_t)smaller[0], "read after free");
    free(in_the_way);
}

static void after_a_reset(void)
{
    volatile char *block = first_block(40);
    block[0] = 1;
    mymalloc_reset();
    BAD(sink = (size_t)block[0], "a read of 1 byte");
}

static void memory_functions(void)
{
    char *block = first_block(10), local[16] = "";
    CHECK(memset(block, 7, 10) == block && memcpy(local, block, 10) == local && local[9] == 7);
    CHECK(memmove(block + 1, block, 9) == block + 1 && memcpy(block + 10, local, 0) == block + 10);
    BAD(memcpy(local, block, unseen_size(11)), "memcpy(): mymalloc: overrun: a read of 11 bytes");
    BAD(memmove(local, block + 8, 3), "memmove(): mymalloc: overrun: a read of 3 bytes");
    BAD(memcpy(block, local, unseen_size(11)), "overrun: a write of 11 bytes");
    BAD(memmove(first_block(10), local, 11), "overrun: a write of 11 bytes");
    BAD(memset(first_block(10), 0, 12), "memset(): mymalloc: overrun: a write of 12 bytes");
}

static void strings_that_just_fit(void)
{
    char *block = first_block(6), *full = unseen(malloc(3));
    CHECK(strcpy(block, "hello") == block && strlen(block) == 5 && strnlen(block, 99) == 5);
    CHECK(strncpy(full, "abcdef", 3) == full && strnlen(full, 3) == 3);
    CHECK(strncpy(block, full, 2) == block && strncpy(block, "a", 6) == block && block[5] == '\0');
    CHECK(strncat(block, full, 3) == block && strcat(block, "z") == block);
    CHECK(strcmp(block, "aabcz") == 0);
}

static void strings_that_do_not(void)
{
    char local[200] = "";
    BAD(strcpy(first_block(5), "hello"), "strcpy(): mymalloc: overrun: a write of 6 bytes");
    BAD(strncpy(first_block(5), "a", 6), "strncpy(): mymalloc: overrun: a write of 6 bytes");
    BAD(strcat(strcpy(first_block(5), "abc"), "de"), "overrun: a write of 3 bytes at offset 3 ");
    BAD(strncat(strcpy(first_block(5), "abc"), "def", 2), "a write of 3 bytes at offset 3 ");

    char *unended = memset(first_block(4), 'x', 4);
    BAD(sink = strlen(unended), "strlen(): mymalloc: overrun: a read of ");
    BAD(sink = strnlen(unended, 5), "strnlen(): mymalloc: overrun: a read of 5 bytes");
    BAD(strcpy(local, unended), "strcpy(): mymalloc: overrun: a read of ");
    BAD(strncpy(local, unended, 5), "strncpy(): mymalloc: overrun: a read of 5 bytes");
    BAD(strcat(local, unended), "strcat(): mymalloc: overrun: a read of ");
    BAD(strncat(local, unended, 5), "strncat(): mymalloc: overrun: a read of 5 bytes");
}

static void comparisons(void)
{
    char *block = memcpy(first_block(4), "ab\xF0x", 4);
    CHECK(memcmp(block, "ab\xF0x", 4) == 0 && memcmp(block, "abc", 3) > 0);
    CHECK(memcmp("a\0a", "a\0b", 3) < 0 && strncmp("a\0a", "a\0b", 3) == 0);
    CHECK(strcmp(block, "ac, and much more") < 0 && strcmp(block, "ab") > 0);
    CHECK(strncmp(block, "ab\xF0xy", 4) == 0 && strncmp(block + 4, "z", 0) == 0);
    BAD(sink = memcmp(block, "zzzzz", 5) == 0, "memcmp(): mymalloc: overrun: a read of 5 bytes");
    BAD(sink = memcmp("zzzzz", block, 5) == 0, "memcmp(): mymalloc: overrun: a read of 5 bytes");
    BAD(sink = strcmp(block, "ab\xF0x") == 0, "strcmp(): mymalloc: overrun: a read of 5 bytes");
    BAD(sink = strncmp("ab\xF0xy", block, 9) == 0, "strncmp(): mymalloc: overrun: a read of 5 ");
}

static void overlapping_moves(void)
{
    char *block = strcpy(first_block(6), "abcde");
    CHECK(strcmp(memmove(block + 1, block, 4), "abcd") == 0);
    CHECK(strcmp(memmove(block, block + 2, 4), "bcd") == 0);
}

#ifndef _WIN32
__attribute__((format(printf, 2, 3))) static void print_by_list(char *to, const char *format, ...)
{
    va_list first, second;
    va_start(first, format);
    va_copy(second, first);
    BAD((void)vsprintf(to, format, first), "vsprintf(): mymalloc: overrun: a write of 6 bytes");
    BAD((void)vsnprintf(first_block(4), 5, format, second), "overrun: a write of 5 bytes");
    va_end(second);
    va_end(first);
}

static void printing_into_a_block(void)
{
    char *block = first_block(5);
    const int number = (int)unseen_size(12345);
    CHECK(sprintf(block, "%d", 1234) == 4 && strcmp(block, "1234") == 0);
    CHECK(snprintf(block, 99, "%s", "ab") == 2 && snprintf(NULL, 0, "%d", number) == 5);
    CHECK(snprintf(block, 5, "%d", number) == 5 && strcmp(block, "1234") == 0);
    BAD((void)sprintf(block, "%d", number), "sprintf(): mymalloc: overrun: a write of 6 bytes");
    CHECK(last_report_says("a block of 5 bytes"));
    BAD((void)snprintf(first_block(5), 9, "%d", number), "snprintf(): mymalloc: overrun: a write");
    print_by_list(first_block(5), "%d", number);
}
#endif

/* Optimised, such a call could be a jump. */
__attribute__((noinline)) static void clear(void *block, size_t size) { memset(block, 0, size); }
enum { CLEAR_LINE = __LINE__ - 1 };

static void a_call_that_ends_a_function(void)
{
    clear(first_block(10), unseen_size(11));
    CHECK(reported("a write of 11 bytes") && last_report_points_to(CLEAR_LINE, ""));
}

/* ---- The handler ---- */

static struct mymalloc_error seen;
static int times_seen;

static void make_the_same_mistake(const struct mymalloc_error *error)
{
    seen = *error;
    times_seen++;
    sink = (size_t)((const volatile char *)error->block)[error->offset];
}

static void the_handler_is_told_all_and_may_err_itself(void)
{
    volatile uint16_t *block = first_block(10);
    mymalloc_on_error(make_the_same_mistake);
    sink = block[5];
    CHECK(times_seen == 1 && seen.kind == MYMALLOC_BAD_READ && seen.block == block);
    CHECK(seen.size == 10 && seen.offset == 10 && seen.access_size == 2 && !seen.is_freed);
    CHECK(seen.caller != NULL && seen.origin_line == FIRST_BLOCK_LINE);
    CHECK(mymalloc_stats().errors >= 1);
    block[5] = 0;
    CHECK(times_seen == 2 && seen.kind == MYMALLOC_BAD_WRITE);
}

/* ---- Other memory ---- */

static void an_owned_heap_in_a_block_is_left_alone(void)
{
    struct mymalloc_heap *heap = mymalloc_heap_init(first_block(600), 600);
    char *block = mymalloc_heap_alloc(heap, 20);
    CHECK(memset(block, 1, 20) == block && mymalloc_heap_check(heap) == 0);
    mymalloc_heap_free(heap, block);
}

static void added_memory(void)
{
    static struct {
        volatile char before, memory[3000], after;
    } ram;
    (void)first_block(3000);
    CHECK(mymalloc_add_memory((void *)ram.memory, sizeof ram.memory) == 0);
    volatile char *block = unseen(malloc(2000));
    CHECK(block > ram.memory && block < &ram.after);
    ram.before = ram.after = block[0] = block[1999] = 1;
    BAD(sink = (size_t)block[2000], "overrun: a read of 1 byte at offset 2000 of a block of 2000 ");
    free(unseen((void *)block));
    BAD(sink = (size_t)block[1000], "read after free");
}

int main(void)
{
    (void)setvbuf(stdout, NULL, _IONBF, 0); /* newlib would call sbrk for a buffer */
    RUN(every_byte_of_a_block_is_allowed_and_the_next_is_not);
    RUN(each_width_is_checked);
#ifndef __clang__
    RUN(a_struct_is_checked_whole);
#endif
    RUN(before_a_block);
    RUN(far_past_the_last_block);
    RUN(after_free);
    RUN(long_after_free);
    RUN(after_realloc);
    RUN(after_a_reset);
    RUN(memory_functions);
    RUN(strings_that_just_fit);
    RUN(strings_that_do_not);
    RUN(comparisons);
    RUN(overlapping_moves);
#ifndef _WIN32
    RUN(printing_into_a_block);
#endif
    RUN(a_call_that_ends_a_function);
    RUN(the_handler_is_told_all_and_may_err_itself);
    RUN(an_owned_heap_in_a_block_is_left_alone);
    RUN(added_memory);
    mymalloc_reset();
    finish();
}

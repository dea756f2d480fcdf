/* A firmware client of newlib or picolibc, in C and C++. Prints "right" if all is. */
#define _GNU_SOURCE
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef __cplusplus
#include <cstdlib>
#define STD std::
#else
#define STD
#endif

#ifndef __PICOLIBC__ /* which brings its own vectors: the stack's top, and where to start */
void start(void) __asm__("_start");
__attribute__((section(".vectors"), used)) static void *const vectors[] = {(void *)0x20010000,
                                                                           (void *)start};
#endif

static int wrong, reports;

#define EXPECT(condition) ((condition) ? 0 : (wrong = __LINE__))

static void count(const struct mymalloc_error *error) { reports += error != NULL; }

static void expect_text(char *text, const char *expected)
{
    EXPECT(text != NULL && strcmp(text, expected) == 0 && mymalloc_size(text) > strlen(expected));
    free(text);
}

__attribute__((format(printf, 1, 2))) static char *formatted(const char *format, ...)
{
    char *text = NULL;
    va_list list;
    va_start(list, format);
    const int length = vasprintf(&text, format, list);
    va_end(list);
    return length >= 0 ? text : NULL;
}

static void use_each_function(void)
{
    char *text = NULL;
    void *block = NULL;
    EXPECT(asprintf(&text, "%d-%s", 12, "x") == 4);
    expect_text(text, "12-x");
    expect_text(formatted("%3s", "y"), "  y");
    expect_text(strdup("text"), "text");
    expect_text(strndup("text", 2), "te");
    EXPECT(posix_memalign(&block, 64, 10) == 0 && (size_t)block % 64 == 0);
    block = reallocf(reallocarray(block, 4, 5), 30);
    EXPECT(malloc_usable_size(block) == 30);
    STD free(block);
    STD free(STD realloc(STD calloc(1, 1), 20));
    free(memalign(24, 1));
}

int main(void)
{
    mymalloc_on_error(count);
    for (int i = 0; i < 10000; i++) use_each_function();
    EXPECT(reports == 0 && mymalloc_stats().live_blocks == 0);

    errno = 0;
    EXPECT(STD malloc(5000) == NULL && reports == 1);
    EXPECT(errno == (__STDC_HOSTED__ ? ENOMEM : 0));
    void *block = NULL;
    errno = 0;
    EXPECT(posix_memalign(&block, 8, 5000) == ENOMEM && errno == 0);
    EXPECT(posix_memalign(&block, 3, 1) == EINVAL);

    printf(wrong == 0 ? "right\n" : "wrong at line %d\n", wrong);
    exit(wrong != 0);
}

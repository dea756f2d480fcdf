/* flags: -std=c11 */
/* needs POSIX */
#define _GNU_SOURCE
#include <errno.h>
#include <limits.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#ifdef __APPLE__
#include <malloc/malloc.h>
#define malloc_usable_size malloc_size
#else
#include <malloc.h>
#endif

static int wrong;

#define EXPECT(condition) ((condition) ? 0 : (wrong = printf("line %d\n", __LINE__)))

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

static void ignore(const struct mymalloc_error *error) { (void)error; }

static void lines(void)
{
    FILE *file = tmpfile();
    char *line = NULL;
    size_t size = 999;
    (void)fprintf(file, "one\n%3000s\na%cb\xFFlast", "long", 0);
    rewind(file);
    EXPECT(getline(&line, &size, file) == 4 && strcmp(line, "one\n") == 0);
    EXPECT(getline(&line, &size, file) == 3001 && mymalloc_size(line) == size);
    EXPECT(getdelim(&line, &size, 0xFF, file) == 4 && memcmp(line, "a\0b\xFF", 5) == 0);
    EXPECT(getline(&line, &size, file) == 4 && getline(&line, &size, file) == -1 && feof(file));
    expect_text(line, "last");
    line = NULL;
    (void)fprintf(file, "%5000s", "too long");
    rewind(file);
    mymalloc_on_error(ignore);
    EXPECT(getdelim(&line, &size, '!', file) == -1 && errno == ENOMEM && !feof(file));
    mymalloc_on_error(NULL);
    free(line);
    (void)fclose(file);
}

int main(int argc, char **argv)
{
    char *text = NULL, path[PATH_MAX];
    expect_text(strdup(argv[argc - 1]), argv[argc - 1]);
    expect_text(strndup("abcdef", (size_t)argc + 2), "abc");
    EXPECT(asprintf(&text, "%d-%s", 12, "x") == 4);
    expect_text(text, "12-x");
    expect_text(formatted("%5s", "y"), "    y");
    lines();

    EXPECT(chdir("/") == 0 && getcwd(path, sizeof path) == path && realpath(".", path) == path);
    expect_text(getcwd(NULL, 0), "/");
    expect_text(realpath("/.", NULL), "/");
    EXPECT(realpath("/no/such/file", NULL) == NULL && errno == ENOENT);
    EXPECT(getcwd(NULL, 1) == NULL && errno == ERANGE);
    text = getcwd(NULL, 100);
    EXPECT(malloc_usable_size(text) == 100);
#ifdef __APPLE__
    text = reallocf(text, 300);
#else
    text = reallocarray(text, 30, 10);
#endif
    EXPECT(malloc_usable_size(text) == 300);
    free(text);
    return wrong != 0;
}

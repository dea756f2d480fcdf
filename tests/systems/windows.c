/* flags: */
#define _GNU_SOURCE
#include <direct.h>
#include <errno.h>
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <windows.h>

/* Windows has neither, but we do. */
char *strndup(const char *text, size_t most);
ssize_t getline(char **line, size_t *size, FILE *stream);

static int wrong;

#define EXPECT(condition) ((condition) ? 0 : (wrong = printf("line %d\n", __LINE__)))

static void expect_text(char *text, const char *expected)
{
    EXPECT(text != NULL && strcmp(text, expected) == 0 && mymalloc_size(text) > strlen(expected));
    free(text);
}

int main(int argc, char **argv)
{
    char *(*volatile copy)(const char *) = _strdup;
    char *text = NULL, path[MAX_PATH];
    expect_text(strdup(argv[argc - 1]), argv[argc - 1]);
    expect_text(_strdup(argv[argc - 1]), argv[argc - 1]);
    expect_text(copy("pointer"), "pointer");
    EXPECT(copy(NULL) == NULL);
    expect_text(strndup("abcdef", (size_t)argc + 2), "abc");
    EXPECT(asprintf(&text, "%zu-%s", (size_t)12, "x") == 4 && _msize(text) == 5);
    expect_text(text, "12-x");

    EXPECT(getcwd(path, sizeof path) == path && _getcwd(path, sizeof path) == path);
    expect_text(getcwd(NULL, 0), path);
    expect_text(_getcwd(NULL, 1), path); /* here a size is only the least to allocate */
    EXPECT(_getcwd(path, 1) == NULL && errno == ERANGE);

    size_t size = 0;
    FILE *source = fopen(__FILE__, "r");
    text = NULL;
    EXPECT(source != NULL && getline(&text, &size, source) == 13 && fclose(source) == 0);
    expect_text(text, "/* flags: */\n");
    return wrong != 0;
}

// One bug for each row of the table in docs/bugs.md. Its comment has the row's first cell, and the
// argument is that line's number.
#include <cstdio>
#include <cstdlib>

// NOLINTBEGIN(clang-analyzer-*,clang-diagnostic-mismatched-new-delete): the bugs are the point
#define IF_CHOSEN(statement) \
    if (chosen == __LINE__) statement

static char *volatile lost;
static volatile char sink;
static volatile int zero;

__attribute__((noinline)) static void lose_a_block(long chosen)
{
    IF_CHOSEN(lost = (char *)malloc(10)); // a leak
    lost = nullptr;
}

__attribute__((noinline)) static void in_a_local_array(long chosen)
{
    char local[10] = "";
    IF_CHOSEN(sink = local[10 + zero]); // a read past a local array
}

int main(int argc, char **argv)
{
    const long chosen = argc > 1 ? strtol(argv[1], nullptr, 10) : 0;
    char *volatile small = (char *)calloc(1, 10);
    char *volatile even = (char *)calloc(1, 32);
    char *volatile next = (char *)calloc(1, 200), *volatile fresh = (char *)malloc(40);
    char *volatile freed = (char *)calloc(1, 40), *volatile foreign = (char *)&zero;
    int *volatile array = new int[4];
    free(freed);

    IF_CHOSEN(free(freed));                  // a double free
    IF_CHOSEN(free(small + 1));              // free of a pointer into a block
    IF_CHOSEN(free(foreign));                // free of a variable
    IF_CHOSEN(small[10] = 0);                // a write 1 byte past 10
    IF_CHOSEN(even[64] = 1);                 // a write that jumps into the next block
    IF_CHOSEN(next[-1] = 0);                 // a write just before a block
    IF_CHOSEN(freed[8] = 1);                 // a write after free
    IF_CHOSEN(sink = small[10]);             // a read 1 byte past 10
    IF_CHOSEN(sink = even[32]);              // a read 1 byte past 32
    IF_CHOSEN(sink = next[-1]);              // a read just before a block
    IF_CHOSEN(sink = freed[8]);              // a read after free
    IF_CHOSEN((void)(fresh[0] && puts(""))); // a use of uninitialised memory
    IF_CHOSEN(delete array);                 // `new[]` with `delete`
    else delete[] array;
    lose_a_block(chosen);
    in_a_local_array(chosen);

    free(small);
    free(even);
    free(next);
    free(fresh);
    return puts("the end") < 0;
}
// NOLINTEND(clang-analyzer-*,clang-diagnostic-mismatched-new-delete)

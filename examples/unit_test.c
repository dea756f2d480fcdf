/* A unit test that fails each allocation in turn, and so finds the leak on one error path.
 *
 *     unit_test.c:24: mymalloc: leak of 32 bytes in 1 block
 *     the leak is on the path where request 3 of 3 fails
 */
#include "../mymalloc.h"

#include <stdio.h>
#include <string.h>

/* ---- The container under test: a stack of numbers, with a name ---- */

struct stack {
    char *name;
    int *numbers;
};

static struct stack *new_stack(const char *name)
{
    struct stack *stack = malloc(sizeof *stack);
    if (stack == NULL) return NULL;

    /* On each failure, all that was allocated before it must be freed. */
    stack->numbers = malloc(8 * sizeof *stack->numbers);
    if (stack->numbers == NULL) {
        free(stack);
        return NULL;
    }
    stack->name = malloc(strlen(name) + 1);
    if (stack->name == NULL) {
        free(stack); /* the bug: stack->numbers is forgotten */
        return NULL;
    }
    memcpy(stack->name, name, strlen(name) + 1);
    return stack;
}

static void free_stack(struct stack *stack)
{
    if (stack == NULL) return;
    free(stack->name);
    free(stack->numbers);
    free(stack);
}

/* ---- The test ---- */

/* The failed requests are our own doing, so only other reports are printed. */
static void print_surprises(const struct mymalloc_error *error)
{
    char text[200];
    (void)mymalloc_error_text(error, text, sizeof text);
    if (error->kind != MYMALLOC_FAIL_AT) (void)fputs(text, stderr);
}

int main(void)
{
    mymalloc_on_error(print_surprises);
    free_stack(new_stack("scores"));
    const size_t requests = mymalloc_stats().requests;

    int failed = 0;
    for (size_t n = 1; n <= requests; n++) {
        mymalloc_reset();
        mymalloc_fail_at(n);
        free_stack(new_stack("scores"));
        failed |= mymalloc_check() != 0;
        if (mymalloc_report_leaks() == 0) continue;
        (void)fprintf(stderr, "the leak is on the path where request %zu of %zu fails\n", n,
                      requests);
        failed = 1;
    }
    return failed;
}

/* A pointer is followed before it is set. The process still dies of its signal.
 *
 *     crash.c:15: mymalloc: crash: SIGSEGV, from a write at ADDRESS, in main
 */
#include <stdlib.h>

struct node {
    struct node *next;
    int value;
};

int main(void)
{
    struct node *head = calloc(1, sizeof *head);
    head->next->value = 1;
    free(head);
    return 0;
}

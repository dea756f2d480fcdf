/* A list is freed from its head, and each node is asked for the next one too late.
 *
 *     read_after_free.c:20: mymalloc: read after free: a read at offset 0 of a freed block of 16 bytes, in main
 *     read_after_free.c:16: note: allocated here, in main
 *     read_after_free.c:20: note: freed here, in main
 */
#include <stdlib.h>

struct node {
    struct node *next;
    long long value;
};

int main(void)
{
    struct node *head = malloc(sizeof *head);
    head->next = NULL;
    head->value = 1;

    for (struct node *node = head; node != NULL; node = node->next) free(node);
    return 0;
}

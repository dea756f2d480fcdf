/* Only the head of a list is freed.
 *
 *     leak.c:16: mymalloc: leak of 96 bytes in 2 blocks
 */
#include <stdlib.h>

union node {
    union node *next;
    char text[48];
};

int main(void)
{
    union node *head = NULL;
    for (int i = 0; i < 3; i++) {
        union node *node = malloc(sizeof *node);
        node->next = head;
        head = node;
    }
    free(head);
    return 0;
}

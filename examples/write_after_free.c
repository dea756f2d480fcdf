/* A second pointer is used after its block is freed. Run it with MYMALLOC_OPTIONS=debug=1.
 *
 *     write_after_free.c:16: mymalloc: write after free: at offset 4 of a freed block of 8 bytes
 *     write_after_free.c:16: note: allocated here
 *     write_after_free.c:19: note: freed here
 *     write_after_free.c:16: note: found by a check of the heap, but the write was made earlier; access checks (MYMALLOC_CHECK_ACCESS) will name its line
 */
#include <stdlib.h>

struct account {
    int number, balance;
};

int main(void)
{
    struct account *account = malloc(sizeof *account);
    struct account *current = account;

    free(account);
    current->balance = 100;
    return 0;
}

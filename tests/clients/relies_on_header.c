/* flags: -std=c11 -pedantic-errors */
static int ascending(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }

int main(void)
{
    int *numbers = malloc(sizeof(int[]){1, 2});
    numbers[0] = abs(-7);
    numbers[1] = (int)strtol("3", NULL, 10);
    qsort(numbers, 2, sizeof *numbers, ascending);
    const int right = numbers[0] == 3 && mymalloc_size(numbers) == 2 * sizeof(int);
    free(numbers);
    free(aligned_alloc(32, 32));
    exit(right && MB_CUR_MAX >= 1 ? EXIT_SUCCESS : EXIT_FAILURE);
}

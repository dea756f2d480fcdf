/* Homework on matrices, which are arrays of rows. See homework.h. */
#include "homework.h"

enum { ROWS = 3, COLUMNS = 5 };

static int **new_matrix(int rows, int columns)
{
    int **matrix = malloc(rows * sizeof *matrix);
    for (int i = 0; i < rows; i++) matrix[i] = malloc(columns * sizeof(int)); /* @rows_not_freed */
    return matrix;
}

static int **numbered(int rows, int columns)
{
    int **matrix = new_matrix(rows, columns);
    for (int i = 0; i < rows; i++)
        for (int j = 0; j < columns; j++) matrix[i][j] = i * columns + j;
    return matrix;
}

static void print_matrix(int **matrix, int rows, int columns)
{
    for (int i = 0; i < rows; i++) {
        for (int j = 0; j < columns; j++) printf("%4d", matrix[i][j]); /* @sum_never_zeroed */
        printf("\n");
    }
}

static void free_matrix(int **matrix, int rows)
{
    for (int i = 0; i < rows; i++) free(matrix[i]);
    free(matrix);
}

/* ---- The array of rows gets the size of ints ---- */

static int **identity(int size)
{
    int **matrix = malloc(size * BUG(sizeof(int), sizeof(int *)));
    for (int i = 0; i < size; i++) {
        matrix[i] = calloc(size, sizeof(int)); /* @rows_of_ints */
        matrix[i][i] = 1;
    }
    return matrix;
}

static void rows_of_ints(void)
{
    int **matrix = identity(4);
    print_matrix(matrix, 4, 4);
    free_matrix(matrix, 4);
}

/* ---- A loop reads one column too many ---- */

static int row_sum(const int *row, int columns)
{
    int sum = 0;
    for (int j = 0; BUG(j <= columns, j < columns); j++) sum += row[j]; /* @one_column_too_many */
    return sum;
}

static void one_column_too_many(void)
{
    int **matrix = numbered(ROWS, COLUMNS);
    for (int i = 0; i < ROWS; i++) printf("%d\n", row_sum(matrix[i], COLUMNS));
    free_matrix(matrix, ROWS);
}

/* ---- A transpose gets the shape of the original ---- */

static int **transpose(int **matrix, int rows, int columns)
{
    int **result = BUG(new_matrix(rows, columns), new_matrix(columns, rows));
    for (int i = 0; i < rows; i++)
        for (int j = 0; j < columns; j++) result[j][i] = matrix[i][j]; /* @shape_not_swapped */
    return result;
}

static void shape_not_swapped(void)
{
    int **matrix = numbered(ROWS, COLUMNS), **result = transpose(matrix, ROWS, COLUMNS);
    print_matrix(result, COLUMNS, ROWS);
    free_matrix(result, COLUMNS);
    free_matrix(matrix, ROWS);
}

/* ---- A product is added up in cells that were never set to 0 ---- */

static int **square(int **matrix, int size)
{
    int **product = new_matrix(size, size);
    for (int i = 0; i < size; i++)
        for (int j = 0; j < size; j++) {
            BUG(, product[i][j] = 0);
            for (int k = 0; k < size; k++) product[i][j] += matrix[i][k] * matrix[k][j];
        }
    return product;
}

static void sum_never_zeroed(void)
{
    int **matrix = numbered(ROWS, ROWS), **product = square(matrix, ROWS);
    print_matrix(product, ROWS, ROWS);
    free_matrix(product, ROWS);
    free_matrix(matrix, ROWS);
}

/* ---- Only the array of rows is freed ---- */

static void rows_not_freed(void)
{
    int **matrix = numbered(ROWS, COLUMNS);
    print_matrix(matrix, ROWS, COLUMNS);
    BUG(free(matrix), free_matrix(matrix, ROWS));
}

/* ---- A cell's neighbours are counted with no test of the left edge ---- */

static int odd_neighbours(int **grid, int row, int column)
{
    int count = 0;
    for (int i = row - 1; i <= row + 1; i++)
        for (int j = column - 1; j <= column + 1; j++) {
            if (i < 0 || i >= ROWS || j >= COLUMNS || (i == row && j == column)) continue;
            BUG(, if (j < 0) continue);
            count += grid[i][j] & 1; /* @off_the_left_edge */
        }
    return count;
}

static void off_the_left_edge(void)
{
    int **grid = numbered(ROWS, COLUMNS);
    for (int j = 0; j < COLUMNS; j++) printf("%d\n", odd_neighbours(grid, 1, j));
    free_matrix(grid, ROWS);
}

SCENES(SCENE(rows_of_ints), SCENE(one_column_too_many), SCENE(shape_not_swapped),
       SCENE(sum_never_zeroed), SCENE(rows_not_freed), SCENE(off_the_left_edge))

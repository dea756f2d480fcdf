/* An array is deleted as if it were one object.
 *
 *     mismatch.cpp:9: mymalloc: mismatch: delete of a block from new[]
 *     mismatch.cpp:8: note: allocated here
 */
int main()
{
    int *marks = new int[4];
    delete marks;
}

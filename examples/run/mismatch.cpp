/* An array is deleted as if it were one object.
 *
 *     mismatch.cpp:9: mymalloc: mismatch: delete of a block from new[], in main
 *     mismatch.cpp:8: note: allocated here, in main
 */
int main()
{
    int *marks = new int[4];
    delete marks;
}

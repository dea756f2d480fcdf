/* Linked into the real programs' builds on our heap, to say at exit how much of it they used. */
#include "../../mymalloc.h"

#include <stdio.h>

__attribute__((destructor)) static void tell(void)
{
    FILE *file = fopen(getenv("PEAK_FILE"), "w");
    if (file == NULL) return;
    (void)fprintf(file, "%zu\n", mymalloc_stats().peak_bytes);
    (void)fclose(file);
}

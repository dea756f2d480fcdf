/* A project that knows nothing of mymalloc. It frees one of its library's two blocks. */
#include <stdlib.h>

char *make_text(size_t size);

int main(void)
{
    free(make_text(100000));
    return make_text(30) == NULL;
}

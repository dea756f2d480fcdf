// Replaces only the plain new and delete. The other forms must come to these.
#include <cstdio>
#include <cstdlib>
#include <new>

enum { TAG_SIZE = 16 };

void *operator new(size_t size)
{
    (void)puts("own new");
    char *tag = static_cast<char *>(malloc(TAG_SIZE + size));
    return tag + TAG_SIZE;
}

void operator delete(void *block) noexcept
{
    (void)puts("own delete");
    free(static_cast<char *>(block) - TAG_SIZE);
}

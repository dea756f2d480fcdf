// A C++ plugin, and with -x c the C program that loads it twice. With OWN_NEW it replaces new and delete.
#include <stdio.h>
#include <stdlib.h>

#ifdef __cplusplus
#include <new>

static int made;

#ifdef OWN_NEW
void *operator new(size_t size)
{
    made++;
    return malloc(size);
}
void operator delete(void *block) noexcept { free(block); }
#endif

extern "C" void work(size_t size)
{
    long *volatile number = new long(1);
    delete number;
    try {
        char *volatile array = size != 0 ? new char[size] : nullptr;
        delete[] array;
    } catch (const std::bad_alloc &) {
        (void)puts("caught");
    }
    (void)printf("made %d\n", made);
    made = 0;
}
#else
#include <dlfcn.h>

int main(int argc, char **argv)
{
    for (int i = 0; i < 2; i++) {
        void *plugin = dlopen(argv[1], RTLD_NOW);
        ((void (*)(size_t))dlsym(plugin, "work"))(argc > 2 ? (size_t)-1 / 2 : 0);
        dlclose(plugin);
    }
}
#endif

/* Passes a block from library to library, each of which frees the one before. With more than one
 * heap that is reported. The plugins are the arguments, and each is closed before the next is opened.
 * LINKED adds two libraries that are linked in, and WITHOUT_US is a host that has no heap of ours. */
#include <dlfcn.h>
#include <stdlib.h>

char *first(char *earlier), *second(char *earlier);

int main(int argc, char **argv)
{
    char *block = NULL;
#ifndef WITHOUT_US
    block = malloc(1);
#endif
#ifdef LINKED
    block = second(first(block));
#endif
    for (int i = 1; i < argc; i++) {
        char *(*make)(char *earlier) = NULL;
        void *plugin = dlopen(argv[i], RTLD_NOW | RTLD_LOCAL);
        if (plugin == NULL || (*(void **)&make = dlsym(plugin, "make")) == NULL) return 1;
        block = make(block);
        if (dlclose(plugin) != 0) return 1;
    }
#ifndef WITHOUT_US
    free(block);
#endif
    return 0;
}

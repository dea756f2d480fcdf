#include "host.h"

#if MYMALLOC_HOSTED
#include "descriptor.h"
#include "libc.h"
#include "module.h"

bool host_seems_a_variable(const void *pointer)
{
    const char here = 0;
    const uintptr_t address = (uintptr_t)pointer;
    return (module_is_known() && module_has(address)) || address - (uintptr_t)&here < 0x20000;
}

bool host_can_read(const char *text)
{
#if MYMALLOC_POSIX
    const int saved = errno;
    const bool readable = descriptor_file_exists(text) || errno != EFAULT;
    errno = saved;
    return readable;
#else
    return text != NULL;
#endif
}

/* calloc may be our own, and Valgrind would take all of our blocks for one of calloc's. */
#if MYMALLOC_POSIX && (MYMALLOC_REPLACE || MYMALLOC_VALGRIND)
#include <sys/mman.h>

void *host_memory(size_t size)
{
#if defined(MAP_ANONYMOUS) && defined(MAP_NORESERVE)
    const int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, zeros = -1;
#else
    const int flags = MAP_PRIVATE, zeros = descriptor_open("/dev/zero", O_RDWR);
#endif
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, flags, zeros, 0);
    if (zeros >= 0) (void)descriptor_close(zeros);
    return memory != MAP_FAILED ? memory : NULL; /* NOLINT(performance-no-int-to-ptr) */
}
#else
void *host_memory(size_t size) { return MYMALLOC_REPLACE ? NULL : libc_calloc(1, size); }
#endif

#endif

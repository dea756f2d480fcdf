/* What we can find out about the process's memory, and how we get more of it. Hosted builds only. */
#ifndef MYMALLOC_PROCESS_H
#define MYMALLOC_PROCESS_H

#include "descriptor.h"
#include "module.h"
#include "sanitizer.h"

/* A guess, good enough to choose a note by: a global variable, or a local one of a recent caller. */
static inline bool seems_to_be_a_variable(const void *pointer)
{
    const char here = 0;
    const uintptr_t address = (uintptr_t)pointer;
    return address - module_start() < module_size() || address - (uintptr_t)&here < 0x20000;
}

/* Whether a string can be read without a crash. The kernel tries it, as a file's name. */
static inline bool is_readable(const char *text)
{
#if MYMALLOC_POSIX
    const int saved = errno;
    const bool readable = file_exists(text) || errno != EFAULT;
    errno = saved;
    return readable;
#else
    return text != NULL;
#endif
}

/* ---- Zeroed memory for ever, or NULL. The system backs each page when it is first touched. ---- */

/* calloc may be our own, and Valgrind would take all of our blocks for one of calloc's. */
#if MYMALLOC_POSIX && (MYMALLOC_REPLACE || MYMALLOC_VALGRIND)
#include <sys/mman.h>

static inline void *system_memory(size_t size)
{
#if defined(MAP_ANONYMOUS) && defined(MAP_NORESERVE)
    const int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, zeros = -1;
#else
    const int flags = MAP_PRIVATE, zeros = open_descriptor("/dev/zero", O_RDWR);
#endif
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, flags, zeros, 0);
    if (zeros >= 0) (void)close_descriptor(zeros);
    return memory != MAP_FAILED ? memory : NULL; /* NOLINT(performance-no-int-to-ptr) */
}
#else
static inline void *system_memory(size_t size)
{
    return MYMALLOC_REPLACE ? NULL : libc_calloc(1, size);
}
#endif

#endif

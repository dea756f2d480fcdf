/* Coverage for mymalloc-run. gcov would call malloc, and loses its counts in a crash or _exit.
 * So gcc's -fsanitize-coverage=trace-pc calls this in each basic block, and it sets the byte at the
 * caller's offset in a file that all processes share. tools/coverage.py reads the file. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <stdint.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#ifndef HITS_FOLDER
#define HITS_FOLDER "."
#endif

#define HIDDEN __attribute__((visibility("hidden")))
extern HIDDEN const char __ehdr_start[], __etext[]; /* the linker's names for this module's ends */

/* Returns NULL if there is no memory or descriptor to be had, as some tests arrange. */
static unsigned char *map_hits(void)
{
    const int saved_errno = errno;
    const size_t size = (uintptr_t)__etext - (uintptr_t)__ehdr_start;
    const char *path = getauxval(AT_ENTRY) - (uintptr_t)__ehdr_start < size
                           ? HITS_FOLDER "/mymalloc-run.hits"
                           : HITS_FOLDER "/libmymalloc-run.so.hits";
    const long file = syscall(SYS_openat, AT_FDCWD, path, O_RDWR);
    const long hits = syscall(SYS_mmap, NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0L);
    (void)syscall(SYS_close, file);
    errno = saved_errno;
    return hits == -1 ? NULL : (unsigned char *)hits;
}

HIDDEN void __sanitizer_cov_trace_pc(void);
void __sanitizer_cov_trace_pc(void)
{
    static unsigned char *_Atomic hits;
    if (hits == NULL) hits = map_hits();
    if (hits == NULL) return;
    unsigned char *hit = hits + ((uintptr_t)__builtin_return_address(0) - (uintptr_t)__ehdr_start);
    if (*hit == 0) *hit = 1; /* a write each time would make threads wait for each other */
}

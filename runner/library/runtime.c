#include "runtime.h"

#include <stdio.h>

/* glibc and libstdc++ export these for memory checkers. */
void free_c_library(void) __asm__("__libc_freeres");
WEAK void free_cpp_library(void) __asm__("_ZN9__gnu_cxx9__freeresEv");
extern FILE *all_streams __asm__("_IO_list_all");

void runtime_free_own_blocks(void)
{
    if (free_cpp_library != NULL) free_cpp_library();
    free_c_library();
}

void runtime_visit_buffers(void (*visit)(uintptr_t buffer))
{
    enum { BUFFER_IS_FROM_SETVBUF = 1 };
    for (const FILE *stream = all_streams; stream != NULL; stream = stream->_chain)
        if ((stream->_flags & BUFFER_IS_FROM_SETVBUF) == 0) visit((uintptr_t)stream->_IO_buf_base);
}

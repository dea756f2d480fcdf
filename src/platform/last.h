/* RUN_LAST(function) has the function run at exit, after the program's own atexit handlers and
 * destructors, so that what they free is not called a leak. */
#ifndef MYMALLOC_LAST_H
#define MYMALLOC_LAST_H

#include "libc.h"

#if MYMALLOC_HOSTED && defined(__APPLE__) && defined(__GNUC__)
/* macOS keeps handlers and destructors of every kind in one list, and runs the latest first. We
 * can't be sure to be the earliest, since priorities count only within a file. So when our turn
 * comes we run the rest of the list ourselves, which __cxa_finalize allows: it never calls an entry
 * twice. A library may only be on its way out by dlclose, so there we run only its own entries. */
#include <mach-o/loader.h>

EXTERN_C void __cxa_finalize(void *image);
extern char this_image[] __asm__("___dso_handle") __attribute__((visibility("hidden")));

static inline void run_other_handlers(void)
{
    struct mach_header header;
    memcpy(&header, this_image, sizeof header);
    __cxa_finalize(header.filetype == MH_EXECUTE ? NULL : this_image);
}

#define RUN_LAST(function)                                 \
    __attribute__((destructor)) static void run_last(void) \
    {                                                      \
        run_other_handlers();                              \
        function();                                        \
    }

#elif MYMALLOC_HOSTED && defined(__MINGW32__)
/* MinGW runs destructor attributes before the destructors of C++ globals, which it gives to atexit.
 * So we are the first to call atexit: programs are left the priorities above 100. */
#if !defined(__clang__) && __GNUC__ >= 9
#pragma GCC diagnostic ignored "-Wprio-ctor-dtor"
#endif
#define RUN_LAST(function) \
    __attribute__((constructor(100))) static void run_last(void) { (void)atexit(function); }
#endif

#endif

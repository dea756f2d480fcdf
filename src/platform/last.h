/* Has a function run at exit, after the program's own atexit handlers and destructors, so that what
 * they free is not called a leak. Each system gets either RUN_LAST(function) or AT_LAST. */
#ifndef MYMALLOC_LAST_H
#define MYMALLOC_LAST_H

#include "module.h"

/* Programs are left the priorities above 100, so that ours is the first constructor to run, or the
 * last destructor. */
#if defined(__GNUC__) && !defined(__clang__) && __GNUC__ >= 9
#pragma GCC diagnostic ignored "-Wprio-ctor-dtor"
#endif

#if defined(__GNUC__) && defined(__APPLE__) && defined(__LP64__)
/* macOS keeps handlers and destructors of every kind in one list, and runs the latest first. We
 * can't be sure to be the earliest, since priorities count only within a file. So when our turn
 * comes we run the rest of the list ourselves, which __cxa_finalize allows: it never calls an entry
 * twice. A library may only be on its way out by dlclose, so there we run only its own entries. */
EXTERN_C void __cxa_finalize(const void *module);

#define RUN_LAST(function)                                                   \
    __attribute__((destructor)) static void run_last(void)                   \
    {                                                                        \
        __cxa_finalize(module_is_program() ? NULL : (void *)module_start()); \
        function();                                                          \
    }

#elif defined(__MINGW32__)
/* MinGW runs destructor attributes before the destructors of C++ globals, which it gives to atexit.
 * So we are the first to call atexit. */
#define RUN_LAST(function) \
    __attribute__((constructor(100))) static void run_last(void) { (void)atexit(function); }

/* Elsewhere, destructors run after the handlers. */
#elif defined(__GNUC__)
#define AT_LAST __attribute__((destructor(100)))
#elif HAS_ATTRIBUTES
#define AT_LAST __attribute((destructor))
#else
#define AT_LAST /* registered with atexit by the first call instead */
#endif

#endif

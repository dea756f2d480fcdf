/* What the library asks of an operating system: output.c has the first two sections, and os.c the
 * rest. Firmware gets only module_link_address. */
#ifndef MYMALLOC_OS_H
#define MYMALLOC_OS_H

#include "libc.h"

#if !MYMALLOC_HOSTED

/* Firmware runs at the addresses that it was linked for. */
INLINE uintptr_t module_link_address(uintptr_t code, const char **library)
{
    *library = NULL;
    return code;
}

#else

/* ---- Files ----
 *
 * On POSIX these bypass stdio. It may call malloc, a thread may hold its lock while it waits for
 * ours, and a stream that the program has used for wide characters takes no others. A function that
 * fails returns false, with errno set.
 */

struct plain_file {
    FILE *stream;   /* where there are no descriptors, or stderr has none */
    int descriptor; /* if there is no stream */
    bool is_ours;   /* false for standard error, which stays open */
};

/* Opens a file for writing. A NULL path means standard error. */
INTERNAL bool file_open(struct plain_file *file, const char *path, bool append);

/* Writes all the bytes, waiting for room if need be. A failure raises no signal in the program. */
INTERNAL bool file_write(const struct plain_file *file, const char *bytes, size_t count);
INTERNAL bool file_close(const struct plain_file *file);

/* Flushes the program's stderr, so that what it has printed comes before what we print. */
INTERNAL void file_flush_standard_error(void);

#if MYMALLOC_POSIX
/* From now on, `find` gives the descriptor that stands for standard error, or -1 for none. */
INTERNAL void file_set_standard_error(int (*find)(void));
#endif

/* ---- Where reports go ---- */

/* Sends all later output to the end of a file, or says on standard error that it can't. */
INTERNAL void output_open_log(const char *path);

/* Prints to the log, or to standard error if there is no log or it can't be written. Keeps errno. */
INTERNAL void output_write(const char *text);

/* ---- Our module: the program or shared library that this code is linked into ---- */

/* Whether the address is in our module. Where we can't tell, the process counts as one module. */
INTERNAL bool module_has(uintptr_t address);
INTERNAL uintptr_t module_start(void);
INTERNAL bool module_is_program(void);

/* Whether the address is in the program itself, which dlclose never unloads. False if not known. */
INTERNAL bool module_program_has(uintptr_t address);

/* Returns the path that the program was started by, or NULL if that is not known. */
INTERNAL const char *module_program_path(void);

/* Returns the address that some code has in its file, as addr2line takes it. `*library` gets the
 * file's path, or NULL if that is the program or is not known. */
INTERNAL uintptr_t module_link_address(uintptr_t code, const char **library);

/* ---- Memory ---- */

/* Guesses whether the pointer is to a global variable, or to a local one of a recent caller. */
INTERNAL bool host_seems_a_variable(const void *pointer);

/* Whether a string can be read without a crash. */
INTERNAL bool host_can_read(const char *text);

/* Returns zeroed memory that is never freed, or NULL. A page costs nothing until it is touched. */
INTERNAL void *host_memory(size_t size);

/* ---- Crashes ---- */

/* Has `last_words` run before the process dies of a fault or of abort, for each such signal that the
 * program has no handler for. A handler that the program installs later takes the place of ours. */
INTERNAL void crash_watch(void (*last_words)(void));

/* Gives back the signals that are still ours, before our code is unloaded or calls abort itself. */
INTERNAL void crash_stop_watching(void);

/* ---- Exit ----
 *
 * RUN_LAST(function) or the attribute AT_LAST, whichever a system defines, has a function run after
 * the program's own atexit handlers and destructors, so that what they free is not called a leak.
 */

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

/* On other systems, destructors run after the handlers. */
#elif defined(__GNUC__)
#define AT_LAST __attribute__((destructor(100)))
#elif HAS_ATTRIBUTES
#define AT_LAST __attribute((destructor))
#else
#define AT_LAST /* registered with atexit by the first call instead */
#endif

#endif
#endif

/* Writes a file without allocating: fopen and fwrite call malloc, which may be ours and full. Hosted
 * builds only. A function that fails returns false, with errno set. */
#ifndef MYMALLOC_OS_H
#define MYMALLOC_OS_H

#include "config.h"
#include "libc.h"

#if MYMALLOC_HOSTED

struct plain_file {
    FILE *stream;   /* where there are no descriptors, or stderr has none */
    int descriptor; /* or else this */
    bool is_ours;
};

/* A NULL path means standard error. */
INTERNAL bool file_open(struct plain_file *file, const char *path, bool append);
INTERNAL bool file_write(const struct plain_file *file, const char *bytes, size_t count);
INTERNAL bool file_close(const struct plain_file *file);

/* So that what the program has printed comes first. */
INTERNAL void file_flush_standard_error(void);

#if MYMALLOC_POSIX
/* From now on, `find` gives the descriptor that stands for standard error, or -1 for none. */
INTERNAL void file_set_standard_error(int (*find)(void));
#endif

#endif

/* POSIX's open, write, close, access and fileno, by other names. ISO C leaves those five to the
 * program, and if it has a `write` of its own, the linker would give us that one. */

#if MYMALLOC_POSIX
#include <fcntl.h>
#include <stdio.h>
#include <sys/uio.h>
#include <unistd.h>

static inline int descriptor_open(const char *path, int flags)
{
    return openat(AT_FDCWD, path, flags, 0666);
}

static inline ssize_t descriptor_write(int descriptor, const char *bytes, size_t count)
{
    struct iovec piece;
    piece.iov_base = (void *)(uintptr_t)bytes; /* NOLINT(performance-no-int-to-ptr): only read */
    piece.iov_len = count;
    return writev(descriptor, &piece, 1);
}

static inline bool descriptor_file_exists(const char *path)
{
    return faccessat(AT_FDCWD, path, F_OK, 0) == 0;
}

#if defined(__GNUC__) && defined(__GLIBC__)
int descriptor_close(int descriptor) __asm__("__close");
#else
/* A stream allocates, which won't do if we are the real malloc. */
static inline int descriptor_close(int descriptor)
{
    FILE *stream = MYMALLOC_REPLACE ? NULL : fdopen(descriptor, "w");
    return stream != NULL ? fclose(stream) : close(descriptor);
}
#endif

#if defined(__GNUC__) && defined(__linux__)
int descriptor_of(FILE *stream) __asm__("fileno_unlocked");
#else
#define descriptor_of fileno
#endif

#endif

/* What we can find out about the process's memory, and how we get more of it. Hosted builds only. */

#if MYMALLOC_HOSTED

/* A guess, good enough to choose a note by: a global variable, or a local one of a recent caller. */
INTERNAL bool host_seems_a_variable(const void *pointer);

/* Whether a string can be read without a crash. The kernel tries it, as a file's name. */
INTERNAL bool host_can_read(const char *text);

/* Zeroed memory for ever, or NULL. The system backs each page when it is first touched. */
INTERNAL void *host_memory(size_t size);

#endif

/* Our module: the program or shared library that this code is linked into. */

/* The address that some code has in its file, wherever that was loaded. `*library` gets the file's path,
 * unless it is the program's or is not known. */
INTERNAL uintptr_t module_link_address(uintptr_t code, const char **library);

#if MYMALLOC_HOSTED

/* Whether this system says where the module lies. If not, we take the process to be one module. */
INTERNAL bool module_is_known(void);
INTERNAL uintptr_t module_start(void);
INTERNAL bool module_has(uintptr_t address);

INTERNAL bool module_is_program(void);

/* Whether the address is in the program itself, which dlclose never unloads. False if not known. */
INTERNAL bool module_program_has(uintptr_t address);

#endif

/* Has a function run when the process is about to die of a fault or of abort. Hosted builds only. */

#if MYMALLOC_HOSTED

/* Takes each such signal that the program has no handler for. After `last_words`, the process still
 * dies of it. A handler that the program installs later takes the place of ours. */
INTERNAL void crash_watch(void (*last_words)(void));

/* Gives back the signals that are still ours, before our code is unloaded or calls abort itself. */
INTERNAL void crash_stop_watching(void);

#endif

/* Has a function run at exit, after the program's own atexit handlers and destructors, so that what
 * they free is not called a leak. Each system gets either RUN_LAST(function) or AT_LAST. */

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

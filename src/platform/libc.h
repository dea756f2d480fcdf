/* What we take from the C library. Freestanding, that is memcpy, memmove and memset. */
#ifndef MYMALLOC_LIBC_H
#define MYMALLOC_LIBC_H

#include "compiler.h"

#if MYMALLOC_HOSTED || !defined(__GNUC__)
#include <string.h>
#define copy_bytes memcpy
#define move_bytes memmove
#define fill_bytes memset
#else /* there may be no <string.h> */
#define copy_bytes __builtin_memcpy
#define move_bytes __builtin_memmove
#define fill_bytes __builtin_memset
#endif

#if MYMALLOC_HOSTED
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#define SET_ERRNO(value) (errno = (value))

/* A set-user-ID program must not let its environment name a file to write. */
#if MYMALLOC_POSIX
#include <unistd.h>
#define IS_PRIVILEGED() (getuid() != geteuid() || getgid() != getegid())
#else
#define IS_PRIVILEGED() false
#endif

/* The library's own functions, behind the names that mymalloc.h may have taken. */
#if defined(__PRAGMA_REDEFINE_EXTNAME) && defined(MYMALLOC_H)
void *libc_malloc(size_t size) MYMALLOC_SYMBOL(malloc);
void *libc_calloc(size_t count, size_t size) MYMALLOC_SYMBOL(calloc);
void libc_free(void *block) MYMALLOC_SYMBOL(free);
char *libc_getcwd(char *buffer, size_t size) MYMALLOC_SYMBOL(getcwd);
char *libc_realpath(const char *path, char *resolved) MYMALLOC_SYMBOL(realpath);
#else
#define libc_malloc (malloc)
#define libc_calloc (calloc)
#define libc_free (free)
#define libc_getcwd (getcwd)
#define libc_realpath (realpath)
#endif

/* Formats as vsnprintf does, with the checks of a fortified caller if `checks` is positive. */
#if defined(__GLIBC__) && defined(__GNUC__)
#define format_checked(buffer, size, checks, format, arguments) \
    __builtin___vsnprintf_chk(buffer, size, checks, (size_t)-1, format, arguments)
#else
#define format_checked(buffer, size, checks, format, arguments) \
    ((void)(checks), vsnprintf(buffer, size, format, arguments))
#endif

/* Sets a stream's error indicator, which no standard function does. */
#if defined(__GLIBC__) && defined(_IO_ERR_SEEN)
#define set_stream_error(stream) ((stream)->_flags |= _IO_ERR_SEEN)
#else
#define set_stream_error(stream) ((void)(stream))
#endif

/* AT_LAST marks a function to run after the program's atexit handlers and destructors.
 * Destructors of lower priority run later, and programs are left those above 100. */
#if defined(__GNUC__) && !defined(__APPLE__)
#define AT_LAST __attribute__((destructor(100)))
#if !defined(__clang__) && __GNUC__ >= 9
#pragma GCC diagnostic ignored "-Wprio-ctor-dtor"
#endif
#elif HAS_ATTRIBUTES
#define AT_LAST __attribute((destructor))
#else
#define AT_LAST /* registered with atexit by the first call instead */
#endif

#else
#define SET_ERRNO(value) ((void)0)
#endif

#endif

/* What we take from the C library. Freestanding, that is memcpy, memmove and memset. */
#ifndef MYMALLOC_LIBC_H
#define MYMALLOC_LIBC_H

#include "config.h"

#if MYMALLOC_HOSTED || !(defined(__GNUC__) || defined(__clang__))
#include <string.h>
#define copy_bytes memcpy
#define move_bytes memmove
#define fill_bytes memset
#else /* there may be no <string.h> */
#define copy_bytes __builtin_memcpy
#define move_bytes __builtin_memmove
#define fill_bytes __builtin_memset
#endif

/* mymalloc.h has given these names to functions that check a client's calls. */
#if MYMALLOC_CHECK_ACCESS && defined(__GNUC__)
#undef memcpy
#undef memmove
#undef memset
#undef strlen
#undef strcmp
#undef strncmp
#define memcpy __builtin_memcpy
#define memmove __builtin_memmove
#define memset __builtin_memset
#define strlen __builtin_strlen
#define strcmp __builtin_strcmp
#define strncmp __builtin_strncmp
#endif
#ifdef MYMALLOC_CHECKS_SPRINTF /* its address is taken, which a builtin's can't be */
#undef vsnprintf
#define vsnprintf unchecked_vsnprintf
int vsnprintf(char *, size_t, const char *, __builtin_va_list) MYMALLOC_SYMBOL(vsnprintf);
#endif

#if MYMALLOC_HOSTED || MYMALLOC_HAS_INCLUDE("errno.h")
#include <errno.h>
#endif
#ifndef ENOMEM /* posix_memalign returns them, even where there is no errno */
#define ENOMEM 12
#define EINVAL 22
#endif

#if !MYMALLOC_HOSTED && !((__STDC_HOSTED__ || MYMALLOC_REPLACE) && MYMALLOC_HAS_INCLUDE("errno.h"))
#define GET_ERRNO() 0
#define SET_ERRNO(value) ((void)(value))
#elif !MYMALLOC_HOSTED && defined(__NEWLIB__) && !defined(__PICOLIBC__)
/* newlib's errno brings up to a kilobyte of RAM with it. A weak reference doesn't link it, and is
 * NULL unless some other part of the program uses errno. */
static int *find_errno(void) __attribute__((weakref("__errno")));
#define GET_ERRNO() (find_errno ? *find_errno() : 0)
#define SET_ERRNO(value) (find_errno ? (void)(*find_errno() = (value)) : (void)0)
#else
#define GET_ERRNO() errno
#define SET_ERRNO(value) (errno = (value))
#endif

#if MYMALLOC_HOSTED
#include <stdio.h>
#include <stdlib.h>

/* A set-user-ID program must not let its environment name a file to write. */
#if MYMALLOC_POSIX
#include <unistd.h>
#define IS_PRIVILEGED() (getuid() != geteuid() || getgid() != getegid())
#else
#define IS_PRIVILEGED() false
#endif

#ifdef _WIN32
typedef int getcwd_size;
#else
typedef size_t getcwd_size;
#endif

/* The library's own functions, behind the names that mymalloc.h may have taken. */
#if defined(__PRAGMA_REDEFINE_EXTNAME) && defined(MYMALLOC_H)
void *libc_malloc(size_t size) MYMALLOC_SYMBOL(malloc);
void *libc_calloc(size_t count, size_t size) MYMALLOC_SYMBOL(calloc);
void libc_free(void *block) MYMALLOC_SYMBOL(free);
char *libc_getcwd(char *buffer, getcwd_size size) MYMALLOC_SYMBOL(getcwd);
#ifdef __APPLE__ /* its plain realpath is an old one, which doesn't allocate */
char *libc_realpath(const char *path, char *resolved) __asm__("_realpath$DARWIN_EXTSN");
#else
char *libc_realpath(const char *path, char *resolved) MYMALLOC_SYMBOL(realpath);
#endif
#else
#define libc_malloc (malloc)
#define libc_calloc (calloc)
#define libc_free (free)
#define libc_getcwd (getcwd)
#define libc_realpath (realpath)
#endif

/* Sets a stream's error indicator, which no standard function does. */
#if defined(__GLIBC__) && defined(_IO_ERR_SEEN)
#define set_stream_error(stream) ((stream)->_flags |= _IO_ERR_SEEN)
#else
#define set_stream_error(stream) ((void)(stream))
#endif

#endif
#endif

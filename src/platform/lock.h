/* The lock: the user's, or none, or a mutex that a single-threaded program never touches.
 *
 * LOCK() and UNLOCK() stand as a pair in one scope, so the first may declare a variable for the
 * second. ALONE() is true when the pair would do nothing.
 */
#ifndef MYMALLOC_LOCK_H
#define MYMALLOC_LOCK_H

#include "../config.h"
#include "libc.h"

#if defined(MYMALLOC_LOCK)
#define LOCK() MYMALLOC_LOCK()
#define UNLOCK() MYMALLOC_UNLOCK()
#define ALONE() false

#elif MYMALLOC_POSIX && !MYMALLOC_LEAN
#include <pthread.h>
#if defined(__GLIBC__) && MYMALLOC_HAS_INCLUDE("sys/single_threaded.h")
#include <sys/single_threaded.h>
#define ALONE() (__libc_single_threaded != 0)
#else
#define ALONE() false
#endif

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static void lock_mutex(void) { (void)pthread_mutex_lock(&mutex); }
static void unlock_mutex(void) { (void)pthread_mutex_unlock(&mutex); }

#define LOCK()                    \
    const bool locked = !ALONE(); \
    if (locked) lock_mutex()
#define UNLOCK() \
    if (locked) unlock_mutex()

#ifdef __GNUC__
/* fork waits for the lock, so that the child gets a whole heap. */
__attribute__((constructor)) static void guard_fork(void)
{
    (void)pthread_atfork(lock_mutex, unlock_mutex, unlock_mutex);
}
#endif

#else
#define LOCK() ((void)0)
#define UNLOCK() ((void)0)
#define ALONE() true
#endif

/* A stream's own lock. */
#if MYMALLOC_POSIX
#define lock_stream(stream) flockfile(stream)
#define unlock_stream(stream) funlockfile(stream)
#else
#define lock_stream(stream) ((void)0)
#define unlock_stream(stream) ((void)0)
#endif

#endif

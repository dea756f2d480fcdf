/* The lock: the user's, or the system's, or none. LOCK() and UNLOCK() stand as a pair in one scope,
 * so the first may declare a variable for the second.
 *
 * A thread that has the system's lock may take it again: a fork handler may allocate, and under
 * MYMALLOC_REPLACE the pool gets its memory from our own malloc.
 */
#ifndef MYMALLOC_LOCK_H
#define MYMALLOC_LOCK_H

#include "sanitizer.h"

/* How many of our calls this thread is in, plus HAS_MUTEX if it has that. At exit it is 0, unless a
 * signal interrupted a call. */
static PER_THREAD unsigned calls_under_way;
enum { HAS_MUTEX = 0x100 };

#if MYMALLOC_HOSTED && !defined(THREADS_SHARE_ALL)
#define COUNT_IN() ((void)++calls_under_way)
#define COUNT_OUT() (--calls_under_way)
#else
#define COUNT_IN() ((void)0)
#define COUNT_OUT() calls_under_way
#endif

#if defined(MYMALLOC_LOCK)
#define TAKE_LOCK() MYMALLOC_LOCK()
#define DROP_LOCK()    \
    MYMALLOC_UNLOCK(); \
    (void)COUNT_OUT()

#elif MYMALLOC_HOSTED && (!MYMALLOC_LEAN || MYMALLOC_REPLACE)

#if MYMALLOC_POSIX
#include <pthread.h>
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
#define lock_mutex() (void)pthread_mutex_lock(&mutex)
#define unlock_mutex() (void)pthread_mutex_unlock(&mutex)
#else /* Windows' slim lock. <windows.h> would take thousands of names. */
struct _RTL_SRWLOCK;
EXTERN_C __declspec(dllimport) void __stdcall AcquireSRWLockExclusive(struct _RTL_SRWLOCK *lock);
EXTERN_C __declspec(dllimport) void __stdcall ReleaseSRWLockExclusive(struct _RTL_SRWLOCK *lock);
static void *mutex; /* such a lock is one pointer, NULL at first */
#define lock_mutex() AcquireSRWLockExclusive((struct _RTL_SRWLOCK *)&mutex)
#define unlock_mutex() ReleaseSRWLockExclusive((struct _RTL_SRWLOCK *)&mutex)
#endif

/* glibc says whether there has ever been a second thread. Until then the mutex is not touched. */
#if defined(__GLIBC__) && MYMALLOC_HAS_INCLUDE("sys/single_threaded.h")
#include <sys/single_threaded.h>
#define HAS_THREADS() UNLIKELY(__libc_single_threaded == 0)
#else
#define HAS_THREADS() true
#endif

RARE void take_mutex(void)
{
    if (calls_under_way >= HAS_MUTEX) return;
    lock_mutex();
    calls_under_way += HAS_MUTEX;
}

INLINE void drop_mutex(void)
{
    if (calls_under_way != HAS_MUTEX) return;
    unlock_mutex();
    calls_under_way = 0;
}

#define TAKE_LOCK() \
    if (HAS_THREADS()) take_mutex()
#define DROP_LOCK() \
    if (UNLIKELY(COUNT_OUT() != 0)) drop_mutex()
#define HAS_SYSTEM_LOCK 1

#elif !MYMALLOC_HOSTED && MYMALLOC_REPLACE && (defined(__NEWLIB__) || defined(__PICOLIBC__))
#include "firmware_lock.h"
#define TAKE_LOCK() lock_c_library()
#define DROP_LOCK() (unlock_c_library(), (void)COUNT_OUT())

#else
#define TAKE_LOCK() (void)0
#define DROP_LOCK() (void)COUNT_OUT()
#endif

#define LOCK()    \
    COUNT_IN();   \
    TAKE_LOCK();  \
    KEEP_ORDER(); \
    BEGIN_HIDDEN()
#define UNLOCK()  \
    END_HIDDEN(); \
    KEEP_ORDER(); \
    DROP_LOCK()

/* fork waits for the lock, so that the child gets a heap that no thread is halfway through. */
#if defined(HAS_SYSTEM_LOCK) && MYMALLOC_POSIX && defined(__GNUC__)
static void before_fork(void) { LOCK(); }
static void after_fork(void) { UNLOCK(); }

/* Early, since on musl this allocates, and MYMALLOC_REPLACE must know that block for its own. */
__attribute__((constructor(101))) static void guard_fork(void)
{
    (void)pthread_atfork(before_fork, after_fork, after_fork);
}
#endif

/* A stream's own lock. */
#if MYMALLOC_POSIX
#define lock_stream(stream) flockfile(stream)
#define unlock_stream(stream) funlockfile(stream)
#elif MYMALLOC_HOSTED
#define lock_stream(stream) _lock_file(stream)
#define unlock_stream(stream) _unlock_file(stream)
#else
#define lock_stream(stream) ((void)0)
#define unlock_stream(stream) ((void)0)
#endif

#endif

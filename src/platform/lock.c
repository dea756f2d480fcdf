#include "lock.h"

/* ---- The system's lock ---- */

#if !defined(MYMALLOC_LOCK) && MYMALLOC_HOSTED && (!MYMALLOC_LEAN || MYMALLOC_REPLACE)
#define HAS_SYSTEM_MUTEX 1

#if MYMALLOC_POSIX
#include <pthread.h>
static pthread_mutex_t system_mutex = PTHREAD_MUTEX_INITIALIZER;
#define TAKE_SYSTEM_LOCK() (void)pthread_mutex_lock(&system_mutex)
#define DROP_SYSTEM_LOCK() (void)pthread_mutex_unlock(&system_mutex)
#else /* Windows' slim lock. <windows.h> would take thousands of names. */
struct _RTL_SRWLOCK;
EXTERN_C __declspec(dllimport) void __stdcall AcquireSRWLockExclusive(struct _RTL_SRWLOCK *lock);
EXTERN_C __declspec(dllimport) void __stdcall ReleaseSRWLockExclusive(struct _RTL_SRWLOCK *lock);
static void *system_mutex; /* such a lock is one pointer, NULL at first */
#define TAKE_SYSTEM_LOCK() AcquireSRWLockExclusive((struct _RTL_SRWLOCK *)&system_mutex)
#define DROP_SYSTEM_LOCK() ReleaseSRWLockExclusive((struct _RTL_SRWLOCK *)&system_mutex)
#endif

/* glibc says whether there has ever been a second thread. Until then the mutex is not touched. */
#if defined(__GLIBC__) && MYMALLOC_HAS_INCLUDE("sys/single_threaded.h")
#include <sys/single_threaded.h>
#define HAS_THREADS() UNLIKELY(__libc_single_threaded == 0)
#else
#define HAS_THREADS() true
#endif

/* In the place of newlib's or picolibc's malloc, we take its lock. That does nothing until an RTOS
 * fills it in. */
#elif !defined(MYMALLOC_LOCK) && !MYMALLOC_HOSTED && MYMALLOC_REPLACE && defined(__PICOLIBC__)
#include <sys/lock.h>
#define TAKE_SYSTEM_LOCK() __LIBC_LOCK()
#define DROP_SYSTEM_LOCK() __LIBC_UNLOCK()

#elif !defined(MYMALLOC_LOCK) && !MYMALLOC_HOSTED && MYMALLOC_REPLACE && defined(__NEWLIB__)
#include <malloc.h>
#define TAKE_SYSTEM_LOCK() __malloc_lock(_REENT)
#define DROP_SYSTEM_LOCK() __malloc_unlock(_REENT)

#else
#define TAKE_SYSTEM_LOCK() (void)0
#define DROP_SYSTEM_LOCK() (void)0
#define HAS_THREADS() false
#endif

/* ---- Entering and leaving ---- */

#if MYMALLOC_HOSTED && !defined(THREADS_SHARE_ALL)

/* How many of our calls this thread is in, plus HAS_MUTEX if it has that. Nearly always it goes from 0 to
 * 1 and back, and a plain store of each is faster than adding. */
static PER_THREAD unsigned calls_under_way;
enum { HAS_MUTEX = 0x100 };

COLD static void enter_among_others(void)
{
    if (++calls_under_way >= HAS_MUTEX || !HAS_THREADS()) return;
    KEEP_ORDER();
    TAKE_SYSTEM_LOCK();
    calls_under_way += HAS_MUTEX;
}

COLD static void leave_among_others(void)
{
    if (--calls_under_way != HAS_MUTEX) return;
    DROP_SYSTEM_LOCK();
    calls_under_way = 0;
}

void lock_enter(void)
{
    if (UNLIKELY(calls_under_way != 0 || HAS_THREADS()))
        enter_among_others();
    else
        calls_under_way = 1;
    KEEP_ORDER();
}

void lock_leave(void)
{
    KEEP_ORDER();
    if (UNLIKELY(calls_under_way != 1))
        leave_among_others();
    else
        calls_under_way = 0;
}

bool lock_is_inside(void) { return calls_under_way != 0; }

#else /* Nothing can say which thread is inside, so none may take a mutex twice. */

void lock_enter(void)
{
    TAKE_SYSTEM_LOCK();
    KEEP_ORDER();
}

void lock_leave(void)
{
    KEEP_ORDER();
    DROP_SYSTEM_LOCK();
}

bool lock_is_inside(void) { return false; }

#endif

/* ---- Streams ---- */

#if MYMALLOC_POSIX && defined(__GLIBC__) && !defined(__UCLIBC__)
EXTERN_C void _IO_list_lock(void);
EXTERN_C void _IO_list_unlock(void);
EXTERN_C void _IO_list_resetlock(void);

void lock_take_streams(void) { _IO_list_lock(); }

/* In the child, fork may or may not have reset the lock already. */
void lock_drop_streams(bool is_child)
{
    if (is_child)
        _IO_list_resetlock();
    else
        _IO_list_unlock();
}
#elif MYMALLOC_POSIX /* no other C library lets us have its list */
void lock_take_streams(void) {}
void lock_drop_streams(bool is_child) { (void)is_child; }
#endif

#if MYMALLOC_POSIX
void lock_take_stream(FILE *stream) { flockfile(stream); }
void lock_drop_stream(FILE *stream) { funlockfile(stream); }
#elif MYMALLOC_HOSTED
void lock_take_stream(FILE *stream) { _lock_file(stream); }
void lock_drop_stream(FILE *stream) { _unlock_file(stream); }
#endif

/* ---- fork waits for the lock, so that the child gets a heap that no thread is halfway through ---- */

/* A tool has more locks than this one, and takes them all itself. */
#if defined(HAS_SYSTEM_MUTEX) && MYMALLOC_POSIX && defined(__GNUC__) && !MYMALLOC_TOOL
static void lock_before_fork(void)
{
    lock_take_streams();
    lock_enter();
}

static void unlock_in_parent(void)
{
    lock_leave();
    lock_drop_streams(false);
}

static void unlock_in_child(void)
{
    lock_leave();
    lock_drop_streams(true);
}

static void guard_fork(void)
{
    (void)pthread_atfork(lock_before_fork, unlock_in_parent, unlock_in_child);
}

/* The first handler to be registered is the last to run, as ours should be: another may wait for a
 * thread that needs the heap or a stream. Only a program can run code before its shared libraries start,
 * and as the real malloc we could then be called before the environment is ready. */
#if defined(__GLIBC__) && (defined(__PIE__) || !defined(__PIC__)) && !MYMALLOC_REPLACE
__attribute__((used, section(".preinit_array"))) static void (*guard_first)(void) = guard_fork;
#else /* on musl this allocates, and MYMALLOC_REPLACE must know that block for its own */
__attribute__((constructor(101))) static void guard_first(void) { guard_fork(); }
#endif
#endif

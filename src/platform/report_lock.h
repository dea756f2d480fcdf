/* The lock for what reporting remembers; never held together with the heap's. It takes that of
 * stderr first, which a client may hold, and a mutex too, which ThreadSanitizer can see. */
#ifndef MYMALLOC_REPORT_LOCK_H
#define MYMALLOC_REPORT_LOCK_H

#include "lock.h"

#if MYMALLOC_POSIX && !MYMALLOC_LEAN
#include <pthread.h>
static pthread_mutex_t report_mutex = PTHREAD_MUTEX_INITIALIZER;
INLINE void lock_report_mutex(void) { (void)pthread_mutex_lock(&report_mutex); }
INLINE void unlock_report_mutex(void) { (void)pthread_mutex_unlock(&report_mutex); }
#define lock_reports() (lock_stream(stderr), lock_report_mutex())
#define unlock_reports() (unlock_report_mutex(), unlock_stream(stderr))

#ifdef __GNUC__
__attribute__((constructor)) static void guard_reports_in_fork(void)
{
    (void)pthread_atfork(lock_report_mutex, unlock_report_mutex, unlock_report_mutex);
}
#endif
#else
#define lock_reports() lock_stream(stderr)
#define unlock_reports() unlock_stream(stderr)
#endif

#endif

/* The lock: the user's, or the system's, or none. LOCK() and UNLOCK() stand as a pair in one scope,
 * so the user's first macro may declare a variable for the second.
 *
 * A thread that has the system's lock may take it again: a fork handler may allocate.
 */
#ifndef MYMALLOC_LOCK_H
#define MYMALLOC_LOCK_H

#include "sanitizer.h"

/* Count the calls under way, and take and drop the system's lock if there is one. */
INTERNAL_INLINE void lock_enter(void);
INTERNAL_INLINE void lock_leave(void);

#ifdef MYMALLOC_LOCK
enum { HAS_USER_LOCK = true };
#define TAKE_USER_LOCK() MYMALLOC_LOCK()
#define DROP_USER_LOCK() MYMALLOC_UNLOCK()
#else
enum { HAS_USER_LOCK = false };
#define TAKE_USER_LOCK() (void)0
#define DROP_USER_LOCK() (void)0
#endif

#define LOCK()        \
    lock_enter();     \
    TAKE_USER_LOCK(); \
    sanitizer_look_away()
#define UNLOCK()            \
    sanitizer_look_again(); \
    DROP_USER_LOCK();       \
    lock_leave()

/* Whether this thread is inside one of our calls. At exit it is not, unless a signal interrupted one. */
INTERNAL bool lock_is_inside(void);

#if MYMALLOC_POSIX
/* For the handlers of fork, around the taking and dropping of a heap's lock. A thread may want the
 * heap while it has a stream, for which another waits while it has the list of streams. fork takes
 * that list after its handlers have run, which would close the circle. So they take it first. */
INTERNAL void lock_take_streams(void);
INTERNAL void lock_drop_streams(bool is_child);
#endif

#if MYMALLOC_HOSTED
/* A stream's own lock. */
INTERNAL void lock_take_stream(FILE *stream);
INTERNAL void lock_drop_stream(FILE *stream);
#endif

#endif

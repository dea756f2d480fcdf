#include "spin.h"

#include <errno.h>
#include <poll.h>
#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>

/* glibc says whether there has ever been a second thread. Until then no step need be atomic. */
#if __GLIBC_PREREQ(2, 32)
#include <sys/single_threaded.h>
#define IS_ONLY_THREAD (__libc_single_threaded != 0)
#else
#define IS_ONLY_THREAD false
#endif

enum { BUSY_TURNS = 200, YIELDING_TURNS = 300, NAP_NANOSECONDS = 100000 };

static __thread char this_thread; /* only its address matters */

static const void *holder_of(const struct spin *spin)
{
    return __atomic_load_n(&spin->holder, __ATOMIC_RELAXED);
}

bool spin_is_mine(const struct spin *spin) { return holder_of(spin) == &this_thread; }

bool spin_try(struct spin *spin)
{
    const void *nobody = NULL;
    if (!IS_ONLY_THREAD)
        return __atomic_compare_exchange_n(&spin->holder, &nobody, &this_thread, false,
                                           __ATOMIC_ACQUIRE, __ATOMIC_RELAXED);
    if (holder_of(spin) != nobody) return false;
    __atomic_store_n(&spin->holder, &this_thread, __ATOMIC_RELAXED);
    __atomic_signal_fence(__ATOMIC_SEQ_CST);
    return true;
}

/* The holder may have a lower priority, so in the end only sleep lets it run. nanosleep would let
 * the thread be cancelled. */
RARE static void wait_for_spin(struct spin *spin)
{
    const int saved = errno;
    for (unsigned turn = 0; holder_of(spin) != NULL || !spin_try(spin); turn++) {
        struct timespec nap = {0, NAP_NANOSECONDS};
        if (turn >= YIELDING_TURNS)
            (void)syscall(SYS_ppoll, NULL, 0, &nap, NULL, 0);
        else if (turn >= BUSY_TURNS)
            (void)sched_yield();
    }
    errno = saved;
}

void spin_lock(struct spin *spin)
{
    if (spin_try(spin)) return;
    if (spin_is_mine(spin))
        spin->extra++;
    else
        wait_for_spin(spin);
}

void spin_unlock(struct spin *spin)
{
    if (UNLIKELY(spin->extra != 0))
        spin->extra--;
    else
        __atomic_store_n(&spin->holder, NULL, __ATOMIC_RELEASE);
}

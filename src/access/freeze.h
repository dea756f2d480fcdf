/* Keeps the heap still for one look-up, whose own accesses are not checked. FREEZE() and THAW() stand as a pair in one scope.
 *
 * Firmware can't take the lock for that: an access may be in an interrupt handler, or in the very kernel
 * that provides the lock. On one core it is enough to mask interrupts.
 */
#ifndef MYMALLOC_FREEZE_H
#define MYMALLOC_FREEZE_H

#include "../platform/locking.h"

#if MYMALLOC_CHECK_ACCESS

#if MYMALLOC_HOSTED
#define FREEZE()           \
    sanitizer_look_away(); \
    LOCK()
#define THAW() \
    UNLOCK();  \
    sanitizer_look_again()

#elif defined(__ARM_ARCH_PROFILE) && __ARM_ARCH_PROFILE == 'M'
#define FREEZE()                                                                    \
    uint32_t was_masked = 0;                                                        \
    __asm__ volatile("mrs %0, primask\n\tcpsid i" : "=r"(was_masked) : : "memory"); \
    sanitizer_look_away()
#define THAW()              \
    sanitizer_look_again(); \
    __asm__ volatile("msr primask, %0" : : "r"(was_masked) : "memory")

#elif !defined(MYMALLOC_LOCK) && !MYMALLOC_REPLACE /* so nothing that can interrupt us allocates */
#define FREEZE() sanitizer_look_away()
#define THAW() sanitizer_look_again()

#else
#error "MYMALLOC_CHECK_ACCESS in firmware that has a lock needs a Cortex-M, to mask interrupts"
#endif

#endif
#endif

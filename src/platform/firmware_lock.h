/* The lock that the malloc of newlib or picolibc takes. It does nothing until an RTOS fills it in. */
#ifndef MYMALLOC_FIRMWARE_LOCK_H
#define MYMALLOC_FIRMWARE_LOCK_H

#ifdef __PICOLIBC__
#include <sys/lock.h>
static inline void lock_c_library(void) { __LIBC_LOCK(); }
static inline void unlock_c_library(void) { __LIBC_UNLOCK(); }
#else
#include <malloc.h>
static inline void lock_c_library(void) { __malloc_lock(_REENT); }
static inline void unlock_c_library(void) { __malloc_unlock(_REENT); }
#endif

#endif

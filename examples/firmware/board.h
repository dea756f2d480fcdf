/* The board's settings for mymalloc. Give it to every source file with -include. */
#ifndef BOARD_H
#define BOARD_H

#include <stdint.h>

static inline uint32_t mask_interrupts(void)
{
    uint32_t was;
    __asm__ volatile("mrs %0, primask\n\tcpsid i" : "=r"(was) : : "memory");
    return was;
}

static inline void restore_interrupts(uint32_t was)
{
    __asm__ volatile("msr primask, %0" : : "r"(was) : "memory");
}

#define MYMALLOC_LOCK() const uint32_t interrupts = mask_interrupts()
#define MYMALLOC_UNLOCK() restore_interrupts(interrupts)
#define MYMALLOC_SECTION ".preserve" /* picolibc's name for RAM that survives a reset */

#endif

/* Chooses the requests that get a guard. A guard costs a page and some microseconds, so:
 *
 *     a program that is   its first     and from each stack,   but in all no more than
 *     built with -g       2,000         the first 16
 *     not stripped        200           the first 4
 *     stripped                          the first 2            16, and one in 512 requests
 *
 * After those, a stack's requests whose number is a power of two are chosen. Nothing is random, so
 * the same run guards the same blocks. Each home counts its own stacks, under its own lock.
 */
#ifndef MYMALLOC_RUN_SAMPLE_H
#define MYMALLOC_RUN_SAMPLE_H

#include "program.h"

/* All zero at first. */
struct sample {
    struct tally *tallies; /* one for each stack */
    uint32_t stacks;       /* that there is room for */
    size_t requests, chosen;
};

/* Call it once. Until then nothing is chosen. */
INTERNAL void sample_start(enum program_detail detail);

/* The first try: counts a request and returns true, if it is plainly not to be chosen. */
INTERNAL bool sample_skips(struct sample *sample, uint32_t stack);

/* Counts a request that sample_skips has not, and says whether it is chosen. */
INTERNAL bool sample_chooses(struct sample *sample, uint32_t stack);

#endif

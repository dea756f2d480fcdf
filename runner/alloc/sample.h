/* Chooses the requests that get a guard. A guard costs a page and some microseconds, so:
 *
 *     a program that is   its first small requests   and from each stack   but in all at most
 *     built with -g       50,000                     the first 16
 *     not stripped        200                        the first 4
 *     stripped                                       the first 2           16, and 1 request in 512
 *
 * After those, a stack's requests whose number is a power of two are chosen. Nothing is random, so
 * the same run guards the same blocks. Each arena counts its own stacks, under its own lock.
 */
#ifndef MYMALLOC_RUN_SAMPLE_H
#define MYMALLOC_RUN_SAMPLE_H

#include "../os/elf.h"

/* All zero at first. */
struct sample {
    struct tally *tallies; /* one for each stack */
    uint32_t stacks;       /* that there is room for */
    size_t requests, chosen;
};

/* Starts choosing, by the table above or else every request. Until then none is chosen. */
INTERNAL void sample_start(enum program_detail detail, bool chooses_all);

/* The fast path: counts a request and returns true, if it is plainly not to be chosen. */
INTERNAL bool sample_skips(struct sample *sample, uint32_t stack);

/* Counts a request that sample_skips has not, and returns whether it is chosen. */
INTERNAL bool sample_chooses(struct sample *sample, uint32_t stack, size_t size);

#endif

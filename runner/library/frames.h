/* The table of call stacks. A frame is a return address and the frame that it called, so the
 * number of a stack's outermost frame stands for the whole stack:
 *
 *     frames[7] = {in main, callee 3}  ->  frames[3] = {in xmalloc, callee 0}
 *
 * Frames are only ever added, each by one atomic step, so the table needs no lock.
 */
#ifndef MYMALLOC_RUN_FRAMES_H
#define MYMALLOC_RUN_FRAMES_H

#include "modules.h"

enum { FRAME_BITS = 22, MOST_FRAMES = 1 << FRAME_BITS, BUCKET_BITS = 16 };

struct frame {
    uintptr_t address;
    const struct module *module;
    uint32_t callee; /* or 0 */
    uint32_t next;   /* in the same bucket, or 0 */
    uint32_t step;   /* how to reach the caller's frame; see callers.h */
    uint32_t name;   /* see names.h */
    bool hidden;     /* not the program's own code, so it is left out of stacks */
};

static struct frame *frames; /* frames[0] stands for a stack that was not recorded */
static uint32_t frame_count = 1;
static uint32_t frame_buckets[1 << BUCKET_BITS];

static inline uint32_t *bucket_of(uint32_t callee, uintptr_t address)
{
    const uint32_t hash = ((uint32_t)address + callee * 0x01000193U) * 0x9E3779B1U;
    return &frame_buckets[hash >> (32 - BUCKET_BITS)];
}

/* The frame's number, or 0. */
static inline uint32_t find_frame(uint32_t callee, uintptr_t address)
{
    uint32_t number = __atomic_load_n(bucket_of(callee, address), __ATOMIC_ACQUIRE);
    for (; number != 0; number = frames[number].next) {
        const struct frame *frame = &frames[number];
        if (frame->address == address && frame->callee == callee && is_loaded(frame->module)) break;
    }
    return number;
}

static uint32_t frames_in_use(void)
{
    const uint32_t count = __atomic_load_n(&frame_count, __ATOMIC_RELAXED);
    return count < MOST_FRAMES ? count : MOST_FRAMES;
}

/* _start, which calls main by way of the C library, is a few instructions at the entry point. */
static bool is_start_up_code(uintptr_t address) { return address - getauxval(AT_ENTRY) < 64; }

/* The frame's number, which is new if need be. 0 if there is no room. */
static uint32_t add_frame(uint32_t callee, uintptr_t address)
{
    /* pthread_create allocates, so there is only one thread the first time. */
    if (frames == NULL) frames = reserve_memory(MOST_FRAMES * sizeof *frames);
    if (frames == NULL) return 0;
    const struct module *module = module_at(address - 1);
    uint32_t number = find_frame(callee, address);
    if (number != 0 || frames_in_use() == MOST_FRAMES) return number;
    number = __atomic_fetch_add(&frame_count, 1, __ATOMIC_RELAXED);
    if (number >= MOST_FRAMES) return 0;

    struct frame *frame = &frames[number];
    frame->address = address;
    frame->module = module;
    frame->callee = callee;
    frame->hidden = module->is_runtime || is_start_up_code(address);
    uint32_t *bucket = bucket_of(callee, address);
    while (!__atomic_compare_exchange_n(bucket, &frame->next, number, true, __ATOMIC_RELEASE,
                                        __ATOMIC_RELAXED))
        continue;
    return number;
}

#endif

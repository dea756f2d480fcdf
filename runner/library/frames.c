#include "frames.h"

#include "memory.h"

#include <sys/auxv.h>

enum { SHELF_FRAMES = 1024, BUCKET_BITS = 14, OUTER_BUCKET_BITS = 19 };

static struct frame *frame_shelves[MOST_FRAMES / SHELF_FRAMES]; /* each made when first needed */
static uint32_t frame_buckets[1 << BUCKET_BITS];
static uint32_t *outer_buckets; /* for frames with a callee, which are far more; or NULL */
static uint32_t next_frame_number = 1;

void frames_expect_many(void)
{
    outer_buckets = memory_keep(sizeof *outer_buckets << OUTER_BUCKET_BITS);
}

struct frame *frames_at(uint32_t number)
{
    return &frame_shelves[number / SHELF_FRAMES][number % SHELF_FRAMES];
}

static uint32_t *bucket_of(uint32_t callee, uintptr_t address)
{
    const uint32_t hash = ((uint32_t)address + callee * 0x01000193U) * 0x9E3779B1U;
    if (callee != 0 && outer_buckets != NULL)
        return &outer_buckets[hash >> (32 - OUTER_BUCKET_BITS)];
    return &frame_buckets[hash >> (32 - BUCKET_BITS)];
}

uint32_t frames_find(uint32_t callee, uintptr_t address)
{
    uint32_t number = __atomic_load_n(bucket_of(callee, address), __ATOMIC_ACQUIRE);
    while (number != 0) {
        const struct frame *frame = frames_at(number);
        const bool matches = frame->address == address && frame->callee == callee;
        if (matches && binaries_is_loaded(frame->binary)) break;
        number = frame->next;
    }
    return number;
}

uint32_t frames_count(void) { return __atomic_load_n(&next_frame_number, __ATOMIC_ACQUIRE); }

/* If two threads make the same shelf, one's is wasted. */
static bool make_shelf(struct frame **shelf)
{
    if (__atomic_load_n(shelf, __ATOMIC_ACQUIRE) != NULL) return true;
    struct frame *none = NULL, *made = memory_keep(SHELF_FRAMES * sizeof *made);
    if (made == NULL) return false;
    (void)__atomic_compare_exchange_n(shelf, &none, made, false, __ATOMIC_ACQ_REL,
                                      __ATOMIC_ACQUIRE);
    return true;
}

/* 0 if there is no room. */
static uint32_t take_frame_number(void)
{
    uint32_t number = frames_count();
    do {
        if (number == MOST_FRAMES || !make_shelf(&frame_shelves[number / SHELF_FRAMES])) return 0;
    } while (!__atomic_compare_exchange_n(&next_frame_number, &number, number + 1, true,
                                          __ATOMIC_RELEASE, __ATOMIC_RELAXED));
    return number;
}

/* _start, which calls main by way of the C library, is a few instructions at the entry point. */
static bool is_start_up_code(uintptr_t address) { return address - getauxval(AT_ENTRY) < 64; }

uint32_t frames_add(uint32_t callee, uintptr_t address)
{
    const struct binary *binary = binaries_at(address - 1); /* it may bring old frames back */
    uint32_t number = frames_find(callee, address);
    if (number != 0) return number;
    number = take_frame_number();
    if (number == 0) return 0;

    struct frame *frame = frames_at(number);
    frame->address = address;
    frame->binary = binary;
    frame->callee = callee;
    frame->hidden = binary->is_runtime || is_start_up_code(address);
    while (!__atomic_compare_exchange_n(bucket_of(callee, address), &frame->next, number, true,
                                        __ATOMIC_RELEASE, __ATOMIC_RELAXED))
        continue;
    return number;
}

/* Does each call on both a packed heap and the model, and compares all that can be seen.
 *
 * Quick lists choose other addresses, so there the model takes the heap's word for where a block
 * went, and checks that it lies in a gap and that a refusal was right.
 */
#ifndef MIRROR_H
#define MIRROR_H

#include "model.h"

#include <errno.h>

static struct model model;
static struct mymalloc_heap *owned; /* the heap under test, or NULL for malloc's */
static size_t peak, failures, errors, reach, requests, least_free;
static bool reach_is_exact;
static const char *const mirror_file = "mirror.c";

static inline struct mymalloc_stats stats_now(void)
{
    return owned != NULL ? mymalloc_heap_stats(owned) : mymalloc_stats();
}

static inline size_t size_now(const void *block)
{
    return owned != NULL ? mymalloc_heap_size(owned, block) : mymalloc_size(block);
}

static inline void open_mirror(void *base, size_t heap_size)
{
    model = (struct model){3,    SMALL_ALIGN,   LARGE_ALIGN, LARGEST_SMALL, LEAST_PAYLOAD,
                           base, heap_size - 2, 0,           {{0}}};
    peak = failures = errors = reach = requests = 0;
    least_free = NOWHERE;
    reach_is_exact = owned == NULL && !MYMALLOC_QUICK && !MYMALLOC_LEAN;
}

static inline size_t open_main_mirror(void)
{
    struct mymalloc_block whole = {0};
    CHECK(mymalloc_walk(&whole) && !whole.live);
    open_mirror(whole.address, whole.capacity + 5);
    return whole.capacity + 5;
}

/* What the statistics count for a block. Lean builds know only its capacity. */
static inline size_t known_size(size_t i)
{
    return MYMALLOC_LEAN ? model.blocks[i].span - 3 : model.blocks[i].size;
}

static inline void compare_walk(void)
{
    struct mymalloc_block block = {0};
    size_t at = 0, i = 0;
    for (; owned != NULL ? mymalloc_heap_walk(owned, &block) : mymalloc_walk(&block);
         at += 3 + block.capacity) {
        CHECK(EQUAL(offset_of(&model, block.address), at));
        if (!block.live) continue;
        CHECK(i < model.count && EQUAL(model.blocks[i].at, at));
        CHECK(EQUAL(model.blocks[i].span, 3 + block.capacity));
        CHECK(EQUAL(block.size, known_size(i)) && EQUAL(size_now(block.address), block.size));
        const bool may_lack_line = MYMALLOC_LEAN || owned != NULL; /* which has room for few */
        CHECK((may_lack_line && block.file == NULL) ||
              (block.file == mirror_file && block.line == model.blocks[i].line));
        i++;
    }
    CHECK(EQUAL(at, model.limit) && EQUAL(i, model.count));
}

static inline void compare(void)
{
    compare_walk();
    size_t bytes = 0, vacant = model.limit;
    for (size_t i = 0; i < model.count; i++) {
        bytes += known_size(i);
        vacant -= model.blocks[i].span;
    }
    if (bytes > peak) peak = bytes;
    const struct mymalloc_stats stats = stats_now();
    CHECK(EQUAL(stats.live_blocks, model.count) && EQUAL(stats.live_bytes, bytes));
    CHECK(EQUAL(stats.peak_bytes, (MYMALLOC_LEAN ? 0 : peak)));
    CHECK(EQUAL(stats.free_bytes, (vacant >= model_need(&model, 1) ? vacant - 3 : 0)));
    /* A realloc that moves has both blocks for a moment, which the model doesn't see. */
    if (stats.free_bytes < least_free) least_free = stats.free_bytes;
    CHECK(AT_MOST(stats.least_free, least_free) && EQUAL(stats.requests, requests));
    CHECK(EQUAL(stats.largest_free, model_largest(&model)));
    CHECK(EQUAL(stats.failures, failures) && EQUAL(stats.errors, errors) && EQUAL(reports, 0));
    CHECK(!reach_is_exact || stats.heap_needed == (reach == 0 ? 6 : reach + 2));
}

static inline void expect_refusal(size_t size)
{
    const struct mymalloc_stats stats = stats_now();
    CHECK(EQUAL(errno, ENOMEM) && reported(MYMALLOC_NO_MEMORY) && EQUAL(last_report.size, size));
    CHECK(EQUAL(last_report.free_bytes, stats.free_bytes) &&
          EQUAL(last_report.largest_free, stats.largest_free));
    CHECK(EQUAL(last_report.heap, owned));
    failures++;
    reach_is_exact = false;
}

/* A listed neighbour can cut a block's rounding short. The header tells, unless the block is wide. */
__attribute__((no_sanitize_address)) static size_t span_of(size_t i)
{
    const volatile unsigned char *payload = payload_of(&model, i);
    const size_t size = (size_t)payload[-3] + 256 * (size_t)payload[-2],
                 free = stats_now().free_bytes;
    size_t rest = model.limit - free - 3;
    for (size_t other = 0; other < model.count; other++)
        rest -= other != i ? model.blocks[other].span : 0;
    return size < 0xFFFF ? size + 3 : free != 0 ? rest : model.blocks[i].span;
}

static inline void adopt(void *block, size_t expected, size_t size, int line)
{
    const size_t at = offset_of(&model, block);
    CHECK(MYMALLOC_QUICK || at == expected);
    CHECK(EQUAL((uintptr_t)block % model_align(&model, size), 0));
    const size_t i = model_add(&model, at, size);
    if (MYMALLOC_QUICK) model.blocks[i].span = span_of(i);
    model.blocks[i].line = line;
    fill_block(&model, i);
    if (at + model_need(&model, size) > reach) reach = at + model_need(&model, size);
}

/* Lines 256 apart share a slot of the call-site table. */
static inline int any_line(void) { return 10 + (int)below(6) + 256 * (below(8) == 0); }

/* An `align` of 0 is malloc, or calloc if `zeroed`. */
static inline void mirror_alloc(size_t size, size_t align, bool zeroed)
{
    const int line = any_line();
    const size_t expected = model_choice(&model, size, align);
    errno = 0;
    requests++;
    void *block = owned != NULL && align != 0
                      ? mymalloc_heap_aligned_at(owned, align, size, mirror_file, line)
                  : owned != NULL ? mymalloc_heap_realloc_at(owned, NULL, size, mirror_file, line)
                  : align != 0    ? mymalloc_aligned(align, size, mirror_file, line)
                  : zeroed        ? mycalloc(1, size, mirror_file, line)
                                  : mymalloc(size, mirror_file, line);
    if (block == NULL) {
        CHECK(EQUAL(expected, NOWHERE));
        expect_refusal(size);
    } else {
        CHECK((align == 0 || (uintptr_t)block % align == 0) && (!zeroed || holds(block, 0, size)));
        adopt(block, expected, size, line);
    }
    if (align > model_align(&model, size)) reach_is_exact = false;
    compare();
}

static inline void free_now(void *block)
{
    if (owned != NULL)
        mymalloc_heap_free(owned, block);
    else
        free(block);
}

static inline void *realloc_now(void *block, size_t size, int line)
{
    return owned != NULL ? mymalloc_heap_realloc_at(owned, block, size, mirror_file, line)
                         : myrealloc(block, size, mirror_file, line);
}

static inline void mirror_free(size_t i)
{
    CHECK(block_is_kept(&model, i));
    free_now(payload_of(&model, i));
    model_remove(&model, i);
    compare();
}

static inline void mirror_realloc(size_t i, size_t size)
{
    const int line = any_line();
    const struct live old = model.blocks[i];
    const size_t expected = size == 0 ? NOWHERE : model_refit(&model, i, size);
    errno = 0;
    requests += size != 0;
    void *block = realloc_now(payload_of(&model, i), size, line);
    if (block == NULL && size != 0) {
        CHECK(EQUAL(expected, NOWHERE) && block_is_kept(&model, i));
        expect_refusal(size);
    } else {
        CHECK(EQUAL((block == NULL), (size == 0)));
        model_remove(&model, i);
        if (block != NULL) CHECK(holds(block, old.fill, size < old.size ? size : old.size));
        if (block != NULL) adopt(block, expected, size, line);
    }
    compare();
}

/* Frees or reallocates the byte `offset` past the first header, unless a live payload starts there.
 */
static inline void mirror_bad_pointer(size_t offset, bool by_realloc)
{
    enum mymalloc_error_kind kind = offset < model.limit ? MYMALLOC_DOUBLE_FREE : MYMALLOC_FOREIGN;
    for (size_t i = 0; i < model.count; i++) {
        if (offset == model.blocks[i].at + 3) return;
        if (offset - model.blocks[i].at < model.blocks[i].span) kind = MYMALLOC_INTERIOR;
    }
    void *pointer = model.base - 3 + offset;
    if (by_realloc)
        CHECK(realloc_now(pointer, 5, 1) == NULL);
    else
        free_now(pointer);
    CHECK(reported(kind) && EQUAL(last_report.block, pointer));
    CHECK(EQUAL(size_now(pointer), 0));
    errors++;
    compare();
}

/* A use byte that a live block has, but for its last bit, would pass until a whole check. */
static inline bool is_use_of_a_block(int byte)
{
    for (size_t i = 0; i < model.count; i++)
        if (byte_at(payload_of(&model, i), -1) / 2 == byte / 2) return true;
    return MYMALLOC_LEAN && byte / 2 <= 2;
}

/* Writes anything over the header of block i, or of the gap before it. Once that has been reported,
 * nothing may be different: not even the block's size or line. */
static inline void mirror_header_write(size_t i, bool of_gap)
{
    const size_t at = of_gap ? gap_start(&model, i) : model.blocks[i].at;
    const size_t first = below(3), end = first + 1 + below(3 - first);
    bool changed = false;
    for (size_t offset = first; offset < end; offset++) {
        const int byte = below(2) == 0 ? 0 : (int)below(256);
        if (offset == 2 && byte != 0 && is_use_of_a_block(byte)) continue;
        changed = changed || byte_at(model.base - 3 + at, (ptrdiff_t)offset) != byte;
        scribble(model.base - 3 + at, (ptrdiff_t)offset, byte, 1);
    }
    const int faults = mymalloc_check();
    CHECK(faults == changed ||
          (faults == 0 && at != model.blocks[i].at)); /* a hole's size has leeway */
    errors += reports;
    reports = 0;
    compare();
}

#endif

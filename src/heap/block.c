#include "block.h"

#define WIDE 0xFFFFU
#define MAGIC 0xA36DU
enum { GUARD_BYTE = 0x9B };

/* ---- Two bytes, the low one first ---- */

INLINE unsigned read_pair(const unsigned char *bytes)
{
    uint16_t pair = 0;
    copy_hidden(&pair, bytes, 2);
    return little_endian(pair);
}

INLINE void write_pair(unsigned char *bytes, size_t value)
{
    const uint16_t pair = little_endian((uint16_t)value);
    copy_hidden(bytes, &pair, 2);
}

/* ---- Wide capacities ---- */

INLINE bool is_in_table(const struct heap_memory *memory, size_t capacity)
{
    return !MYMALLOC_INDEX && capacity >= WIDE && memory->limit > WIDE;
}

INLINE unsigned char *table_entry(const struct heap_memory *memory, size_t start)
{
    return memory->base - MAGIC_SIZE - 4 * (((uint32_t)start >> 16) + 1);
}

/* ---- Headers ---- */

void header_write(const struct heap_memory *memory, struct extent block, unsigned use)
{
    unsigned char *header = memory->base + block.start;
    const size_t capacity = capacity_of(block);
    assert_that(block.start + HEADER < block.end && block.end <= memory->limit);
    if (is_in_table(memory, capacity)) {
        const uint32_t entry = (uint32_t)capacity;
        copy_hidden(table_entry(memory, block.start), &entry, 4);
    }
    write_pair(header, SMALLER(capacity, WIDE));
    poke(header + 2, use);
}

unsigned header_use(const struct heap_memory *memory, size_t start)
{
    return peek(memory->base + start + 2);
}

void header_set_use(const struct heap_memory *memory, size_t start, unsigned use)
{
    poke(memory->base + start + 2, use);
}

/* A block ends at the limit, or at a place where a header and a byte could start. */
size_t header_end(const struct heap_memory *memory, size_t start)
{
    uint32_t capacity = read_pair(memory->base + start);
    const bool is_least = MYMALLOC_INDEX && capacity == WIDE;
    if (UNLIKELY(is_in_table(memory, (size_t)capacity)))
        copy_hidden(&capacity, table_entry(memory, start), 4);
    const size_t most = memory->limit - start - HEADER;
    if (capacity == 0 || capacity > most) return 0;
    const size_t end = start + HEADER + (size_t)capacity;
    return is_least || capacity == most || (end % GRAIN == 0 && capacity + HEADER < most) ? end : 0;
}

size_t header_hole_end(const struct heap_memory *memory, size_t start)
{
    return header_use(memory, start) == USE_FREE ? header_end(memory, start) : 0;
}

unsigned header_size_errors(const struct heap_memory *memory, struct extent block)
{
    const size_t size = read_pair(memory->base + block.start), capacity = capacity_of(block);
    return UNLIKELY(size != capacity) ? (unsigned)(size ^ SMALLER(capacity, WIDE)) : 0;
}

/* The second hole's size is looked at too, or zeroed memory would pass for one. */
size_t header_second_hole(const struct heap_memory *memory, struct extent run)
{
    if (MYMALLOC_INDEX && read_pair(memory->base + run.start) == WIDE) return 0;
    const size_t second = header_end(memory, run.start);
    if (second == 0 || second >= run.end) return 0;
    const size_t end = header_hole_end(memory, second);
    return end != 0 && end <= run.end ? second : 0;
}

/* ---- The heap's two ends ---- */

bool header_has_magic(const struct heap_memory *memory)
{
    return read_pair(memory->base - MAGIC_SIZE) == MAGIC;
}

void header_write_magic(const struct heap_memory *memory)
{
    write_pair(memory->base - MAGIC_SIZE, MAGIC);
}

bool header_has_guard(const struct heap_memory *memory)
{
    return peek(memory->base + memory->limit) == GUARD_BYTE;
}

void header_write_guard(const struct heap_memory *memory)
{
    poke(memory->base + memory->limit, GUARD_BYTE);
}

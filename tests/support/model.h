/* A naive allocator to compare ours with. It keeps only the live blocks, in order, and looks at
 * every gap between them: no headers, no merging, no index. */
#ifndef MODEL_H
#define MODEL_H

#include "check.h"

#define NOWHERE ((size_t)-1)
enum { MODEL_BLOCKS = 400 };

struct model {
    size_t header, small_align, large_align, largest_small, least_payload;
    unsigned char *base; /* the payload of a block at offset 0 */
    size_t limit, count;
    struct live {
        size_t at, span, size;
        int fill, line;
    } blocks[MODEL_BLOCKS];
};

static inline size_t round_up(size_t number, size_t unit)
{
    return (number + unit - 1) / unit * unit;
}

static inline size_t model_align(const struct model *m, size_t size)
{
    return size > m->largest_small ? m->large_align : m->small_align;
}

static inline size_t model_need(const struct model *m, size_t size)
{
    return m->header + (size < m->least_payload ? m->least_payload : size);
}

/* Gap i lies before block i. */
static inline size_t gap_start(const struct model *m, size_t i)
{
    return i == 0 ? 0 : m->blocks[i - 1].at + m->blocks[i - 1].span;
}

static inline size_t gap_end(const struct model *m, size_t i)
{
    return i == m->count ? m->limit : m->blocks[i].at;
}

/* Where in gap i a request would go, or NOWHERE. */
static inline size_t place_in_gap(const struct model *m, size_t i, size_t size, size_t align)
{
    size_t at = gap_start(m, i);
    if (align < model_align(m, size)) align = model_align(m, size);
    at += (0 - (uintptr_t)(m->base + at)) & (align - 1);
    while (at != gap_start(m, i) && at - gap_start(m, i) <= m->header) at += align;
    return size <= m->limit && at + model_need(m, size) <= gap_end(m, i) ? at : NOWHERE;
}

/* First fit. After 16 gaps that only its alignment rules out, a request wants one to spare. */
static inline size_t model_fit(const struct model *m, size_t size, size_t align)
{
    size_t misses = 0;
    for (size_t i = 0; i <= m->count; i++) {
        const size_t asked = misses < 16 ? size : model_need(m, size) + align;
        if (place_in_gap(m, i, asked, 1) == NOWHERE) continue;
        const size_t at = place_in_gap(m, i, size, align);
        if (at != NOWHERE) return at;
        misses++;
    }
    return NOWHERE;
}

/* The smallest gap that fits, the lowest among equals. An over-aligned request is first fit. */
static inline size_t model_choice(const struct model *m, size_t size, size_t align)
{
    size_t best = NOWHERE, best_span = NOWHERE;
    if (!MYMALLOC_BEST_FIT || align > model_align(m, size)) return model_fit(m, size, align);
    for (size_t i = 0; i <= m->count; i++) {
        const size_t at = place_in_gap(m, i, size, 1), span = gap_end(m, i) - gap_start(m, i);
        if (at == NOWHERE || span >= best_span) continue;
        best = at;
        best_span = span;
    }
    return best;
}

/* Adds a block, which must lie in a gap, and returns its place in the order. */
static inline size_t model_add(struct model *m, size_t at, size_t size)
{
    size_t i = 0;
    while (i < m->count && m->blocks[i].at < at) i++;
    CHECK(m->count < MODEL_BLOCKS && AT_LEAST(at, gap_start(m, i)) &&
          AT_MOST(at + model_need(m, size), gap_end(m, i)));
    const size_t room = gap_end(m, i) - at,
                 span = round_up(model_need(m, size), model_align(m, size));
    memmove(m->blocks + i + 1, m->blocks + i, (m->count++ - i) * sizeof *m->blocks);
    m->blocks[i] =
        (struct live){at, room > span + m->header ? span : room, size, (int)below(256), 0};
    return i;
}

static inline void model_remove(struct model *m, size_t i)
{
    memmove(m->blocks + i, m->blocks + i + 1, (--m->count - i) * sizeof *m->blocks);
}

/* Where realloc puts block i: in place, else at the front of the gaps around it, else first fit. */
static inline size_t model_refit(const struct model *m, size_t i, size_t size)
{
    static struct model without;
    const size_t at = m->blocks[i].at;
    if (size > m->limit) return NOWHERE;
    if (at % model_align(m, size) == 0 && at + model_need(m, size) <= gap_end(m, i + 1)) return at;
    memcpy(&without, m, offsetof(struct model, blocks) + m->count * sizeof *m->blocks);
    model_remove(&without, i);
    const size_t around = place_in_gap(&without, i, size, 1);
    return around != NOWHERE ? around : model_choice(m, size, 1);
}

static inline size_t model_largest(const struct model *m)
{
    size_t fits = 0, fails = m->limit + 1;
    while (fails - fits > 1) {
        const size_t size = (fits + fails) / 2;
        *(model_fit(m, size, 1) != NOWHERE ? &fits : &fails) = size;
    }
    return fits;
}

static inline unsigned char *payload_of(const struct model *m, size_t i)
{
    return m->base + m->blocks[i].at;
}

static inline void fill_block(const struct model *m, size_t i)
{
    memset(payload_of(m, i), m->blocks[i].fill, m->blocks[i].size);
}

static inline bool block_is_kept(const struct model *m, size_t i)
{
    return holds(payload_of(m, i), m->blocks[i].fill, m->blocks[i].size);
}

static inline size_t offset_of(const struct model *m, const void *block)
{
    return block == NULL ? NOWHERE : (size_t)((const unsigned char *)block - m->base);
}

#endif

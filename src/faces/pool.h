/* The pool: one block from the C library, with every record outside it.
 *
 *     pool:   | 200 used     | 100 free | 50 used |
 *     list:   {0, 200, used} <-> {200, 100, free} <-> {300, 50, used}
 *
 * Each segment points to its first node, so finding a node never walks more than a segment.
 */
#ifndef MYMALLOC_POOL_H
#define MYMALLOC_POOL_H

#include "../platform/lock.h"
#include "silent.h"

enum { POOL_SEGMENT = 64 };

struct node {
    struct node *prev, *next;
    size_t start, size;
    bool free;
};

static struct arena pool; /* its limit is 0 when there is no pool */
static struct guide pool_guide;
static struct node **first_nodes; /* by segment; NULL where no block starts */
static struct node *finger;       /* the node last used, since the next is usually beside it */

INLINE bool has_node(const void *nodes, size_t segment)
{
    return ((struct node *const *)nodes)[segment] != NULL;
}

/* The node that covers `offset`. */
static struct node *node_holding(size_t offset)
{
    size_t segment = offset / POOL_SEGMENT;
    if (offset - finger->start < finger->size) return finger;
    if (finger->start / POOL_SEGMENT != segment) {
        if (first_nodes[segment] == NULL)
            segment = guide_neighbour(&pool_guide, BEFORE, segment, has_node, first_nodes);
        finger = first_nodes[segment];
    }
    while (offset < finger->start) finger = finger->prev;
    while (offset - finger->start >= finger->size) finger = finger->next;
    return finger;
}

/* Adds a hole after `prev`, or at the front of an empty list. */
static bool add_node(struct node *prev, size_t start, size_t size)
{
    struct node *node = (struct node *)libc_malloc(sizeof *node);
    if (node == NULL) return false;
    node->prev = prev;
    node->next = prev != NULL ? prev->next : NULL;
    node->start = start;
    node->size = size;
    node->free = true;
    if (node->prev != NULL) node->prev->next = node;
    if (node->next != NULL) node->next->prev = node;
    if (prev == NULL || prev->start / POOL_SEGMENT != start / POOL_SEGMENT)
        first_nodes[start / POOL_SEGMENT] = node;
    return true;
}

/* ---- The format. There is one pool, so `arena` is always &pool. ---- */

INLINE size_t pool_span(struct arena *arena, size_t at)
{
    (void)arena;
    return node_holding(at)->size;
}

INLINE bool pool_is_free(struct arena *arena, size_t at)
{
    (void)arena;
    return node_holding(at)->free;
}

INLINE bool pool_cut(struct arena *arena, size_t at, size_t keep, size_t rest)
{
    struct node *node = node_holding(at);
    (void)arena;
    if (!add_node(node, at + keep, rest)) return false;
    node->size = keep;
    return true;
}

INLINE void pool_join(struct arena *arena, size_t at, size_t next, size_t span)
{
    struct node *node = node_holding(at), *gone = node->next, *after = gone->next;
    (void)arena;
    if (first_nodes[next / POOL_SEGMENT] == gone)
        first_nodes[next / POOL_SEGMENT] =
            after != NULL && after->start / POOL_SEGMENT == next / POOL_SEGMENT ? after : NULL;
    node->size = span;
    node->next = after;
    if (after != NULL) after->prev = node;
    libc_free(gone);
}

INLINE void pool_set_free(struct arena *arena, size_t at, bool is_free)
{
    (void)arena;
    node_holding(at)->free = is_free;
}

INLINE struct guide *pool_guide_of(struct arena *arena)
{
    (void)arena;
    return &pool_guide;
}

INLINE uint64_t pool_starts_in(struct arena *arena, size_t segment)
{
    uint64_t starts = 0;
    (void)arena;
    for (const struct node *node = first_nodes[segment];
         node != NULL && node->start / POOL_SEGMENT == segment; node = node->next)
        starts |= (uint64_t)1 << node->start % POOL_SEGMENT;
    return starts;
}

INLINE size_t pool_previous(struct arena *arena, size_t offset)
{
    (void)arena;
    return node_holding(offset - 1)->start;
}

static const struct format listed = {
    .header = 0,
    .grain = 1,
    .align = 1,
    .small = 0,
    .eager = true,
    .is_free = pool_is_free,
    .rough_span = pool_span,
    .sound_span = pool_span,
    .next_hole = NULL,
    .cut = pool_cut,
    .join = pool_join,
    .set_free = pool_set_free,
    .guide = pool_guide_of,
    .starts_in = pool_starts_in,
    .previous = pool_previous,
};

/* ---- The pool's life, with the lock held ---- */

static void close_pool(void)
{
    for (struct node *node = first_nodes != NULL ? first_nodes[0] : NULL; node != NULL;) {
        struct node *next = node->next;
        libc_free(node);
        node = next;
    }
    libc_free(pool.base);
    libc_free(first_nodes);
    pool.base = NULL;
    pool.limit = 0;
    first_nodes = NULL;
}

static bool open_pool(size_t size)
{
    const size_t regions = REGIONS(size, POOL_SEGMENT), segments = regions * REGION_SEGMENTS;
    pool.base = (unsigned char *)libc_malloc(size);
    first_nodes = (struct node **)libc_calloc(1, segments * sizeof(struct node *) +
                                                     GUIDE_BOUNDS(regions) * sizeof(bound));
    if (pool.base == NULL || first_nodes == NULL) return false;
    guide_init(&pool_guide, (bound *)(first_nodes + segments), regions);
    if (!add_node(NULL, 0, size)) return false;
    finger = first_nodes[0];
    pool.limit = size;
    return true;
}

/* ---- Entry points ---- */

void create_pool(int size)
{
    LOCK();
    close_pool();
    if (size > 0 && !open_pool((size_t)size)) close_pool();
    UNLOCK();
}

void free_pool(void) { create_pool(0); }

void *my_malloc(int size)
{
    LOCK();
    void *block = allocate_silently(&listed, &pool, size > 0 ? (size_t)size : 0);
    UNLOCK();
    return block;
}

void my_free(void *block)
{
    struct mymalloc_error error;
    LOCK();
    const bool freed = free_silently(&listed, &pool, block, &error);
    UNLOCK();
    error.function = "my_free";
    if (!freed) mymalloc_ignored(&error);
}

#endif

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

struct node {
    struct node *prev, *next;
    size_t start, size;
    bool free;
};

static struct arena pool; /* its limit is 0 when there is no pool */
static struct guide pool_guide;
static struct node **first_nodes; /* by segment; NULL where no block starts */
static struct node *finger;       /* the node last used, since the next is usually beside it */

/* The node that covers `offset`. A segment in which a block starts has a bound of at least 1. */
static struct node *node_holding(size_t offset)
{
    size_t segment = offset / SEGMENT;
    if (offset - finger->start < finger->size) return finger;
    if (finger->start / SEGMENT != segment) {
        while (first_nodes[segment] == NULL) {
            tree_lower(&pool_guide.tree, segment, 0);
            segment = tree_find(&pool_guide.tree, BEFORE, segment, 1);
        }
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
    if (prev == NULL || prev->start / SEGMENT != start / SEGMENT) {
        first_nodes[start / SEGMENT] = node;
        tree_raise(&pool_guide.tree, start / SEGMENT, 1);
    }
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
    if (first_nodes[next / SEGMENT] == gone)
        first_nodes[next / SEGMENT] =
            after != NULL && after->start / SEGMENT == next / SEGMENT ? after : NULL;
    node->size = span;
    node->next = after;
    if (after != NULL) after->prev = node;
    libc_free(gone);
}

INLINE void pool_mark(struct arena *arena, size_t at, unsigned use)
{
    (void)arena;
    node_holding(at)->free = use == FREE;
}

INLINE struct guide *pool_guide_of(struct arena *arena)
{
    (void)arena;
    return &pool_guide;
}

INLINE size_t pool_holder(struct arena *arena, size_t offset)
{
    (void)arena;
    return node_holding(offset)->start;
}

INLINE size_t pool_first_in(struct arena *arena, size_t segment)
{
    (void)arena;
    return first_nodes[segment] != NULL ? first_nodes[segment]->start : NONE;
}

static const struct format listed = {
    .header = 0,
    .grain = 1,
    .align = 1,
    .small = 0,
    .eager = true,
    .span = pool_span,
    .is_free = pool_is_free,
    .is_sound = NULL,
    .next_hole = NULL,
    .cut = pool_cut,
    .join = pool_join,
    .mark = pool_mark,
    .guide = pool_guide_of,
    .holder = pool_holder,
    .first_in = pool_first_in,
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
    const size_t segments = DIVIDE_UP(size, SEGMENT);
    pool.base = (unsigned char *)libc_malloc(size);
    first_nodes = (struct node **)libc_calloc(1, segments * sizeof(struct node *) +
                                                     TREE_NODES(size) * sizeof(bound));
    if (pool.base == NULL || first_nodes == NULL) return false;
    tree_init(&pool_guide.tree, (bound *)(first_nodes + segments), size);
    if (!add_node(NULL, 0, size)) return false;
    finger = first_nodes[0];
    pool_guide.tail = pool_guide.lowest = 0;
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
    void *block = size > 0 ? engine_alloc(&listed, &pool, (size_t)size) : NULL;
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

/* The pool: one block from the C library, with every record outside it, in a list.
 *
 *     pool:   | 200 used     | 100 free | 50 used |
 *     list:   {0, 200, used} -> {200, 100, free} -> {300, 50, used}
 *
 * It has an index, as the main heap does. To find a block's node without walking the list, each
 * stretch of 64 bytes points to the first node that starts in it.
 */
#ifndef MYMALLOC_POOL_H
#define MYMALLOC_POOL_H

#include "../platform/lock.h"
#include "../report/map.h"
#include "silent.h"

enum { STRETCH = 64 };

struct node {
    struct node *next;
    size_t start, size;
    bool is_free;
};

static struct pool {
    struct arena arena; /* its limit is 0 when there is no pool */
    struct index index;
} pool;

static struct node **first_nodes; /* by stretch; NULL where no block starts */
static struct node *spare_node;   /* fetched before a split, so that the split can't fail */

/* ---- The format. There is one pool, so `arena` is always its own. ---- */

static inline size_t read_node_end(struct arena *arena, size_t start);
static inline bool read_node_is_free(struct arena *arena, size_t start);
static inline void write_node(struct arena *arena, struct extent block, bool is_free);

static const struct format listed = {
    .header = 0,
    .grain = 1,
    .align = 1,
    .small = 0,
    .eager = true,
    .read_end = read_node_end,
    .read_is_free = read_node_is_free,
    .write = write_node,
    .index_offset = offsetof(struct pool, index),
    .usual_arena = &pool.arena,
    .usual_bitmaps = 2,
    .next_hole = NULL,
};

static inline struct node *node_at(size_t start)
{
    struct node *node = first_nodes[start / STRETCH];
    while (node->start != start) node = node->next;
    return node;
}

/* The engine writes a new hole once the index has its edge, so there may be no node for it yet. */
static inline struct node *node_holding(size_t start)
{
    struct node *node = first_nodes[start / STRETCH];
    while (node != NULL && node->start < start) node = node->next;
    return node != NULL && node->start == start ? node
                                                : node_at(edge_before(&listed, &pool.arena, start));
}

/* Ends a node at `start`, and adds one for the rest of it. */
static inline struct node *cut_node(struct node *node, size_t start)
{
    struct node *rest = spare_node;
    spare_node = NULL;
    *rest = *node;
    rest->start = start;
    node->size = start - node->start;
    node->next = rest;
    rest->size -= node->size;
    if (node->start / STRETCH != start / STRETCH) first_nodes[start / STRETCH] = rest;
    return rest;
}

static inline void swallow_next_node(struct node *node)
{
    struct node *gone = node->next, *after = gone->next,
                **first = &first_nodes[gone->start / STRETCH];
    if (*first == gone)
        *first = after != NULL && after->start / STRETCH == gone->start / STRETCH ? after : NULL;
    node->size += gone->size;
    node->next = after;
    libc_free(gone);
}

static inline size_t read_node_end(struct arena *arena, size_t start)
{
    return (void)arena, start + node_at(start)->size;
}

static inline bool read_node_is_free(struct arena *arena, size_t start)
{
    return (void)arena, node_at(start)->is_free;
}

static inline void write_node(struct arena *arena, struct extent block, bool is_free)
{
    struct node *node = node_holding(block.start);
    (void)arena;
    if (node->start != block.start) node = cut_node(node, block.start);
    while (node->size < span_of(block)) swallow_next_node(node);
    node->is_free = is_free;
}

/* ---- The pool's life, with the lock held ---- */

static void close_pool(void)
{
    for (struct node *node = first_nodes != NULL ? first_nodes[0] : NULL; node != NULL;) {
        struct node *next = node->next;
        libc_free(node);
        node = next;
    }
    libc_free(pool.arena.base);
    libc_free(first_nodes);
    fill_bytes(&pool, 0, sizeof pool);
    first_nodes = NULL;
}

/* One block from the C library holds first_nodes and the index's tables. */
static bool open_pool(size_t size)
{
    const size_t stretches = DIVIDE_UP(size, STRETCH), words = BITMAP_LENGTH(size);
    pool.arena.base = (unsigned char *)libc_malloc(size);
    first_nodes = (struct node **)libc_calloc(1, stretches * sizeof(struct node *) +
                                                     2 * words * sizeof(bit_word) +
                                                     BOUNDS_LENGTH(size, 2) * sizeof(bound));
    if (pool.arena.base == NULL || first_nodes == NULL) return false;
    if ((first_nodes[0] = (struct node *)libc_malloc(sizeof(struct node))) == NULL) return false;
    const struct node whole = {NULL, 0, size, true};
    bit_word *bits = (bit_word *)(void *)(first_nodes + stretches);
    *first_nodes[0] = whole;
    open_index(&pool.index, bits, 2, (bound *)(void *)(bits + 2 * words), size);
    pool.arena.limit = size;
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
    const size_t bytes = size > 0 ? (size_t)size : 0;
    const struct extent run = run_for(&listed, &pool.arena, bytes);
    const bool splits = span_of(run) > bytes;
    if (splits) spare_node = (struct node *)libc_malloc(sizeof *spare_node);
    void *block =
        !splits || spare_node != NULL ? take_from(&listed, &pool.arena, run, bytes) : NULL;
    UNLOCK();
    return block;
}

void my_free(void *block)
{
    struct mymalloc_error error;
    LOCK();
    const bool freed = free_silently(&listed, &pool.arena, block, &error);
    UNLOCK();
    error.function = "my_free";
    if (!freed) mymalloc_ignored(&error);
}

static inline const struct node *node_after(const void *address)
{
    const uintptr_t offset = (uintptr_t)address - (uintptr_t)pool.arena.base;
    if (address == NULL) return pool.arena.limit != 0 ? first_nodes[0] : NULL;
    return offset < pool.arena.limit ? node_at(start_of(&listed, &pool.arena, (size_t)offset))->next
                                     : NULL;
}

int mymalloc_pool_walk(struct mymalloc_block *block)
{
    LOCK();
    const struct node *node = block != NULL ? node_after(block->address) : NULL;
    if (node != NULL) {
        block->address = pool.arena.base + node->start;
        block->size = node->is_free ? 0 : node->size;
        block->capacity = node->size;
        block->live = !node->is_free;
        block->file = node->is_free ? NULL : "my_malloc()";
        block->line = 0;
    }
    UNLOCK();
    return node != NULL;
}

int mymalloc_pool_map(const char *path)
{
    const struct map_subject subject = {"A pool", mymalloc_pool_walk, 0, 0, NULL, NULL};
    return draw_map(path, &subject);
}

#endif

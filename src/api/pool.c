/* The pool: one block from the C library, with every record outside it, in a list.
 *
 *     pool:   | 200 used     | 100 free | 50 used |
 *     list:   {0, 200, used} -> {200, 100, free} -> {300, 50, used}
 *
 * Malloc's index does its first fit and its merging, with a cell for each byte. To find a block's node
 * without walking the list, each stretch of 64 bytes points to the first node that starts in it.
 */
#include "pool.h"

#include "../heap/index.h"

#if MYMALLOC_HOSTED && !MYMALLOC_NO_POOL
#include "../platform/lock.h"
#include "../report/map.h"

enum { NODE_STRETCH = 64 };

struct node {
    struct node *next;
    size_t start, size;
    bool is_free;
};

static struct heap_memory pool_bytes; /* its limit is 0 when there is no pool */
static struct cells pool;
static struct node **first_nodes; /* by stretch; NULL where no block starts */

/* ---- The list ---- */

static struct node *node_at(size_t start)
{
    struct node *node = first_nodes[start / NODE_STRETCH];
    while (node->start != start) node = node->next;
    return node;
}

/* The node that covers a byte of the pool. */
static struct node *node_holding(size_t offset)
{
    return node_at(offset >= pool.last ? pool.last : cells_edge_before(&pool, offset + 1));
}

/* Ends a node after `size` bytes, and adds one for the rest. False if the C library has no room. */
static bool split_node(struct node *node, size_t size)
{
    struct node *rest = (struct node *)libc_malloc(sizeof *rest);
    if (rest == NULL) return false;
    *rest = *node;
    rest->start += size;
    rest->size -= size;
    node->size = size;
    node->next = rest;
    if (node->start / NODE_STRETCH != rest->start / NODE_STRETCH)
        first_nodes[rest->start / NODE_STRETCH] = rest;
    return true;
}

static void swallow_next_node(struct node *node)
{
    struct node *gone = node->next, *after = gone->next;
    const size_t stretch = gone->start / NODE_STRETCH;
    if (first_nodes[stretch] == gone)
        first_nodes[stretch] =
            after != NULL && after->start / NODE_STRETCH == stretch ? after : NULL;
    node->size += gone->size;
    node->next = after;
    libc_free(gone);
}

/* ---- With the lock held ---- */

static void close_pool(void)
{
    for (struct node *node = first_nodes != NULL ? first_nodes[0] : NULL; node != NULL;) {
        struct node *next = node->next;
        libc_free(node);
        node = next;
    }
    libc_free(pool_bytes.base);
    libc_free(first_nodes);
    fill_bytes(&pool_bytes, 0, sizeof pool_bytes);
    fill_bytes(&pool, 0, sizeof pool);
    first_nodes = NULL;
}

/* One block from the C library holds first_nodes and the index's tables. */
static bool open_pool(size_t size)
{
    const size_t stretches = DIVIDE_UP(size, NODE_STRETCH), words = INDEX_WORDS(size, false);
    const size_t bytes = stretches * sizeof(struct node *) + words * sizeof(bit_word) +
                         INDEX_NODES(size, false) * sizeof(bound);
    pool_bytes.base = (unsigned char *)libc_malloc(size);
    first_nodes = (struct node **)libc_calloc(1, bytes);
    if (pool_bytes.base == NULL || first_nodes == NULL) return false;
    first_nodes[0] = (struct node *)libc_malloc(sizeof(struct node));
    if (first_nodes[0] == NULL) return false;

    const struct node whole = {NULL, 0, size, true};
    bit_word *bits = (bit_word *)(void *)(first_nodes + stretches);
    const struct index_tables tables = {bits, (bound *)(void *)(bits + words), false};
    *first_nodes[0] = whole;
    pool_bytes.limit = size;
    cells_open(&pool, &tables, size);
    return true;
}

static void *take_from_pool(size_t size)
{
    struct extent run = cells_first_fit(&pool, 0, size);
    if (is_empty(run)) run = extent_of(pool.last, pool_bytes.limit);
    if (span_of(run) < size) return NULL;
    struct node *node = node_at(run.start);
    if (size < node->size && !split_node(node, size)) return NULL;
    node->is_free = false;
    cells_take(&pool, run, extent_of(run.start, run.start + size));
    return pool_bytes.base + run.start;
}

static void give_to_pool(struct node *node)
{
    const struct extent run = cells_give(&pool, extent_of(node->start, node->start + node->size));
    node = node_at(run.start);
    node->is_free = true;
    while (node->next != NULL && node->next->start < run.end) swallow_next_node(node);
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
    void *block = size > 0 ? take_from_pool((size_t)size) : NULL;
    UNLOCK();
    return block;
}

void my_free(void *block)
{
    struct mymalloc_error error = ignored_pointer("my_free", block);
    LOCK();
    const uintptr_t offset = (uintptr_t)block - (uintptr_t)pool_bytes.base;
    struct node *node = offset < pool_bytes.limit ? node_holding((size_t)offset) : NULL;
    const bool is_block = node != NULL && !node->is_free && node->start == offset;
    if (is_block) {
        give_to_pool(node);
    } else if (node != NULL && node->is_free) {
        error.kind = MYMALLOC_DOUBLE_FREE;
    } else if (node != NULL) {
        error.kind = MYMALLOC_INTERIOR;
        error.offset = (ptrdiff_t)(offset - node->start);
        error.size = node->size;
    }
    UNLOCK();
    if (!is_block) mymalloc_ignored(&error);
}

static const struct node *node_after(const void *address)
{
    const uintptr_t offset = (uintptr_t)address - (uintptr_t)pool_bytes.base;
    if (address == NULL) return pool_bytes.limit != 0 ? first_nodes[0] : NULL;
    return offset < pool_bytes.limit ? node_holding((size_t)offset)->next : NULL;
}

int mymalloc_pool_walk(struct mymalloc_block *block)
{
    LOCK();
    const struct node *node = block != NULL ? node_after(block->address) : NULL;
    if (node != NULL) {
        block->address = pool_bytes.base + node->start;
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
    return map_draw(path, &subject);
}

#endif

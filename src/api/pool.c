/* The pool: one block from the C library, with every record outside it, in a list.
 *
 *     pool:   | 200 used     | 100 free | 50 used |
 *     list:   {0, 200, used} -> {200, 100, free} -> {300, 50, used}
 *
 * No call walks the list. Each stretch of 64 bytes points to the first node that starts in it, and has
 * a leaf in a max-tree, as in malloc's index. The leaf is 1 more than the largest free node that starts
 * there, or 0 if no node does.
 *
 * The C library is never called with the lock held, since under MYMALLOC_REPLACE its malloc is ours.
 */
#include "pool.h"

#include "../heap/max_tree.h"
#include "../platform/lock.h"
#include "../report/map.h"

enum { POOL_STRETCH = 64 };

struct node {
    struct node *next;
    size_t start, size;
    bool is_free;
};

static struct pool {
    unsigned char *bytes;
    size_t size;               /* 0 when there is no pool */
    struct node **first_nodes; /* by stretch; NULL where no node starts */
    struct max_tree tree;
} pool;

/* ---- Stretches ---- */

static size_t stretch_of(const struct node *node) { return node->start / POOL_STRETCH; }

/* The leaf for a free node of this size. A node of INT_MAX bytes shares its leaf with one a byte less. */
static size_t leaf_for(size_t size) { return SMALLER(size + 1, MOST_BYTES); }

/* Sets a stretch's leaf from the nodes that now start in it. */
static void update_leaf(size_t stretch)
{
    size_t largest = 0;
    for (const struct node *node = pool.first_nodes[stretch];
         node != NULL && stretch_of(node) == stretch; node = node->next)
        largest = LARGER(largest, leaf_for(node->is_free ? node->size : 0));
    tree_raise(&pool.tree, stretch, largest);
    tree_lower(&pool.tree, stretch, largest);
}

/* The node that covers a byte of the pool. */
static struct node *node_holding(size_t offset)
{
    const size_t stretch = offset / POOL_STRETCH;
    struct node *node = pool.first_nodes[stretch];
    if (node == NULL || node->start > offset)
        node = pool.first_nodes[tree_find(&pool.tree, stretch - 1, BEFORE, 1)];
    while (node->start + node->size <= offset) node = node->next;
    return node;
}

/* ---- Split and merge ---- */

/* Ends a node after `size` bytes, and makes `rest` the node for the rest. */
static void split_node(struct node *node, size_t size, struct node *rest)
{
    *rest = *node;
    rest->start += size;
    rest->size -= size;
    node->size = size;
    node->next = rest;
    if (stretch_of(rest) == stretch_of(node)) return;
    pool.first_nodes[stretch_of(rest)] = rest;
    update_leaf(stretch_of(rest));
}

/* Merges the next node into this one, and moves it to the list `*unused`. */
static void merge_with_next(struct node *node, struct node **unused)
{
    struct node *gone = node->next, *after = gone->next;
    const size_t stretch = stretch_of(gone);
    node->size += gone->size;
    node->next = after;
    if (pool.first_nodes[stretch] == gone) {
        pool.first_nodes[stretch] = after != NULL && stretch_of(after) == stretch ? after : NULL;
        update_leaf(stretch);
    }
    gone->next = *unused;
    *unused = gone;
}

/* Takes the first fit. A split uses up `*spare`, and without one there can be no split. */
static void *take_from_pool(size_t size, struct node **spare)
{
    if ((size_t)pool.tree.root < leaf_for(size)) return NULL;
    struct node *node = pool.first_nodes[tree_find(&pool.tree, 0, AFTER, leaf_for(size))];
    while (node != NULL && !(node->is_free && node->size >= size)) node = node->next;
    if (node == NULL || (size < node->size && *spare == NULL)) return NULL;
    if (size < node->size) {
        split_node(node, size, *spare);
        *spare = NULL;
    }
    node->is_free = false;
    update_leaf(stretch_of(node));
    return pool.bytes + node->start;
}

static void give_to_pool(struct node *node, struct node **unused)
{
    struct node *before = node->start != 0 ? node_holding(node->start - 1) : NULL;
    node->is_free = true;
    if (before != NULL && before->is_free) node = before;
    while (node->next != NULL && node->next->is_free) merge_with_next(node, unused);
    update_leaf(stretch_of(node));
}

/* ---- Opening and closing ---- */

static void free_nodes(struct node *node)
{
    for (struct node *next = NULL; node != NULL; node = next) {
        next = node->next;
        libc_free(node);
    }
}

/* Gives a pool back to the C library, even one that was only partly made. */
static void close_pool(const struct pool *old)
{
    if (old->bytes != NULL) libc_free(old->bytes);
    if (old->first_nodes == NULL) return;
    free_nodes(old->first_nodes[0]);
    libc_free(old->first_nodes);
}

/* One block from the C library holds first_nodes and the tree's nodes. */
static bool open_pool(struct pool *fresh, int wanted)
{
    if (wanted <= 0) return false;
    const size_t size = (size_t)wanted, stretches = DIVIDE_UP(size, POOL_STRETCH);
    const size_t bytes =
        stretches * sizeof(struct node *) + TREE_NODES(stretches) * sizeof(byte_count);
    fill_bytes(fresh, 0, sizeof *fresh);
    fresh->bytes = (unsigned char *)libc_malloc(size);
    if (fresh->bytes != NULL) fresh->first_nodes = (struct node **)libc_calloc(1, bytes);
    if (fresh->first_nodes != NULL)
        fresh->first_nodes[0] = (struct node *)libc_malloc(sizeof(struct node));
    if (fresh->first_nodes == NULL || fresh->first_nodes[0] == NULL) {
        close_pool(fresh);
        return false;
    }

    const struct node whole = {NULL, 0, size, true};
    *fresh->first_nodes[0] = whole;
    fresh->size = size;
    tree_open(&fresh->tree, (byte_count *)(void *)(fresh->first_nodes + stretches), stretches);
    tree_grow(&fresh->tree, stretches - 1);
    return true;
}

static void replace_pool(const struct pool *fresh)
{
    LOCK();
    const struct pool previous = pool;
    pool = *fresh;
    if (pool.size != 0) update_leaf(0);
    UNLOCK();
    close_pool(&previous);
}

/* ---- Entry points ---- */

/* The old pool goes first where there may not be room for two. */
void create_pool(int size)
{
    struct pool fresh;
    if (MYMALLOC_REPLACE || !open_pool(&fresh, size)) {
        fill_bytes(&fresh, 0, sizeof fresh);
        replace_pool(&fresh);
        if (!open_pool(&fresh, size)) return;
    }
    replace_pool(&fresh);
}

void free_pool(void) { create_pool(0); }

void *my_malloc(int size)
{
    if (size <= 0) return NULL;
    struct node *spare = (struct node *)libc_malloc(sizeof *spare);
    LOCK();
    void *block = take_from_pool((size_t)size, &spare);
    UNLOCK();
    if (spare != NULL) libc_free(spare);
    return block;
}

void my_free(void *block)
{
    struct mymalloc_error error = ignored_pointer("my_free", block);
    struct node *unused = NULL;
    LOCK();
    const uintptr_t offset = (uintptr_t)block - (uintptr_t)pool.bytes;
    struct node *node = offset < pool.size ? node_holding((size_t)offset) : NULL;
    const bool is_block = node != NULL && !node->is_free && node->start == offset;
    if (is_block) {
        give_to_pool(node, &unused);
    } else if (node != NULL && node->is_free) {
        error.kind = MYMALLOC_DOUBLE_FREE;
    } else if (node != NULL) {
        error.kind = MYMALLOC_INTERIOR;
        error.offset = (ptrdiff_t)(offset - node->start);
        error.size = node->size;
    }
    UNLOCK();
    free_nodes(unused);
    if (!is_block) mymalloc_ignored(&error);
}

static const struct node *node_after(const void *address)
{
    const uintptr_t offset = (uintptr_t)address - (uintptr_t)pool.bytes;
    if (address == NULL) return pool.size != 0 ? pool.first_nodes[0] : NULL;
    return offset < pool.size ? node_holding((size_t)offset)->next : NULL;
}

int mymalloc_pool_walk(struct mymalloc_block *block)
{
    LOCK();
    const struct node *node = block != NULL ? node_after(block->address) : NULL;
    if (node != NULL) {
        block->address = pool.bytes + node->start;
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

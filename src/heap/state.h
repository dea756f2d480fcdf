/* A heap is an object: this struct, the tables that it points to, and its bytes. It has no lock and
 * prints nothing. Whoever calls a function in this folder sees to it that no other call is at work on
 * the same heap. */
#ifndef MYMALLOC_STATE_H
#define MYMALLOC_STATE_H

#include "../../mymalloc.h"
#include "../engine/engine.h"
#include "../platform/place.h"

/* Bytes within a heap and its banks: at most 2 GiB, so that small heaps need not pay for 64 bits. */
#if SIZE_MAX > 0xFFFFFFF
typedef int32_t byte_count;
#define MOST_BYTES ((size_t)INT32_MAX)
#else
typedef ptrdiff_t byte_count;
#define MOST_BYTES ((size_t)PTRDIFF_MAX)
#endif

enum heap_role {
    HEAP_MAIN,  /* behind malloc, with every table */
    HEAP_BANK,  /* more room for a main heap, whose ledger it shares; it has no parity */
    HEAP_OWNED, /* a caller's, as small as can be: a compact index, and no parity */
};

enum { QUICK_SPAN = 272 }; /* the largest block on a quick list */

/* An owned heap keeps this struct in its own memory, so each byte here is one less for its blocks. */
struct mymalloc_heap {
    struct engine engine;
    size_t requests, failures;
    unsigned role : 2;        /* an enum heap_role */
    unsigned is_in_doubt : 1; /* a stray write has cost the ledger some block's size or line */
    unsigned errors : 8 * sizeof(unsigned) - 3;
#if !MYMALLOC_LEAN
    byte_count reach; /* the least limit that would have served every request */
    struct ledger *ledger;
#endif
#if MYMALLOC_QUICK
    uint32_t quick_top;                       /* how far into the heap requests have gone */
    uint32_t quick_bytes;                     /* the spans of all listed blocks */
    uint32_t quick_heads[QUICK_SPAN / GRAIN]; /* a list for each span */
#endif
};

/* Every heap but an owned one is the first member of this. */
struct linked_heap {
    struct mymalloc_heap heap;
    struct linked_heap *next; /* the bank that malloc tries after it */
#if !MYMALLOC_LEAN
    unsigned char *parity;
#endif
};

/* A live block that has passed every check. */
struct block {
    struct extent extent;
    size_t size;
    unsigned use;
};

INLINE const struct arena *arena_of(const struct mymalloc_heap *heap)
{
    return engine_arena(&heap->engine);
}

INLINE size_t limit_of(const struct mymalloc_heap *heap) { return arena_of(heap)->limit; }

INLINE unsigned char *payload_at(const struct mymalloc_heap *heap, size_t start)
{
    return arena_of(heap)->base + start + HEADER;
}

/* The offset of the block whose payload is at `pointer`. A wild pointer gives a wild offset. */
INLINE uintptr_t offset_of_payload(const struct mymalloc_heap *heap, const void *pointer)
{
    return (uintptr_t)pointer - (uintptr_t)arena_of(heap)->base - HEADER;
}

#endif

/* mymalloc: a fixed-heap malloc with 3 bytes of metadata a block, which reports misuse.
 *
 *     cc -include mymalloc.h client.c mymalloc.c
 *
 * The client's malloc, free and their family then use a static array of 4096 bytes. A bad call
 * is reported with its file and line and changes nothing. Costs below are for the default
 * build; with MYMALLOC_INDEX=0 every call walks the heap. docs/reference.md has the details.
 *
 * This header is C89, and C++.
 */
#ifndef MYMALLOC_H
#define MYMALLOC_H

#define MYMALLOC_VERSION "1.2.0"

#ifndef __ASSEMBLER__

#ifdef __has_include /* not in the two-file copy */
#if !__has_include("src/platform/target.h")
#error "mymalloc.h needs src/ beside it. Or use the two-file copy, which `make dist` writes."
#endif
#endif

#include "src/platform/target.h"

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Allocation: logarithmic in the heap's size. `file` must stay valid. ---- */

/* malloc: the lowest hole that fits. NULL, ENOMEM and a report if there is none. */
void *mymalloc(size_t size, const char *file, int line) MYMALLOC_ALLOCATES((1));

/* free: anything but NULL or a live block is reported and left alone. Keeps errno. */
void myfree(void *block, const char *file, int line);

/* calloc: zeroed memory. A product that overflows is a request that can't be met. */
void *mycalloc(size_t count, size_t size, const char *file, int line) MYMALLOC_ALLOCATES((1, 2));

/* realloc: in place, else into the holes on both sides, else elsewhere. On failure the block
 * is untouched. A size of 0 frees the block and returns NULL. */
void *myrealloc(void *block, size_t size, const char *file, int line) MYMALLOC_ALLOCATES((2));

/* aligned_alloc: NULL and EINVAL unless `alignment` is a power of two. */
void *mymalloc_aligned(size_t alignment, size_t size, const char *file, int line)
    MYMALLOC_ALLOCATES((2));

/* The size that was requested, or 0 if `block` is not a live block. */
size_t mymalloc_size(const void *block);

/* ---- Inspection. The statistics are ready at once; the check visits every block. ---- */

struct mymalloc_stats {
    size_t live_blocks;
    size_t live_bytes;   /* as requested, without headers or padding */
    size_t peak_bytes;   /* the most that live_bytes has been */
    size_t free_bytes;   /* what one block could hold if all the holes were joined */
    size_t largest_free; /* malloc(largest_free) succeeds; one byte more fails */
    size_t heap_needed;  /* a heap of this size would have served the run so far */
    size_t failures;     /* requests answered with NULL for want of memory */
    size_t errors;       /* misuses reported: bad frees, overruns */
    size_t requests;     /* calls that asked for memory, counted as mymalloc_fail_at counts them */
    size_t least_free;   /* the least that free_bytes has been */
};
struct mymalloc_stats mymalloc_stats(void);

/* peak_bytes and least_free start again from now. */
void mymalloc_reset_peak(void);

/* Checks every block, reports the stray writes, and returns how many it found. */
int mymalloc_check(void);

struct mymalloc_block {
    void *address;
    size_t size;      /* as requested; 0 if free */
    size_t capacity;  /* the size plus padding */
    int live;         /* 0 if free */
    const char *file; /* where it was allocated, or NULL if that is not known */
    int line;
};

/* Moves `block` on to the next block in address order, or to the first if its address is NULL.
 * Returns 0 after the last. Added memory comes after myblock. The heap may change between calls.
 * Free blocks that are not yet merged come one by one. */
int mymalloc_walk(struct mymalloc_block *block);

/* The address of the code that allocated a live block which has no line. NULL if that is not known. */
const void *mymalloc_caller(const void *block);

/* ---- Unit tests ---- */

/* The nth request from now, on any heap, gets NULL. 0 calls that off. */
void mymalloc_fail_at(size_t n);

/* This block is meant to outlive the program, so it is never a leak. realloc makes a new block. */
void mymalloc_keep(const void *block);

/* Reports the live blocks that are not kept, keeps them, and returns their number. */
size_t mymalloc_report_leaks(void);

/* An empty heap and fresh statistics, with no request set to fail. Every block is gone. */
void mymalloc_reset(void);

/* ---- Reports ---- */

struct mymalloc_heap;

enum mymalloc_error_kind {
    MYMALLOC_NO_MEMORY = 1,    /* a request that can't be met */
    MYMALLOC_FAIL_AT,          /* the request that the fail_at option refused */
    MYMALLOC_LEAK,             /* blocks from one line still live at exit */
    MYMALLOC_DOUBLE_FREE,      /* a pointer into free memory; this kind and all below are misuses */
    MYMALLOC_INTERIOR,         /* a pointer into a live block or its header */
    MYMALLOC_FOREIGN,          /* a pointer outside the heap */
    MYMALLOC_OVERRUN,          /* a write past the end of a block */
    MYMALLOC_DAMAGED,          /* a header overwritten, with no block plainly to blame */
    MYMALLOC_FREE_NULL,        /* free(NULL), under the pedantic option */
    MYMALLOC_ZERO_SIZE,        /* malloc(0), likewise */
    MYMALLOC_WRITE_AFTER_FREE, /* a write to a freed block, under the debug option */
    MYMALLOC_UNDERRUN,         /* a write just before a block */
    MYMALLOC_BAD_READ,         /* outside a live block's own bytes, caught as it happened */
    MYMALLOC_BAD_WRITE         /* likewise */
};

/* Members that don't apply to the kind are 0. New ones go last, so that programs keep working. */
struct mymalloc_error {
    enum mymalloc_error_kind kind;
    const char *file; /* the call at fault; with no line, the function's name; or NULL */
    int line;
    const void *block;       /* the pointer passed, or the block overrun */
    size_t size;             /* of the request, the block concerned, or the leak */
    int size_is_bound;       /* an overrun erased the size: the block had at most this many bytes */
    ptrdiff_t offset;        /* of the pointer or write from its block; negative in the header */
    const char *function;    /* that was given a bad pointer, if not free */
    const char *origin_file; /* where the block concerned was allocated */
    int origin_line;
    size_t blocks;              /* in a leak */
    size_t free_bytes;          /* when a request failed; as in the statistics */
    size_t largest_free;        /* likewise */
    struct mymalloc_heap *heap; /* if it was one that the caller owns */
    const char *freed_file;     /* where the block concerned was freed */
    int freed_line;
    const void *next_block; /* if the overrun may instead have been an underrun of this block, */
    const char *next_file;  /* and where that was allocated */
    int next_line;
    size_t padding;     /* when a request failed: the live blocks' bytes beyond header and size, */
    size_t heap_size;   /* and the size of the heap */
    const void *caller; /* where there is no line: the address of the code at fault, */
    const void *origin_caller;              /* and of the code that allocated the block */
    size_t access_size;                     /* of a bad read or write, if known */
    int is_freed;                           /* it touched free memory, and `block` is not live */
    const void *freed_caller, *next_caller; /* as origin_caller */
    int is_site_table_full; /* so the heap has not recorded where some blocks were allocated */
};

/* Replaces the printing of reports; NULL restores it. The handler runs with no lock held and may
 * call the allocator. A request that fails inside it for a failed request doesn't call it again;
 * so a handler that leaves by longjmp must be installed anew. */
void mymalloc_on_error(void (*handler)(const struct mymalloc_error *error));

/* Writes a report's lines as snprintf would, and returns their full length. */
size_t mymalloc_error_text(const struct mymalloc_error *error, char *buffer, size_t size);

/* ---- More memory, of any alignment ---- */

/* Gives plain malloc more memory, for good. It tries myblock first, then what was added, in order.
 * Returns 0, or -1 if the memory is too small or overlaps what malloc already has. */
int mymalloc_add_memory(void *memory, size_t size);

/* ---- Further heaps, in memory of any alignment that the caller owns ---- */

/* All of the heap's state lives in `memory`, so there is nothing to close. NULL if too small. */
struct mymalloc_heap *mymalloc_heap_init(void *memory, size_t size);
struct mymalloc_stats mymalloc_heap_stats(struct mymalloc_heap *heap);
int mymalloc_heap_check(struct mymalloc_heap *heap);
size_t mymalloc_heap_size(struct mymalloc_heap *heap, const void *block);
int mymalloc_heap_walk(struct mymalloc_heap *heap, struct mymalloc_block *block);

#define mymalloc_heap_alloc(heap, size) mymalloc_heap_realloc(heap, NULL, size)
#define mymalloc_heap_realloc(heap, block, size) \
    mymalloc_heap_realloc_at(heap, block, size, __FILE__, __LINE__)
#define mymalloc_heap_aligned(heap, alignment, size) \
    mymalloc_heap_aligned_at(heap, alignment, size, __FILE__, __LINE__)
#define mymalloc_heap_free(heap, block) mymalloc_heap_free_at(heap, block, __FILE__, __LINE__)

void *mymalloc_heap_realloc_at(struct mymalloc_heap *heap, void *block, size_t size,
                               const char *file, int line) MYMALLOC_ALLOCATES((3));
void *mymalloc_heap_aligned_at(struct mymalloc_heap *heap, size_t alignment, size_t size,
                               const char *file, int line) MYMALLOC_ALLOCATES((3));
void mymalloc_heap_free_at(struct mymalloc_heap *heap, void *block, const char *file, int line);

#if MYMALLOC_HOSTED

/* Draws the heap: SVG if `path` ends in .svg, otherwise text; "-" is standard error.
 * Returns 0, or -1 with errno set. */
int mymalloc_map(const char *path);

/* The C library's own malloc and free, for memory that crosses to or from other libraries. */
void *mymalloc_libc_malloc(size_t size) MYMALLOC_ALLOCATES((1));
void mymalloc_libc_free(void *block);

#if !defined(MYMALLOC_NO_POOL) || !MYMALLOC_NO_POOL
/* ---- The pool: one block from the C library, handed out byte for byte, unaligned ---- */

/* create_pool replaces any earlier pool, and free_pool returns it to the C library. my_malloc gives
 * NULL if nothing fits, and my_free ignores anything but a live block. */
void create_pool(int size); /* Your own function? Build with -DMYMALLOC_NO_POOL=1. */
void *my_malloc(int size);  /* Your own function? Build with -DMYMALLOC_NO_POOL=1. */
void my_free(void *block);  /* Your own function? Build with -DMYMALLOC_NO_POOL=1. */
void free_pool(void);       /* Your own function? Build with -DMYMALLOC_NO_POOL=1. */
int mymalloc_pool_walk(struct mymalloc_block *block);
int mymalloc_pool_map(const char *path);
#endif
#endif

/* For the macros under MYMALLOC_COMPAT: the next call of `function` is from this line. Returns 0.
 */
int mymalloc_called_at(const char *function, const char *file, int line);

#ifdef __cplusplus
}
#endif

#include "src/interpose/interpose.h"

#endif /* not the assembler */
#endif

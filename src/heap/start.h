/* What comes before a request is served: the first call sets everything up, and each one is counted. */
#ifndef MYMALLOC_START_H
#define MYMALLOC_START_H

#include "../checks/debug.h"
#include "../report/settings.h"

INLINE void lay_out_myblock(void); /* in mymalloc.c */

/* fail_at: how many more requests there are to be, up to the one that is refused; 0 for none. */
static size_t until_refusal;

/* Sets up the main heap in `size` bytes, with `before` bytes of padding in front of them. */
INLINE void open_main_heap(unsigned char *bytes, size_t size, size_t before, struct tables tables)
{
    tables.sites = MYMALLOC_LEAN ? NULL : main_sites;
    tables.most_lines = MAIN_LINES;
    if (!MYMALLOC_LEAN) open_sites(main_sites);
    hide(bytes - before, before + size + GUARD);
    open_heap(&main_heap, bytes, size, tables);
}

/* The tables of a heap that is as large as myblock. */
INLINE void open_static_heap(unsigned char *bytes, size_t before)
{
    static bit_word words[LARGER(EDGE_WORDS(MYMALLOC_HEAP_SIZE) * MAIN_BITMAPS, 1)];
    static bound nodes[LARGER(BOUND_NODES(MYMALLOC_HEAP_SIZE, MAIN_BITMAPS), 1)];
    const struct tables tables = {NULL, words, nodes, 0, MAIN_BITMAPS};
    open_main_heap(bytes, MYMALLOC_HEAP_SIZE, before, tables);
}

#if MYMALLOC_HOSTED

/* The memory for heap=. Holding its start lets leak checkers see that it is still wanted. */
static unsigned char *volatile heap_memory;
static size_t heap_memory_size;

static inline void lay_out_elsewhere(size_t size)
{
    enum { PAGE = 4096 }; /* the same alignment in every run lays out aligned blocks the same way */
    const size_t tables = table_bytes(size, 0, MAIN_BITMAPS),
                 front = tables + PARITY_BYTES(size) + GUARD * 2;
    unsigned char *memory = (unsigned char *)system_memory(front + PAGE + size + GUARD);
    if (memory == NULL) {
        complain_of_no_room(size);
        return;
    }
    heap_memory = memory;
    heap_memory_size = front + PAGE + size + GUARD;
    main_wide = (uint32_t *)(void *)memory;
    parities = memory + tables;
    open_main_heap(aligned_heap(memory + front, PAGE), size, (size_t)GUARD * 2,
                   tables_at(memory, size, 0, MAIN_BITMAPS));
}

static void finish(void); /* in exit.h */

RARE void start_up(void)
{
    const int saved = errno;
    read_settings();
    debug_option = options.debug;
    until_refusal = options.fail_at <= SIZE_MAX ? (size_t)options.fail_at : 0;
    if (!HAS_ATTRIBUTES) (void)atexit(finish);
    if (options.heap != 0) lay_out_elsewhere((size_t)options.heap);
    if (!is_started()) lay_out_myblock();
    errno = saved;
}
#else
INLINE void start_up(void) { lay_out_myblock(); }
#endif

INLINE void start_once(void)
{
    if (UNLIKELY(!is_started())) start_up();
}

/* An owned heap in firmware needs nothing of the main heap's. */
INLINE void start_for(const struct mymalloc_heap *heap)
{
    if (MYMALLOC_HOSTED || heap == &main_heap) start_once();
}

/* is_pedantic(), for what may be the first call. The caller does not hold the lock. */
INLINE bool starts_pedantic(void)
{
    if (!MYMALLOC_HOSTED) return false;
    LOCK();
    start_once();
    UNLOCK();
    return is_pedantic();
}

/* ---- Counting. The main heap's count takes in every heap's requests, as fail_at does. ---- */

/* Counts a request, and says whether to look for room. */
INLINE bool admit(struct mymalloc_heap *heap)
{
    start_for(heap);
    if (heap != &main_heap) heap->requests++;
    main_heap.requests++;
    return until_refusal == 0 || --until_refusal != 0;
}

#endif

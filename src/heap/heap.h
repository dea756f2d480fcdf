/* One heap: a struct, the tables that it points to, and its bytes. It has no lock and prints nothing.
 * Whoever calls a function in this folder sees to it that no other call is at work on the same heap.
 *
 * Each section below declares one file of the folder. Their functions only say whether something is
 * wrong; those of diagnose.h then find out what.
 */
#ifndef MYMALLOC_HEAP_H
#define MYMALLOC_HEAP_H

#include "../../mymalloc.h"
#include "../platform/call_site.h"
#include "index.h"

enum heap_role {
    HEAP_MAIN,  /* behind malloc, with every table */
    HEAP_BANK,  /* more room for a main heap, whose call-site table it shares; it has no parity */
    HEAP_OWNED, /* a caller's, as small as can be: a compact index, and no parity */
};

enum { QUICK_SPAN = 272 }; /* the largest block on a quick list */

struct quick_lists {
    uint32_t top;                       /* how far into the heap requests have gone */
    uint32_t bytes;                     /* the spans of all listed blocks */
    uint32_t heads[QUICK_SPAN / GRAIN]; /* a list for each span */
};

/* An owned heap keeps this struct in its own memory, so each byte here is one less for its blocks. */
struct mymalloc_heap {
    struct index index;
    size_t requests, failures;
    unsigned role : 2;        /* an enum heap_role */
    unsigned is_in_doubt : 1; /* a stray write has erased some block's size or call site */
    unsigned errors : 8 * sizeof(unsigned) - 3;
#if !MYMALLOC_LEAN
    byte_count high_water; /* the least limit that would have served every request */
    struct site_table *site_table;
#endif
#if MYMALLOC_QUICK
    struct quick_lists quick;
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

/* Zeroed memory for each table that the build and the heap's role call for. */
struct heap_tables {
    struct index_tables index;
    void *site_table;
    unsigned sites; /* that the table has room for */
    unsigned char *parity;
};

/* A live block that has passed every check. */
struct block {
    struct extent extent;
    size_t size;
    unsigned use;
};

INLINE const struct heap_memory *memory_of(const struct mymalloc_heap *heap)
{
    return &heap->index.memory;
}

INLINE size_t limit_of(const struct mymalloc_heap *heap) { return memory_of(heap)->limit; }

INLINE unsigned char *payload_at(const struct mymalloc_heap *heap, size_t start)
{
    return memory_of(heap)->base + start + HEADER;
}

/* The offset of the block whose payload is at `pointer`. A wild pointer gives a wild offset. */
INLINE uintptr_t offset_of_payload(const struct mymalloc_heap *heap, const void *pointer)
{
    return (uintptr_t)pointer - (uintptr_t)memory_of(heap)->base - HEADER;
}

/* Whether sanitizers are told of a heap's blocks. An owned heap is never closed, so its memory
 * would stay hidden from its owner. */
INLINE bool heap_is_watched(const struct mymalloc_heap *heap)
{
    return UNDER_SANITIZER && heap->role != HEAP_OWNED;
}

/* ======== heap.c: find, split, merge ======== */

/* More alignment than a block gets anyway. It brings its own search, so that a program which never asks
 * for any doesn't link one. */
struct alignment {
    size_t bytes;
    size_t (*find)(struct mymalloc_heap *heap, size_t need, size_t bytes, struct extent *run);
};

/* Fills in `*alignment` for a power of two and returns it, or NULL if a block of this size has that
 * alignment anyway. */
INTERNAL const struct alignment *heap_alignment(struct alignment *alignment, size_t bytes,
                                                size_t size);

/* Chooses the run for a request: the lowest that fits, or with MYMALLOC_BEST_FIT the smallest. Returns
 * where in it the block should start. If nothing fits the run is empty, and lies at the limit unless a
 * damaged header stopped the search. `alignment` may be NULL. This may empty the quick lists. */
INTERNAL_INLINE size_t heap_find(struct mymalloc_heap *heap, size_t need,
                                 const struct alignment *alignment, struct extent *run);

/* Splits a run: cuts a block for `need` out of it, at `start`. What is left on each side becomes a hole.
 *
 *     | run                        |    ->    | front | block    | rest     |
 *
 * There is a front only if the block has to be aligned. A rest that can't hold a header and a byte
 * goes to the block. */
INTERNAL_INLINE struct extent heap_split(struct mymalloc_heap *heap, struct extent run,
                                         size_t start, size_t need);

/* Makes a block live: counts it, and writes its padding and its header. Returns its payload. */
INTERNAL_INLINE unsigned char *heap_hand_out(struct mymalloc_heap *heap, struct extent block,
                                             size_t size, struct call_site site);

/* Whether `pointer` is the payload of a live block that nothing has damaged. Fills in `*block`. */
INTERNAL_INLINE bool heap_validate(const struct mymalloc_heap *heap, const void *pointer,
                                   struct block *block);

/* Undoes heap_hand_out(). The block must then be merged or held. */
INTERNAL_INLINE void heap_take_back(struct mymalloc_heap *heap, const struct block *block);

/* Makes a block free, and returns the end of its run. The merge is lazy: the block's header takes in
 * the holes after it, but the header of a hole before it is left for the next split to rewrite.
 *
 *     before       | hole | block | hole | hole |
 *     headers      | hole | hole                |
 *     the index    | run                        |
 */
INTERNAL_INLINE size_t heap_merge(struct mymalloc_heap *heap, struct extent block);

/* Holds a block back from being used again, until heap_merge_held() or a quick list lets it go. */
INTERNAL_INLINE void heap_hold(struct mymalloc_heap *heap, size_t start);
INTERNAL size_t heap_merge_held(struct mymalloc_heap *heap, struct extent block);

/* Merges a live block into `room`, the runs around it, and cuts it out again at `start`, with its first
 * `copied` bytes and a new size. Returns its payload. */
INTERNAL unsigned char *heap_resize(struct mymalloc_heap *heap, const struct block *old,
                                    size_t copied, struct extent room, size_t start, size_t size,
                                    struct call_site site);

/* ======== padding.c: a block's exact size, and its overruns ======== */

/* Rounding leaves at most 15 bytes, and a rest too small to split off 3 more. */
enum { MOST_PADDING = 18 };

/* The bytes of a block that its client may use. A lean build has no padding, and looks for no overrun. */
INLINE size_t padding_usable_size(struct extent block, size_t size)
{
    return MYMALLOC_LEAN ? capacity_of(block) : size;
}

/* Whether a request of this size could have been given a block as large as this. */
INLINE bool padding_is_possible(struct extent block, size_t size)
{
    return MYMALLOC_LEAN || span_of(block) <= span_for(need_for(size)) + HEADER;
}

/* Fills a block's padding, and returns what to add to its use byte. Unless the block has contents, this
 * may write over its payload and its header. */
INTERNAL_INLINE unsigned padding_write(struct mymalloc_heap *heap, struct extent block, size_t size,
                                       bool has_contents);

/* Whether nothing has written past a live block: onto its padding or, if it has none, onto what comes
 * next. If so, its size is filled in. `is_ours` says that no other thread can be using the block. */
INTERNAL_INLINE bool padding_check(const struct mymalloc_heap *heap, struct block *block,
                                   bool is_ours);

/* Whether something has written onto what follows the block that ends at `end`. */
INTERNAL_INLINE bool padding_is_run_past(const struct mymalloc_heap *heap, size_t end);

/* The length of a block's padding, which may be damaged; or 0 if that has been erased. */
INTERNAL size_t padding_length(const struct mymalloc_heap *heap, struct extent block);

/* Whether its last two bytes are alike. One alone may be a stray byte that looks like a length. */
INTERNAL bool padding_ends_agree(const struct mymalloc_heap *heap, struct extent block);

/* Whether some byte still says that the padding starts with it, as no overrun would leave it. */
INTERNAL bool padding_has_first_byte(const struct mymalloc_heap *heap, struct extent block);

/* ======== sites.c: the call-site table, the running totals, and parity ======== */

/* A number that goes up and down, and the most that it has been. */
struct gauge {
    byte_count peak, below_peak;
};

struct site_slot {
    const char *file;
    int line;          /* ~line if its blocks are kept */
    byte_count blocks; /* how many are live */
};

/* Slot 0 is for blocks whose call site is not known, and the sites' slots follow it. A main heap has
 * one more at the end, for kept blocks whose site is not known. */
struct site_table {
    struct gauge spans, sizes; /* of the live blocks */
    unsigned slot_count : 8;
    unsigned site_count : 7;
    unsigned has_overflowed : 1; /* a call site has found no slot */
    struct site_slot slots[];
};

#define SITE_TABLE_BYTES(sites, is_owned) \
    (MYMALLOC_LEAN                        \
         ? 0                              \
         : sizeof(struct site_table) + ((sites) + 2 - (is_owned)) * sizeof(struct site_slot))

/* Gives a heap its call-site table and its parity; or gives a bank its main heap's table. */
INTERNAL void sites_open(struct mymalloc_heap *heap, const struct heap_tables *tables);
INTERNAL void sites_share(struct mymalloc_heap *heap, struct mymalloc_heap *bank);

/* Forgets every block, the parity, and the peaks. */
INTERNAL void sites_clear(struct mymalloc_heap *heap);

/* Counts a new block in, and returns the code for its use byte; or counts a live block out. */
INTERNAL_INLINE unsigned sites_enter(struct mymalloc_heap *heap, struct extent block, size_t size,
                                     struct call_site site);
INTERNAL_INLINE void sites_leave(struct mymalloc_heap *heap, const struct block *block);

/* Whether some live block has this use byte's code. */
INTERNAL_INLINE bool sites_is_live(const struct mymalloc_heap *heap, unsigned use);

/* Where a live block with this use byte was allocated. The file is NULL if that is not known. It may be
 * packed, or a name that dlclose has taken away: see call_site.h. */
INTERNAL_INLINE struct call_site sites_origin(const struct mymalloc_heap *heap, unsigned use);

/* Whether some call site has gone unrecorded, since the table was full. */
INTERNAL bool sites_have_overflowed(const struct mymalloc_heap *heap);

/* A code for a live block whose own is lost. The block may have been kept, so from now on it is. */
INTERNAL unsigned sites_adopt(struct mymalloc_heap *heap);

INTERNAL bool sites_is_kept(const struct mymalloc_heap *heap, unsigned use);

/* Moves one block to the kept slot for its site, and returns that code. Not for an owned heap. */
INTERNAL unsigned sites_keep(struct mymalloc_heap *heap, unsigned use);

/* Keeps the blocks of every known site, without a write to any. False if others are left. */
INTERNAL bool sites_keep_sites(struct mymalloc_heap *heap);

/* Notes that a request needs the heap to reach as far as `end`. */
INTERNAL_INLINE void sites_raise_high_water(struct mymalloc_heap *heap, size_t end);

/* Adds to the bytes that count as requested, without raising their peak. */
INTERNAL void sites_adjust(struct mymalloc_heap *heap, ptrdiff_t bytes);

struct live_totals {
    size_t blocks, bytes, spans;
};

/* The totals of a heap and its banks. False in a lean build, or once they are in doubt. */
INTERNAL bool sites_totals(const struct mymalloc_heap *heap, struct live_totals *totals);

/* free_bytes and least_free, by the running totals. They need no lock. Not for a lean build. */
INTERNAL size_t sites_free_bytes(const struct mymalloc_heap *heap);
INTERNAL size_t sites_least_free(const struct mymalloc_heap *heap);

/* Fills in peak_bytes, least_free and heap_needed, given live_bytes. A lean build leaves them. */
INTERNAL void sites_peaks(const struct mymalloc_heap *heap, struct mymalloc_stats *stats);
INTERNAL void sites_reset_peaks(struct mymalloc_heap *heap);

/* One byte of parity covers as much of the heap as one word of a bitmap does. */
#define PARITY_BYTES(size) (MYMALLOC_LEAN ? 0 : BITMAP_WORDS(size))

/* Adds a use byte to its parity, or takes it out again. */
INTERNAL_INLINE void parity_flip(struct mymalloc_heap *heap, size_t start, unsigned use);

/* The offset from which no block has ever started; 0 for a heap with no parity. */
INTERNAL size_t parity_end(const struct mymalloc_heap *heap);

/* The parity byte that covers `start`, which is before parity_end(). */
INTERNAL unsigned parity_at(const struct mymalloc_heap *heap, size_t start);

/* ======== quick.c: with MYMALLOC_QUICK, lists of freed small blocks. Without it they stay empty. ======== */

/* Lists a block that has been taken back, or merges one that no list is for. Needs the flag. */
INTERNAL_INLINE void quick_free(struct mymalloc_heap *heap, struct extent block);

/* Takes a block for `need` off its list. False if there is none. */
INTERNAL_INLINE bool quick_take(struct mymalloc_heap *heap, size_t need, struct extent *block);

/* The spans of the listed blocks. */
INTERNAL_INLINE size_t quick_bytes(const struct mymalloc_heap *heap);

/* Whether the lists should be emptied before a request takes these bytes. */
INTERNAL_INLINE bool quick_is_hoarding(struct mymalloc_heap *heap, struct extent wanted);

/* Merges the listed blocks, but for any with a damaged header. False if it merged none. */
INTERNAL bool quick_empty(struct mymalloc_heap *heap);

/* Forgets the lists, and what is on them. */
INTERNAL void quick_clear(struct mymalloc_heap *heap);

/* ======== quarantine.c: the last blocks to be freed, and debug=1 ======== */

/* Firmware has a quarantine only for the two flags that need one. Without, its pointer is NULL. */
#define HAS_QUARANTINE (MYMALLOC_HOSTED || MYMALLOC_DEBUG || MYMALLOC_CHECK_ACCESS)
enum { QUARANTINE_LENGTH = MYMALLOC_HOSTED ? 256 : MYMALLOC_DEBUG ? 16 : 4 };

struct freed_block {
    uintptr_t address; /* inverted, or a leak checker would take it for a pointer; 0 if unused */
    const char *origin_file, *freed_file;
    int origin_line, freed_line;
    size_t size;
    struct mymalloc_heap *holder; /* the block's heap while it is held, and otherwise NULL */
};

/* All zero is an empty quarantine. One can serve many heaps, under the same lock. */
struct quarantine {
    bool debug_option;
    unsigned char next; /* the entry to be written next, which is the oldest */
    size_t held_bytes, most_held;
    struct freed_block ring[QUARANTINE_LENGTH];
};

INLINE bool quarantine_is_debugging(const struct quarantine *quarantine)
{
    return MYMALLOC_DEBUG || (MYMALLOC_HOSTED && UNLIKELY(quarantine->debug_option));
}

INLINE size_t quarantine_held_bytes(const struct quarantine *quarantine)
{
    return MYMALLOC_HOSTED || MYMALLOC_DEBUG ? quarantine->held_bytes : 0;
}

/* Says how many bytes the heaps have whose blocks the quarantine may hold. */
INTERNAL void quarantine_set_heap_size(struct quarantine *quarantine, size_t bytes);

/* Forgets every block. */
INTERNAL void quarantine_clear(struct quarantine *quarantine);

/* Under debug=1, fills a new block with junk from byte `from` on. */
INTERNAL void quarantine_fill_new(const struct quarantine *quarantine, struct mymalloc_heap *heap,
                                  void *payload, size_t from);

/* Lets old blocks go, so that another can be held. False if one has a fault, to be reported first. */
INTERNAL_INLINE bool quarantine_make_room(struct quarantine *quarantine);

/* Remembers a block that is about to be taken back. quarantine_make_room() has succeeded. */
INTERNAL_INLINE void quarantine_record(struct quarantine *quarantine,
                                       const struct mymalloc_heap *heap, const struct block *block,
                                       struct call_site site);

/* free under debug=1: remembers a block, takes it back, fills it with junk, and holds it. */
INTERNAL void quarantine_hold(struct quarantine *quarantine, struct mymalloc_heap *heap,
                              const struct block *live, struct call_site site);

/* Lets the oldest blocks go, until at most `most` bytes are held. False if it meets one with a fault. */
INTERNAL bool quarantine_release(struct quarantine *quarantine, size_t most);

/* Looks for a held block that has been written to. If there is one, fills in a report, renews its junk,
 * and returns its heap. An offset of -1 means that the write was to its header, which is left as it is. */
INTERNAL struct mymalloc_heap *quarantine_find_write(struct quarantine *quarantine,
                                                     struct mymalloc_error *error);

/* Names in a report the newest freed block that began at `pointer`, or else that covered it or ended at
 * most `beyond` bytes before it. Returns that block's payload, or NULL. */
INTERNAL const void *quarantine_describe(const struct quarantine *quarantine, const void *pointer,
                                         size_t beyond, struct mymalloc_error *error);

/* ======== init.c: laying a heap out, and banks ======== */

/* How many call sites a main heap of `size` bytes tells apart. Firmware has less RAM to spend on them. */
#if defined(MYMALLOC_CALL_SITES) && !MYMALLOC_TOOL
#define MAIN_CALL_SITES(size) (MYMALLOC_CALL_SITES)
#else
#define MAIN_CALL_SITES(size) \
    (MYMALLOC_HOSTED || (uint32_t)(size) >> 16 != 0 ? MOST_CALL_SITES : 30)
#endif

/* Lays out an empty heap: the magic number and one hole. `heap` is zeroed but for its role. `bytes` +
 * FIRST_PAYLOAD is aligned, HEADER_TABLE_BYTES come before the `size` bytes, and GUARD after them. */
INTERNAL void init_heap(struct mymalloc_heap *heap, unsigned char *bytes, size_t size,
                        const struct heap_tables *tables);

/* Lays out a heap with its tables before it. `memory` is aligned for a pointer, starts with
 * init_table_bytes() of zeros, and has room after them to align the first payload to `align`, and for
 * the heap and its guard. */
INTERNAL void init_heap_and_tables(struct mymalloc_heap *heap, void *memory, size_t size,
                                   size_t align);
INTERNAL size_t init_table_bytes(size_t size, enum heap_role role);

/* Makes a heap, with its struct and tables, out of memory of any alignment and contents. `size` is from
 * init_size_in(). A bank must then be given to banks_append(). */
INTERNAL struct mymalloc_heap *init_heap_in(void *memory, size_t size, enum heap_role role);

/* The largest heap that init_heap_in() can make of so many bytes, or 0; and the reverse. */
INTERNAL size_t init_size_in(size_t bytes, enum heap_role role);
INTERNAL size_t init_memory_for(size_t size, enum heap_role role);

/* Empties a heap: every block is gone, and the statistics start again. */
INTERNAL void init_empty(struct mymalloc_heap *heap);

/* Banks are the heaps that mymalloc_add_memory gives to plain malloc. To a client, a main heap and its
 * banks are one heap. This puts a bank after the last that a main heap has. */
INTERNAL void banks_append(struct mymalloc_heap *heap, struct mymalloc_heap *bank);

/* The heap that malloc tries after this one, or NULL. */
INTERNAL struct mymalloc_heap *banks_next(const struct mymalloc_heap *heap);

/* Whichever of the heap and its banks `pointer` points into; the heap itself if none. */
INTERNAL struct mymalloc_heap *banks_holding(struct mymalloc_heap *heap, const void *pointer);

/* The bytes that blocks can take, in a heap and its banks. */
INTERNAL size_t banks_total(const struct mymalloc_heap *heap);

/* ======== iterate.c: blocks one at a time, which may be damaged; and statistics ======== */

/* The block or run at `start`. Without the index it is empty if its header is damaged. */
INTERNAL struct extent blocks_extent(const struct mymalloc_heap *heap, size_t start);

/* Moves `*extent`, which is all zero at first, on to the next block or run. False after the last. */
INTERNAL bool blocks_next(const struct mymalloc_heap *heap, struct extent *extent);

INTERNAL enum state blocks_state(const struct mymalloc_heap *heap, size_t start);

/* The use byte of a live block. USE_FREE for anything else, or if it is damaged. */
INTERNAL unsigned blocks_live_use(const struct mymalloc_heap *heap, size_t start);

/* The start of the live block whose payload is at `pointer`, or NONE. */
INTERNAL size_t blocks_find(const struct mymalloc_heap *heap, const void *pointer);

/* The size that a live block was asked for with. If damage has erased it, the most that it can be. */
INTERNAL size_t blocks_size(const struct mymalloc_heap *heap, struct extent block);

/* The size of the live block whose payload is at `pointer`, or 0 if there is none. */
INTERNAL size_t blocks_size_at(const struct mymalloc_heap *heap, const void *pointer);

/* Where a live block was allocated. The file is NULL if that is not known. */
INTERNAL struct call_site blocks_origin(const struct mymalloc_heap *heap, size_t start);

/* Does mymalloc_walk's work, for a heap and its banks. With `hide_kept`, kept blocks are given as free. */
INTERNAL bool blocks_walk(struct mymalloc_heap *heap, struct mymalloc_block *block, bool hide_kept);

/* A kept block is meant to outlive the program, and is never a leak. An owned heap keeps none. */
INTERNAL bool blocks_is_kept(const struct mymalloc_heap *heap, size_t start);
INTERNAL void blocks_keep(struct mymalloc_heap *heap, size_t start);
INTERNAL void blocks_keep_all(struct mymalloc_heap *heap);

struct statistics {
    struct live_totals live;
    size_t free_spans, most_room;
};

/* Measures a heap and its banks. Held blocks count as free. */
INTERNAL void statistics_take(const struct mymalloc_heap *heap, const struct quarantine *quarantine,
                              struct statistics *statistics);

/* Does mymalloc_stats's work. heap_needed counts only the heaps' own bytes, and not their tables. */
INTERNAL struct mymalloc_stats statistics_for_client(const struct mymalloc_heap *heap,
                                                     const struct quarantine *quarantine);

#endif

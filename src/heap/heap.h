/* A heap is an object: this struct, the tables that it points to, and its bytes. It has no lock and
 * prints nothing. Whoever calls a function in this folder sees to it that no other call is at work on
 * the same heap. */
#ifndef MYMALLOC_HEAP_H
#define MYMALLOC_HEAP_H

#include "../../mymalloc.h"
#include "../platform/call_site.h"
#include "block.h"
#include "index.h"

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
    HEAP_BANK,  /* more room for a main heap, whose call-site table it shares; it has no parity */
    HEAP_OWNED, /* a caller's, as small as can be: a compact index, and no parity */
};

enum { QUICK_SPAN = 272 }; /* the largest block on a quick list */

/* An owned heap keeps this struct in its own memory, so each byte here is one less for its blocks. */
struct mymalloc_heap {
    struct index index;
    size_t requests, failures;
    unsigned role : 2; /* an enum heap_role */
    unsigned
        is_in_doubt : 1; /* a stray write has cost the call-site table some block's size or line */
    unsigned errors : 8 * sizeof(unsigned) - 3;
#if !MYMALLOC_LEAN
    byte_count high_water; /* the least limit that would have served every request */
    struct site_table *site_table;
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

INLINE const struct heap_memory *memory_of(const struct mymalloc_heap *heap)
{
    return index_memory(&heap->index);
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

/* The steps that malloc and free are made of. They only say whether something is wrong; src/faults
 * then finds out what. */

/* ---- malloc ---- */

/* Cuts a block for `need` out of a run, at `start`. What is left on each side becomes a hole.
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

/* ---- free ---- */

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

/* Keeps a block from being used again, for a while. */
INTERNAL_INLINE void heap_hold(struct mymalloc_heap *heap, size_t start);

/* ---- realloc ---- */

/* Merges a live block into `room`, the runs around it, and cuts it out again at `start`, with its
 * contents and a new size. Returns its payload. */
INTERNAL unsigned char *heap_resize(struct mymalloc_heap *heap, const struct block *old,
                                    struct extent room, size_t start, size_t size,
                                    struct call_site site);

/* Whether sanitizers are told of its blocks. An owned heap has no end at which to undo that. */
INTERNAL_INLINE bool heap_is_watched(const struct mymalloc_heap *heap);

/* Chooses the run that a request takes: the lowest that fits, or with MYMALLOC_BEST_FIT the smallest. */

/* For `align`: no more than the block gets anyway. */
enum { USUAL_ALIGNMENT = 0 };

/* Fills in `*run`, and returns where in it the block should start. If nothing fits the run is empty,
 * and lies at the limit unless a damaged header stopped the search. It may empty the quick lists. */
INTERNAL_INLINE size_t fit_find(struct mymalloc_heap *heap, size_t need, size_t align,
                                struct extent *run);

/* `align`, a power of two, or USUAL_ALIGNMENT if a block of this size has that anyway. */
INTERNAL size_t fit_alignment(size_t size, size_t align);

/* Padding is a block's capacity beyond the size that was asked for. Each of its bytes holds 0x80 plus
 * its length. That gives the exact size, and shows an overrun, with no extra memory.
 *
 *     malloc(10), capacity 13:    | header | 10 bytes | 83 83 83 |
 *
 * With MYMALLOC_LEAN a block has no padding: all of its capacity is the client's, and no overrun is
 * looked for.
 */

/* Rounding leaves at most 15 bytes, and a rest too small to split off 3 more. */
enum { MOST_PADDING = 18 };

/* The bytes of a block that its client may use. */
INTERNAL_INLINE size_t padding_usable_size(struct extent block, size_t size);

/* Fills a block's padding, and returns what to add to its use byte. Unless the block has contents, this
 * may write over its payload and its header. */
INTERNAL_INLINE unsigned padding_write(struct mymalloc_heap *heap, struct extent block, size_t size,
                                       bool has_contents);

/* Whether nothing has written past a live block: onto its padding or, if it has none, onto what comes
 * next. If so, its size is filled in. `is_ours` says that no other thread can be using the block. */
INTERNAL_INLINE bool padding_check(const struct mymalloc_heap *heap, struct block *block,
                                   bool is_ours);

/* ---- For a block whose use byte says that it has padding, which may be damaged ---- */

/* The padding's length, or 0 if that has been erased. */
INTERNAL size_t padding_length(const struct mymalloc_heap *heap, struct extent block);

/* Whether its last two bytes are alike. One alone may be a stray byte that looks like a length. */
INTERNAL bool padding_ends_agree(const struct mymalloc_heap *heap, struct extent block);

/* Whether some byte still says that the padding starts with it, as no overrun would leave it. */
INTERNAL bool padding_has_first_byte(const struct mymalloc_heap *heap, struct extent block);

/* Whether something has written onto what follows the block that ends at `end`. */
INTERNAL_INLINE bool padding_is_run_past(const struct mymalloc_heap *heap, size_t end);

/* The call-site table: which line allocated each live block, and the running totals.
 *
 * A small hash table holds the lines, which are called sites, and a block's use byte holds its site's
 * slot as an even code. A slot counts its live blocks. So a use byte whose slot has none is damaged,
 * and a slot with none can be given to another line.
 *
 * Callers with no line can be many, so they leave every fourth slot alone. One that finds no other
 * shares a site with all who called the same function.
 *
 * A block that is meant to outlive the program is "kept", and has a site of its own for that.
 *
 * With MYMALLOC_LEAN, sites_lean.c takes the place of call-site table.c. It keeps nothing: a use byte says only
 * whether the block is kept.
 */

/* A number that goes up and down, and the most that it has been. */
struct gauge {
    byte_count peak, below_peak;
};

struct site_slot {
    const char *file;
    int line;          /* ~line if its blocks are kept */
    byte_count blocks; /* how many are live */
};

/* Slot 0 is for blocks whose line is not known, and the lines' slots follow it. A main heap has one
 * more at the end, for kept blocks whose line is not known. */
struct site_table {
    struct gauge spans, sizes; /* of the live blocks */
    unsigned char lines, slots;
    struct site_slot sites[];
};

enum { MOST_CALL_SITES = 124 };

#define SITE_TABLE_BYTES(lines, is_owned) \
    (MYMALLOC_LEAN                        \
         ? 0                              \
         : sizeof(struct site_table) + ((lines) + 2 - (is_owned)) * sizeof(struct site_slot))

/* Gives a heap a call-site table in SITE_TABLE_BYTES of zeroed memory, or gives a bank its main heap's. */
INTERNAL void sites_open(struct mymalloc_heap *heap, void *memory, unsigned lines);
INTERNAL void sites_share(struct mymalloc_heap *heap, struct mymalloc_heap *bank);

/* Forgets every block, and the peaks. */
INTERNAL void sites_clear(struct mymalloc_heap *heap);

/* ---- Blocks ---- */

/* Counts a new block, and returns the code for its use byte. */
INTERNAL_INLINE unsigned sites_enter(struct mymalloc_heap *heap, struct extent block, size_t size,
                                     struct call_site site);
INTERNAL_INLINE void sites_leave(struct mymalloc_heap *heap, const struct block *block);

/* Notes that a request needs the heap to reach as far as `end`. */
INTERNAL_INLINE void sites_raise_high_water(struct mymalloc_heap *heap, size_t end);

/* Adds to the bytes that count as requested, without raising their peak. */
INTERNAL void sites_adjust(struct mymalloc_heap *heap, ptrdiff_t bytes);

/* Whether some live block has this use byte's code. */
INTERNAL_INLINE bool sites_is_live(const struct mymalloc_heap *heap, unsigned use);

/* A code for a live block whose own is lost. It may have been kept, so from now on it is. */
INTERNAL unsigned sites_adopt(struct mymalloc_heap *heap);

/* ---- For a use byte that is live ---- */

/* Where its block was allocated. The file is NULL if that is not known. It may be packed, or a name
 * that dlclose has taken away: see place.h. */
INTERNAL_INLINE struct call_site sites_origin(const struct mymalloc_heap *heap, unsigned use);

INTERNAL bool sites_is_kept(const struct mymalloc_heap *heap, unsigned use);

/* Moves one block to the kept twin of its site, and returns that code. Not for an owned heap. */
INTERNAL unsigned sites_keep(struct mymalloc_heap *heap, unsigned use);

/* Keeps the blocks of every known site, without a write to any. False if others are left. */
INTERNAL bool sites_keep_sites(struct mymalloc_heap *heap);

/* ---- Totals, for a heap and its banks ---- */

struct live_totals {
    size_t blocks, bytes, spans;
};

/* False if the call-site table can't say. */
INTERNAL bool sites_totals(const struct mymalloc_heap *heap, struct live_totals *totals);

/* free_bytes and least_free, as far as the call-site table knows. They need no lock. Not in a lean build. */
#if !MYMALLOC_LEAN
INTERNAL size_t sites_free_bytes(const struct mymalloc_heap *heap);
INTERNAL size_t sites_least_free(const struct mymalloc_heap *heap);
#endif

/* Fills in peak_bytes, least_free and heap_needed, given live_bytes; or leaves them. */
INTERNAL void sites_peaks(const struct mymalloc_heap *heap, struct mymalloc_stats *stats);
INTERNAL void sites_reset_peaks(struct mymalloc_heap *heap);

/* The index can give a damaged header its size back, but not its use byte. For that, a main heap keeps
 * one parity byte for each stretch of PARITY_STRETCH bytes: the exclusive-or of the use bytes of the
 * live blocks that start there. Any one of them can then be worked out from the others.
 *
 * It is left out where there is no index, or no lines to lose.
 */

enum { PARITY_STRETCH = (int)WORD_BITS * GRAIN };

#define PARITY_BYTES(size) (MYMALLOC_LEAN ? 0 : ENGINE_WORDS(size, true))

/* Gives a main heap its PARITY_BYTES of zeroed memory. */
INTERNAL void parity_open(struct mymalloc_heap *heap, unsigned char *memory);
INTERNAL void parity_clear(struct mymalloc_heap *heap);

/* Adds a use byte to its parity, or takes it out again. */
INTERNAL_INLINE void parity_flip(struct mymalloc_heap *heap, size_t start, unsigned use);

/* No block has started from here on. It is 0 for a heap with no parity. */
INTERNAL size_t parity_end(const struct mymalloc_heap *heap);

/* The parity of the stretch that holds `start`, which is before that end. */
INTERNAL unsigned parity_at(const struct mymalloc_heap *heap, size_t start);

/* Quick lists: with MYMALLOC_QUICK, a freed small block is held for the next request of its span.
 * Without the flag the lists take no block, and are always empty.
 *
 * A block's link lies in its payload, where a stale write can reach it, so every link is proved before
 * it is followed. A list with a bad link is dropped. Its blocks are still marked as held, and
 * quick_empty() finds them by that.
 */

/* Lists a block that has been taken back. False if no list is for its span. */
INTERNAL_INLINE bool quick_add(struct mymalloc_heap *heap, struct extent block);

/* Takes a block for `need` off its list. False if there is none. */
INTERNAL_INLINE bool quick_take(struct mymalloc_heap *heap, size_t need, struct extent *block);

/* The spans of the listed blocks. */
INTERNAL_INLINE size_t quick_bytes(const struct mymalloc_heap *heap);

/* Whether the lists should be emptied before a request takes these bytes. A request may start in memory that
 * was never used only while they hold at most 4 KiB plus a sixteenth of what lies below. */
INTERNAL_INLINE bool quick_is_hoarding(struct mymalloc_heap *heap, struct extent wanted);

/* Merges the listed blocks, but for any with a damaged header. False if it merged none. */
INTERNAL bool quick_empty(struct mymalloc_heap *heap);

/* Forgets the lists, and what is on them. */
INTERNAL void quick_clear(struct mymalloc_heap *heap);

/* The last blocks to be freed, so that a report can say where a block was allocated and freed. One
 * history can serve many heaps, under the same lock.
 *
 * It also does the work of debug=1. A new block then holds junk. A freed block is filled with other
 * junk, and held for as long as the history remembers it. A write to it shows as a byte that is not
 * that junk.
 *
 * Firmware has a history only with MYMALLOC_DEBUG or MYMALLOC_CHECK_ACCESS, and a lean build writes in it only when debugging.
 */

#define QUARANTINE_LENGTH \
    (MYMALLOC_HOSTED ? 256 : MYMALLOC_DEBUG ? 16 : MYMALLOC_CHECK_ACCESS ? 4 : 0)

struct freed {
    uintptr_t address; /* inverted, or a leak checker would take it for a pointer; 0 if unused */
    const char *origin_file, *freed_file;
    int origin_line, freed_line;
    size_t size;
    struct mymalloc_heap *holder; /* the block's heap while it is held, and otherwise NULL */
};

/* All zero is an empty one. */
struct quarantine {
    bool debug_option;
#if QUARANTINE_LENGTH > 0
    unsigned char next; /* the entry to be written next, which is the oldest */
    size_t held_bytes, most_held;
    struct freed ring[QUARANTINE_LENGTH];
#endif
};

INTERNAL_INLINE bool quarantine_is_debugging(const struct quarantine *quarantine);

/* Says how many bytes the heaps have, whose blocks it may hold. */
INTERNAL void quarantine_set_heap_size(struct quarantine *quarantine, size_t bytes);

/* Forgets every block. */
INTERNAL void quarantine_clear(struct quarantine *quarantine);

/* ---- Each call ---- */

/* When debugging, fills a new block with junk from byte `from` on. */
INTERNAL void quarantine_fill_new(const struct quarantine *quarantine, struct mymalloc_heap *heap,
                                  void *payload, size_t from);

/* Lets old blocks go, so that another can be held. False if one has a fault, to be reported first. */
INTERNAL_INLINE bool quarantine_make_room(struct quarantine *quarantine);

/* Remembers a block that is about to be taken back. There is room. */
INTERNAL_INLINE void quarantine_record(struct quarantine *quarantine,
                                       const struct mymalloc_heap *heap, const struct block *block,
                                       struct call_site site);

/* For that block, once it is taken back. True if the history has seen to it, as it does when debugging. */
INTERNAL_INLINE bool quarantine_hold(struct quarantine *quarantine, struct mymalloc_heap *heap,
                                     struct extent block);

/* ---- Held blocks ---- */

INTERNAL size_t quarantine_held_bytes(const struct quarantine *quarantine);

/* Lets the oldest go, until at most `most` bytes are held. False if it comes to one with a fault. */
INTERNAL bool quarantine_release(struct quarantine *quarantine, size_t most);

/* Looks for a held block that has been written to. If there is one, fills in a report, renews its junk,
 * and returns its heap. An offset of -1 means that the write was to its header, which is left as it is. */
INTERNAL struct mymalloc_heap *quarantine_find_write(struct quarantine *quarantine,
                                                     struct mymalloc_error *error);

/* ---- Reports ---- */

/* Names in a report the newest block that began at `pointer`, or else that covered it or ended at most
 * `beyond` bytes before it. Returns that block's payload, or NULL. */
INTERNAL const void *quarantine_describe(const struct quarantine *quarantine, const void *pointer,
                                         size_t beyond, struct mymalloc_error *error);

/* Sets a heap up, over memory and tables that its caller brings, and empties it again. An empty heap is
 * the magic number and one hole. */

/* Zeroed memory for each table that the build and the heap's role call for. */
struct heap_tables {
    struct index_tables index;
    void *ledger;
    unsigned lines; /* that the call-site table has room for */
    unsigned char *parity;
};

/* `heap` is zeroed but for its role. `bytes` + FIRST_PAYLOAD is aligned, HEADER_TABLE_BYTES come before
 * the `size` bytes, and GUARD after them. A bank must then be given a call-site table by sites_share(). */
INTERNAL void init_heap(struct mymalloc_heap *heap, unsigned char *bytes, size_t size,
                        const struct heap_tables *tables);

/* Every block is gone, and the statistics start again. */
INTERNAL void init_empty(struct mymalloc_heap *heap);

/* ---- A heap whose tables lie before it, in one piece of memory ---- */

/* The bytes that the tables take, the one for wide headers included. */
INTERNAL size_t init_table_bytes(size_t size, enum heap_role role);

/* As init_heap(). `memory` is aligned for a pointer, starts with init_table_bytes() of zeros, and has
 * room after them to align the first payload to `align`, and for the heap and its guard. */
INTERNAL void init_heap_and_tables(struct mymalloc_heap *heap, void *memory, size_t size,
                                   size_t align);

/* Makes a heap, with all of its state, out of memory of any alignment and contents.
 *
 *     | padding | its struct | its tables | padding | the heap's bytes | guard |
 */

/* The memory that a heap of `size` bytes takes, however it is aligned. It grows with `size`. */
INTERNAL size_t init_footprint(size_t size, enum heap_role role);

/* The largest heap that fits in so many bytes, or 0 if none does. */
INTERNAL size_t init_size_in(size_t bytes, enum heap_role role);

/* The least memory for which that gives at least `size`. */
INTERNAL size_t init_memory_for(size_t size, enum heap_role role);

/* `memory` has the footprint of `size`. */
INTERNAL struct mymalloc_heap *init_heap_in(void *memory, size_t size, enum heap_role role);

/* Banks: the further heaps that mymalloc_add_memory gives to plain malloc. To a client, a main heap and
 * its banks are one heap. An owned heap has none. */

/* The heap that malloc tries after this one, or NULL. */
INTERNAL struct mymalloc_heap *banks_next(const struct mymalloc_heap *heap);

/* Whichever of the heap and its banks `pointer` points into; the heap itself if none. */
INTERNAL struct mymalloc_heap *banks_holding(struct mymalloc_heap *heap, const void *pointer);

/* The bytes that blocks can take, in a heap and its banks. */
INTERNAL size_t banks_total(const struct mymalloc_heap *heap);

/* Puts a bank after the last that a main heap has. */
INTERNAL void banks_append(struct mymalloc_heap *heap, struct mymalloc_heap *bank);

/* Reads a heap's blocks one at a time, for code that need not be fast. `start` is always that of a
 * block or a run. Any of them may be damaged. */

/* The block or run at `start`. Without the index it is empty if its header is damaged. */
INTERNAL struct extent blocks_extent(const struct mymalloc_heap *heap, size_t start);

/* Moves `*extent`, which is all zero at first, on to the next block or run. False after the last. */
INTERNAL bool blocks_next(const struct mymalloc_heap *heap, struct extent *extent);

INTERNAL enum state blocks_state(const struct mymalloc_heap *heap, size_t start);

/* The use byte of a live block. USE_FREE for anything else, or if it is damaged. */
INTERNAL unsigned blocks_live_use(const struct mymalloc_heap *heap, size_t start);

/* The size that a live block was asked for with. If damage has erased it, the most that it can be. */
INTERNAL size_t blocks_size(const struct mymalloc_heap *heap, struct extent block);

/* The same for the live block whose payload is at `pointer`, or 0 if there is none. */
INTERNAL size_t blocks_size_at(const struct mymalloc_heap *heap, const void *pointer);

/* Where a live block was allocated. The file is NULL if that is not known. */
INTERNAL struct call_site blocks_origin(const struct mymalloc_heap *heap, size_t start);

/* As mymalloc_walk, for a heap and its banks. With `hide_kept`, kept blocks are given as free. */
INTERNAL bool blocks_walk(struct mymalloc_heap *heap, struct mymalloc_block *block, bool hide_kept);

/* ---- Kept blocks, which are never leaks. Not for an owned heap. ---- */

INTERNAL bool blocks_is_kept(const struct mymalloc_heap *heap, size_t start);
INTERNAL void blocks_keep(struct mymalloc_heap *heap, size_t start);
INTERNAL void blocks_keep_all(struct mymalloc_heap *heap);

/* The statistics of a heap and its banks. Held blocks count as free.
 *
 * The call-site table and the index have the answers ready. The blocks are walked only in a build without one of
 * those, while blocks are held, or once a stray write has put the call-site table in doubt.
 */

struct statistics {
    struct live_totals live;
    size_t free_spans, most_room;
};

INTERNAL void statistics_take(const struct mymalloc_heap *heap, const struct quarantine *quarantine,
                              struct statistics *statistics);

/* heap_needed counts only the heaps' own bytes, and not their state. */
INTERNAL struct mymalloc_stats statistics_for_client(const struct mymalloc_heap *heap,
                                                     const struct quarantine *quarantine);

#endif

/* The runner's allocator. */
#ifndef MYMALLOC_RUN_ALLOC_H
#define MYMALLOC_RUN_ALLOC_H

#include "../os/elf.h"
#include "../os/os.h"
#include "../report/report.h"
#include "../stack/tag.h"

#include "../../src/heap/heap.h"

/* The stretches of address space that blocks lie in, in order of address. An area is either a
 * segment, which holds a heap, or one block that has pages of its own. */

enum protection { CLOSED, READABLE, WRITABLE };

/* The parts of a guarded block's area. See alloc.h. */
enum zone { ZONE_BEFORE, ZONE_PAGES, ZONE_AFTER, ZONES };

struct guarded_block {
    struct range pages; /* that it lies in */
    uintptr_t address;
    size_t size;
    uint32_t tag;              /* see tag.h */
    uint32_t freed_by;         /* a stack */
    uint8_t protection[ZONES]; /* what the program may do in each zone */
    bool is_freed, is_kept;
};

struct area {
    struct range range;
    struct segment *segment; /* or NULL, and then there is a block */
    struct guarded_block block;
};

/* Guards the table and the guarded blocks. It is taken after an arena's lock, never before. */
INTERNAL struct spin *address_map_lock(void);

/* The rest need that lock. A result is good until an area is added or removed. */

/* The lowest area that ends above an address, or NULL. */
INTERNAL struct area *address_map_from(uintptr_t address);

/* The area that holds an address, or NULL. */
INTERNAL struct area *address_map_at(uintptr_t address);

/* Enters a range that has just been mapped, with all else zero. NULL if there is no memory. */
INTERNAL struct area *address_map_add(struct range range);

/* If this is true, the next address_map_add won't fail. */
INTERNAL bool address_map_make_room(void);

/* Forgets an area, and leaves its memory as it is. */
INTERNAL void address_map_remove(struct area *area);

/* ---- Pages. These need no lock. ---- */

/* munmap, for a range that may be empty. */
INTERNAL void unmap_range(struct range range);

/* The lower of ulimit -v and ulimit -d, in bytes; or SIZE_MAX. */
INTERNAL size_t address_space_limit(void);

/* A segment is one of the library's heaps, in a mapping of its own, with its blocks' tags.
 *
 *     | a table of tags | the heap's tables | the heap |
 *
 * A heap can tell only about a hundred lines apart, and each generation of forked children needs a set
 * of its own. So it gets a tag's low 5 bits, as a "line". The other bits go in tables with a byte
 * for every 16 bytes of heap. The first serves 2,048 stacks, and others are mapped as they are needed.
 *
 * The caller holds the lock of the segment's arena, except where a function says that it need not.
 */

enum { TAG_TABLES = 4 };

/* It outlives its mapping, so that a look-up needs no lock. */
struct segment {
    struct linked_heap linked;
    struct range range;
    struct thread_arena *arena;
    struct segment *next; /* in the same arena */
    unsigned char *tags[TAG_TABLES];
    unsigned tag_table_count; /* how many of those there are */
    size_t trim_at;           /* the fall from the peak at which to think of trimming */
    size_t trim_threshold;    /* the least fall that is worth it */
    size_t trimmed_to;        /* the bytes in use at the last trim, or SIZE_MAX */
};

INLINE struct mymalloc_heap *segment_heap(struct segment *segment) { return &segment->linked.heap; }

/* A segment whose heap has exactly `size` bytes, or NULL. */
INTERNAL struct segment *segment_open(struct thread_arena *arena, size_t size);

/* Gives all of its memory back, if it has no live or held block. Says whether it did. */
INTERNAL bool segment_close(struct segment *segment);

/* The segment that holds an address, or NULL. Needs no lock. */
INTERNAL struct segment *segment_at(const void *pointer);

/* ---- Blocks ---- */

/* A block from a quick list, or NULL. */
INTERNAL void *segment_take_listed(struct segment *segment, size_t size, uint32_t tag);

/* Whether a run between its blocks is large enough. */
INTERNAL bool segment_has_hole(struct segment *segment, size_t size);

/* The same for any run, its last included. If quick lists are hoarding the room, they are emptied. */
INTERNAL bool segment_has_room(struct segment *segment, size_t size);

/* As allocator_take. */
INTERNAL void *segment_take(struct segment *segment, size_t size, const struct alignment *align,
                            uint32_t tag);

/* Whether `pointer` is a sound block that can be freed now. Fills in `*block` and `*facts`. */
INTERNAL bool segment_validate(struct segment *segment, struct quarantine *quarantine,
                               const void *pointer, struct block *block, struct block_info *info);

/* For a block that has been validated. The second is as resize_block, within the segment. */
INTERNAL void segment_release(struct segment *segment, struct quarantine *quarantine,
                              const struct block *block, struct block_info info, uint32_t stack);
INTERNAL void *segment_resize(struct segment *segment, struct quarantine *quarantine,
                              const struct block *block, struct block_info old,
                              struct block_info wanted);

/* The tag of the live block at `start`. */
INTERNAL uint32_t segment_tag(struct segment *segment, size_t start);

/* Puts whole stacks in the place of the lines in a report that a heap has filled in. */
INTERNAL void segment_complete(struct mymalloc_error *error);

/* ---- The whole ---- */

INTERNAL struct live_totals segment_totals(struct segment *segment,
                                           const struct quarantine *quarantine);

/* Gives the system the pages of long runs. False if there were none. */
INTERNAL bool segment_trim(struct segment *segment);

/* The same, if three quarters of what was in use have been freed. Quick to find that they have not. */
INTERNAL void segment_trim_if_due(struct segment *segment);

/* Chooses the requests that get a guard. A guard costs a page and some microseconds, so:
 *
 *     a program that is   its first     and from each stack,   but in all no more than
 *     built with -g       2,000         the first 16
 *     not stripped        200           the first 4
 *     stripped                          the first 2            16, and one in 512 requests
 *
 * After those, a stack's requests whose number is a power of two are chosen. Nothing is random, so
 * the same run guards the same blocks. Each arena counts its own stacks, under its own lock.
 */

/* All zero at first. */
struct sample {
    struct tally *tallies; /* one for each stack */
    uint32_t stacks;       /* that there is room for */
    size_t requests, chosen;
};

/* Call it once. Until then nothing is chosen. */
INTERNAL void sample_start(enum program_detail detail);

/* The fast path: counts a request and returns true, if it is plainly not to be chosen. */
INTERNAL bool sample_skips(struct sample *sample, uint32_t stack);

/* Counts a request that sample_skips has not, and says whether it is chosen. */
INTERNAL bool sample_chooses(struct sample *sample, uint32_t stack);

/* An arena is a lock and the segments that it guards. Each thread allocates from an arena of its own, so
 * threads don't wait for each other. Any thread can free a block, by taking the lock of its arena.
 * When a thread ends, its arena goes to the next that starts.
 *
 * Within an arena, the segments act as one heap: a request takes a block from any quick list, or else
 * from the first segment that has room. Segments are added as they are needed, each larger than the last.
 */

enum { ARENA_MOST = 64 }; /* more threads than this share them */

struct thread_arena {
    struct spin lock;
    struct sample sample;
    struct segment *first;
    struct segment
        *listed[QUICK_SPAN / GRAIN + 1]; /* by span: where to look; NULL if none has one */
    struct quarantine quarantine;
    unsigned threads; /* that use it; the library's lock guards this */
};

/* Call it once, first. With `is_shared`, every thread has the same arena. */
INTERNAL void arena_start(bool is_shared, bool is_debugging);

/* This thread's arena. The first is NULL until the second has been called. */
INTERNAL struct thread_arena *arena_own_so_far(void);
INTERNAL struct thread_arena *arena_own(void);

/* The arenas by number, from 0; NULL after the last. One is added only under the library's lock. */
INTERNAL struct thread_arena *arena_at(size_t number);

/* In the child of a fork: the other threads are gone. */
INTERNAL void arena_after_fork(void);

/* ---- The caller holds the arena's lock ---- */

/* A block from the segments that it has, or NULL. `align` is from fit_alignment(). */
INTERNAL void *arena_take(struct thread_arena *arena, size_t size, const struct alignment *align,
                          uint32_t tag);

/* After that has failed: the segment where a damaged header was in the way, or NULL. */
INTERNAL struct segment *arena_find_obstacle(struct thread_arena *arena, size_t size,
                                             const struct alignment *align);

/* Says that a block of the segment has been freed. */
INTERNAL void arena_note_freed(struct segment *segment, const struct block *block);

/* Adds a segment whose heap has exactly `size` bytes, or returns NULL. */
INTERNAL struct segment *arena_add(struct thread_arena *arena, size_t size);

/* Adds a segment with room for at least so many bytes. False if the system has none. */
INTERNAL bool arena_grow(struct thread_arena *arena, size_t least);

/* Closes its empty segments, but for the first. False if it had none. */
INTERNAL bool arena_shrink(struct thread_arena *arena);

/* Blocks with pages of their own: the guarded ones, and the very large.
 *
 *     | unreadable | padding ... | block | padding | unreadable |
 *       ZONE_BEFORE \_________ ZONE_PAGES ________/  ZONE_AFTER
 *
 * The padding holds a pattern, so a write there shows later. An access to an unreadable zone faults
 * at once. A freed block's pages become unreadable too, and keep their addresses for a while.
 *
 * Each function takes the areas' lock. None prints: a fault comes back as an error whose places are
 * stacks. They may change errno.
 */

struct guarded_request {
    size_t size;
    size_t alignment; /* a power of two */
    uint32_t tag;
    bool at_start;    /* of its pages, and not as near to their end as its alignment allows */
    bool is_optional; /* so it gets nothing if that would leave the program short */
};

/* A block of zeros, or NULL. */
INTERNAL void *guarded_allocate(struct guarded_request request);

/* Whether `pointer` is a live block. Sets `*error` if it is not; and if its padding was written,
 * which is then repaired. The kind is left alone if all is well. */
INTERNAL bool guarded_validate(const void *pointer, struct block_info *info,
                               struct mymalloc_error *error);

/* Frees a block. False if it is not a live one. */
INTERNAL bool guarded_release(void *pointer, uint32_t stack);

/* The size of the live block at `pointer`, or 0. */
INTERNAL size_t guarded_size(const void *pointer);

/* Resizes a live block without copying it, and returns where it is now. It may then end up to a page
 * short of the unreadable zone. NULL, and no change, if that can't be done. */
INTERNAL void *guarded_resize(void *pointer, struct block_info wanted);

/* For a caller that holds the lock: repairs one side's padding if it was written, and sets `*error`. */
INTERNAL bool guarded_repair(const struct guarded_block *block, struct mymalloc_error *error);

/* Gives back the address space of all freed blocks. False if there was none. */
INTERNAL bool guarded_forget_freed(void);

/* After an access has faulted at `address`: opens the zone to that kind of access, and says whether
 * it can now be tried again. Sets `*error` the first time for each zone and kind. The outermost pages
 * stay closed, so that a runaway loop never reaches another block. */
INTERNAL bool guarded_admit(uintptr_t address, enum protection wanted,
                            struct mymalloc_error *error);

/* The slow path of a request: counts it, chooses whether it gets a guard, and finds memory for it.
 *
 *     chosen for a guard, or of 16 MiB or more     pages of its own
 *     else, or if there are none to be had          the thread's arena, which grows if need be
 *     else                                          memory is given back, and any arena is tried
 *
 * Under heap= there is only the one heap. Under stats=1 or map= that heap comes first.
 * Call these with no lock held. They may change errno.
 */

enum { REQUESTS_LARGE = 16 << 20 };

struct request {
    size_t size;
    size_t alignment; /* a power of two, or 0 for the usual */
    uint32_t tag;
    bool is_counted, is_guarded;
};

/* Call it once the options are read. */
INTERNAL void requests_start(void);

/* The heap that heap=, stats=1 and map= are about, or NULL. */
INTERNAL struct segment *requests_measured(void);

/* Whether every block so far has been in that heap. */
INTERNAL bool requests_was_all_in_heap(void);

/* Counts a request, unless that has been done. False, after a report, if fail_at refuses it. */
INTERNAL bool requests_admit(struct request *request);

/* Whether a request that has been admitted should have pages of its own. */
INTERNAL bool requests_wants_pages(const struct request *request);

/* A block for a request that has been admitted. NULL, after a report, if there is none. */
INTERNAL void *requests_place(const struct request *request);

/* malloc, free and realloc for any block of the runner's. Each has a fast path, in a heap, and a slow
 * road, where guards are given and faults reported. They change errno only by failing. */

/* Call it once the options are read. */
INTERNAL void alloc_start(void);

/* `alignment` is a power of two, or 0 for the usual. */
INTERNAL void *alloc_malloc(size_t size, size_t alignment, uint32_t tag);

/* A block of zeros, which costs no memory until it is used if it is large. */
INTERNAL void *alloc_calloc(size_t size, uint32_t tag);

/* `pointer` is not NULL in these two. */
INTERNAL void alloc_free(void *pointer, struct free_args args);
INTERNAL void *alloc_realloc(void *pointer, size_t size, uint32_t tag);

/* The size that was requested, or 0 if `pointer` is not a live block. */
INTERNAL size_t alloc_size(const void *pointer);

/* Every live block at once, in whichever segment or on whichever pages it lies. */

struct mymalloc_error;

/* Takes the library's lock, every arena's and the areas'. Until it is dropped, no other thread can
 * allocate or free. */
INTERNAL void live_lock(void);
INTERNAL void live_unlock(void);

/* Whether this thread holds any of those. If a signal finds it so, a heap may be half changed. */
INTERNAL bool live_is_locked_here(void);

/* ---- With the lock held. The first five only read, so a helper process may call them. ---- */

struct live_block {
    uintptr_t address; /* a multiple of 16, except under guard=exact */
    size_t size;
    uint32_t stack; /* or 0 */
    bool kept;      /* it is a parent process's */

    struct segment *segment; /* the walk's own: where it is, */
    size_t offset;           /* where it goes on in that segment, */
    uintptr_t area_end;      /* and where after it */
};

/* Moves a block, which is all zero at first, on to the next by address. False after the last. */
INTERNAL bool live_next(struct live_block *block);

struct live_sums {
    size_t blocks, bytes;                 /* of all, as requested */
    size_t heaps, heap_bytes, spans;      /* the heaps, and how much of them the blocks take */
    size_t guarded_blocks, guarded_bytes; /* the other blocks, and their pages */
};
INTERNAL struct live_sums live_sum_up(void);
INTERNAL size_t live_count(void);

/* The size of the live block that starts at an address. */
INTERNAL size_t live_size_at(uintptr_t address);

/* The lowest mapping for blocks, or for their tables, that ends above `from`. Empty if there is none. */
INTERNAL struct range live_own_range(uintptr_t from);

/* In the child of a fork: every block so far is the parent's, and no leak of the child's. */
INTERNAL void live_keep_all(void);

/* Finds the next stray write from `*from` on, which is 0 at first, repairs it, and moves `*from` on.
 * False if there is none left. `*error` is zeroed before. */
INTERNAL bool live_find_damage(uintptr_t *from, struct mymalloc_error *error);

/* What stats=1 and map= show, and glibc's functions that ask about the heap: mallinfo, mallinfo2,
 * malloc_stats and malloc_trim. Call these with no lock held. */

/* Tells the library what map= is to draw. Call it once the measured heap is open. */
INTERNAL void stats_start(void);

/* Prints stats=1's table. */
INTERNAL void stats_print(void);

#endif

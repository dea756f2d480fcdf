/* The runner's allocator. A block lies either in a segment, which is a heap that many share, or in a
 * slot, which is pages of its own between closed ones.
 *
 *     alloc.c          malloc, free and realloc, and the choice of where a block goes
 *     sample.c         which requests get a guard
 *     arena.c          each thread's segments
 *     slots.c          the slots' memory: the pool, the mappings and the quarantine
 *     guard_pages.c    the checks on a block in a slot
 *     address_map.c    from an address to its segment or its slot
 *     walk.c           every live block at once, and the statistics
 */
#ifndef MYMALLOC_RUN_ALLOC_H
#define MYMALLOC_RUN_ALLOC_H

#include "../os/elf.h"
#include "../os/process.h"
#include "../report/report.h"

#include "../../src/tool.h"

#include <unistd.h>

/* ================ For intercept/ and leaks/ ================ */

/* Sets the allocator up. Call it once the options are read. */
INTERNAL void alloc_start(void);

/* ---- malloc, free and realloc. They change errno only by failing. ---- */

/* `alignment` is a power of two, or 0 for the usual. */
INTERNAL void *alloc_malloc(size_t size, size_t alignment, uint32_t tag);
INTERNAL void *alloc_calloc(size_t size, uint32_t tag);

/* `pointer` is not NULL in these three. alloc_size returns 0 unless it is a live block. */
INTERNAL void alloc_free(void *pointer, struct free_args args);
INTERNAL void *alloc_realloc(void *pointer, size_t size, uint32_t tag);
INTERNAL size_t alloc_size(const void *pointer);

/* ---- Bad reads and writes of guarded blocks ----
 *
 * These fill in `*fault` only the first time for each side of a block and kind of access. They print
 * nothing, and may change errno.
 */

enum protection { CLOSED, READABLE, WRITABLE };

/* Opens the pages at which an access has faulted. Returns whether it can now be tried again. */
INTERNAL bool guarded_admit(uintptr_t address, enum protection access, struct fault *fault);

/* The kernel raises no signal at a guard, so these two go round a system call. If `buffer` starts in a
 * slot but is not all within a live block, the first opens the slot and returns true. Otherwise it takes
 * no lock. The second closes the slot again, given the part of the buffer that the call really used. */
INTERNAL bool guarded_begin_transfer(struct range buffer);
INTERNAL void guarded_end_transfer(struct range used, enum protection access, struct fault *fault);

/* ---- Every live block at once ---- */

/* Takes every lock. Until they are dropped, no other thread can allocate or free. */
INTERNAL void live_lock(void);
INTERNAL void live_unlock(void);

/* Whether this thread holds any of those locks. If a signal finds it so, a heap may be half changed. */
INTERNAL bool live_is_locked_here(void);

/* The next four need the locks. They only read, so a helper process may call them. */

struct live_block {
    uintptr_t address; /* a multiple of 16, except under guard=exact */
    size_t size;
    uint32_t stack; /* or 0 */
    bool kept;      /* it is a parent process's */

    const struct map_entry *mapping; /* the walk's own: the mapping that it is in, */
    size_t slot;                     /* and the next slot there, */
    struct tool_block inside;        /* or its place in that heap */
};

/* Moves `*block`, which is all zero at first, on to the next by address. False after the last. */
INTERNAL bool live_next(struct live_block *block);
INTERNAL size_t live_count(void);

/* Returns the size of the live block that starts at an address. */
INTERNAL size_t live_size_at(uintptr_t address);

/* Returns the lowest mapping of blocks, or of their tables, that ends above `from`; or an empty range. */
INTERNAL struct range live_own_range(uintptr_t from);

/* For the child of a fork, with the locks held: every block so far is the parent's, and no leak. */
INTERNAL void alloc_after_fork(void);

/* ---- As the process ends, with no lock held ---- */

/* Reports the stray writes that no call has found, and any blocks that guard=all could not guard. */
INTERNAL void live_report_damage(void);

/* Tells the library what map= is to draw. Call it after alloc_start. */
INTERNAL void stats_start(void);

/* Prints the table for stats=1. */
INTERNAL void stats_print(void);

/* ================ For this folder only ================ */

INLINE size_t bytes_of_pages(size_t pages) { return pages * (size_t)getpagesize(); }
INLINE size_t whole_pages(size_t bytes) { return range_round_up(bytes, bytes_of_pages(1)); }

INLINE struct range pages_around(struct range bytes)
{
    return (struct range){range_round_down(bytes.start, bytes_of_pages(1)), whole_pages(bytes.end)};
}

/* ---- alloc.c ---- */

/* A large block always gets a slot, and is large from a threshold on. As in glibc, that rises past each
 * large block that is freed, so a program that asks for one size again and again reuses its pages. */
enum { LEAST_LARGE = 128 << 10, ALWAYS_LARGE = 32 << 20 };

/* What has become of the requests so far. */
struct alloc_record {
    struct segment *measured; /* the heap that heap=, stats=1 and map= are about, or NULL */
    _Atomic size_t left_out;  /* blocks that were not put in that heap */
    _Atomic size_t unguarded; /* blocks that were chosen for a guard, but could not have one */
};
INTERNAL const struct alloc_record *alloc_record(void);

/* ---- address_map.c ---- */

/* A mapping belongs either to a segment, or to slots. */
struct map_entry {
    struct range range;
    struct segment *segment; /* or NULL */
    struct slot *slots;      /* or NULL */
    size_t slot_count;       /* they share the range equally */
};

/* Returns the lock of the map and of all slots. Take it after an arena's, never before. */
INTERNAL struct spin *address_map_lock(void);

/* The next four need that lock. An entry stays where it is until one is added or removed. */

/* These return the lowest entry that ends above an address, and the entry that holds one; or NULL. */
INTERNAL const struct map_entry *address_map_from(uintptr_t address);
INTERNAL const struct map_entry *address_map_at(uintptr_t address);

/* Enters a new mapping. If there is no memory for that, unmaps it and returns false. It can't fail
 * straight after an entry has been removed. */
INTERNAL bool address_map_add(struct map_entry entry);

/* Forgets the entry that holds an address, and leaves its memory as it is. */
INTERNAL void address_map_remove(uintptr_t address);

/* Copies the entry that holds an address. False if there is none, or if the map is being changed. */
INTERNAL bool address_map_peek(uintptr_t address, struct map_entry *entry);

/* Calls munmap, unless the range is empty. */
INTERNAL void unmap_range(struct range range);

/* Gives the system the whole pages within some memory. */
INTERNAL void discard_pages(const void *memory, size_t size);

/* Returns the lower of ulimit -v and ulimit -d, in bytes; or SIZE_MAX. */
INTERNAL size_t address_space_limit(void);

/* ---- sample.c. Each arena counts its own requests, under its own lock. ---- */

/* All zero at first. */
struct sample {
    struct tally *tallies; /* one for each stack */
    uint32_t stacks;       /* that there is room for */
    size_t requests, chosen;
};

/* Starts choosing: a sample that suits the program, or else every request. Until then none is chosen. */
INTERNAL void sample_start(enum program_detail detail, bool chooses_all);

/* The fast path: counts a request and returns true, if it is plainly not to be chosen. */
INTERNAL bool sample_skips(struct sample *sample, uint32_t stack);

/* Counts a request that sample_skips has not, and returns whether it is chosen. */
INTERNAL bool sample_chooses(struct sample *sample, uint32_t stack, size_t size);

/* ---- arena.c ---- */

/* The record outlives the mapping, so that segment_at needs no lock. */
struct segment {
    struct range range;
    struct tool_heap *heap;
    struct arena *arena;
    struct segment *next; /* in the same arena */
    size_t size;          /* of the heap */
    uintptr_t fresh_from; /* no block has reached this address, so from here on all is zero */
    size_t trim_at; /* the fall from the peak at which to think of trimming; SIZE_MAX for never */
    size_t trim_threshold; /* the least fall that is worth a trim */
    size_t trimmed_to;     /* the bytes in use at the last trim, or SIZE_MAX */
};

struct arena {
    struct spin lock;
    struct sample sample;
    struct segment *first;
    struct segment *listed[TOOL_SIZE_CLASSES]; /* where a quick list may have a block, or NULL */
    unsigned threads;                          /* that use it; the library's lock guards this */
    struct arena *_Atomic next;                /* one is added only under that lock */
};

INTERNAL void arena_start(void);
INTERNAL struct arena *arena_first(void);

/* Both return this thread's arena. The first returns NULL until the second has been called. */
INTERNAL struct arena *arena_own_so_far(void);
INTERNAL struct arena *arena_own(void);

/* Tells the child of a fork that the other threads are gone. */
INTERNAL void arena_after_fork(void);

/* Unmaps the empty segments, but for each arena's first. */
INTERNAL void arena_give_back(void);

/* Returns the segment that holds an address, or NULL. */
INTERNAL struct segment *segment_at(const void *pointer);

/* The rest need the arena's lock. */

/* What arena_take may have to add. It leaves a member as it was if it has nothing to say. */
struct outcome {
    size_t dirty;             /* the bytes at the block's start that may not be zero */
    struct segment *obstacle; /* where a damaged header was in the way */
};

/* Returns a block from the arena's segments, or NULL. `alignment` is a power of two, or 0. */
INTERNAL void *arena_take(struct arena *arena, struct block_info wanted, size_t alignment,
                          struct outcome *outcome);

/* Adds a segment whose heap has exactly `size` bytes, or returns NULL. */
INTERNAL struct segment *arena_add(struct arena *arena, size_t size);

/* Adds a segment with room for at least so many bytes. Returns false if the system has none. */
INTERNAL bool arena_grow(struct arena *arena, size_t least);

/* These call tool_free and tool_resize. The first trims the segment once most of it is free. */
INTERNAL void segment_free(struct segment *segment, const struct tool_block *block, uint32_t tag);
INTERNAL void *segment_resize(struct segment *segment, const struct tool_block *block,
                              struct block_info wanted);

/* Fills in the stacks of a fault whose error a heap has filled in. */
INTERNAL void segment_name_stacks(struct fault *fault);

/* Returns the stack in a heap block's tag. A stray write can leave a number that no stack has. */
INTERNAL uint32_t segment_stack_in(uint32_t tag);

/* ---- slots.c. Any of these may change errno. ----
 *
 *     | guard pages | padding ... | block | padding | guard pages |
 *       ZONE_BEFORE \__________ ZONE_PAGES _________/ ZONE_AFTER
 */

enum zone { ZONE_BEFORE, ZONE_PAGES, ZONE_AFTER, ZONES };
enum slot_state { SLOT_UNUSED, SLOT_LIVE, SLOT_FREED };

struct slot {
    struct range range; /* all three zones */
    struct slot *next;  /* in quarantine, or among the idle */
    bool is_pooled;
    bool has_guard_markers, has_page_marker;

    /* The rest describe the last block that it held. */
    bool takes_mappings;
    uint8_t state;             /* an enum slot_state */
    uint8_t protection[ZONES]; /* a zone is opened once an access to it has been reported */
    bool is_page_aligned; /* by request, so the program may protect its pages, padding and all */
    bool is_kept;         /* it is a parent process's */
    struct range block;
    uint32_t tag, freed_by;
};

INTERNAL void slots_start(void);

/* Whether slots have most of the mappings that they may have. */
INTERNAL bool slots_are_scarce(void);

/* Unmaps the quarantine, and the parts of the pool with no live block. */
INTERNAL void slots_give_back(void);

/* Returns the slot of a mapping that holds an address; or NULL, also if that has never had a block. */
INTERNAL struct slot *slot_in(const struct map_entry *entry, uintptr_t address);

/* The rest need the address map's lock. */

/* Returns a live slot with open pages for a block, or NULL. `alignment` is a power of two, or 0. */
INTERNAL struct slot *slot_take(size_t size, size_t alignment);

/* Closes a live slot, and puts it in quarantine. */
INTERNAL void slot_free(struct slot *slot, uint32_t stack);

/* Resizes a live slot's block without copying it, though its pages may move. It may then end up to a
 * page short of its guard. Returns false if that can't be done. */
INTERNAL bool slot_resize(struct slot *slot, size_t size, uint32_t stack);

/* Opens or closes a zone, and returns the pages that now have that protection. A slot's outermost pages
 * are never opened, so that a runaway loop doesn't reach another block. */
INTERNAL struct range slot_protect(struct slot *slot, enum zone zone, enum protection protection);

/* For the child of a fork: marks a live slot as the parent's. */
INTERNAL void slot_inherit(struct slot *slot);

/* ---- guard_pages.c. All but the last take the address map's lock. ---- */

/* Returns a new block in a slot, or NULL. Sets `*dirty` to 0 if it lies in pages that are new. */
INTERNAL void *guarded_allocate(struct block_info wanted, size_t alignment, size_t *dirty);

/* Whether `pointer` is a live block. Fills in `*fault` if it is not, or if its padding was written. */
INTERNAL bool guarded_validate(const void *pointer, struct block_info *info, struct fault *fault);

/* If `pointer` is not a live block, these return false, 0 and NULL. The third calls slot_resize. */
INTERNAL bool guarded_free(const void *pointer, uint32_t stack);
INTERNAL size_t guarded_size(const void *pointer);
INTERNAL void *guarded_resize(const void *pointer, struct block_info wanted);

/* If a live block's padding was written, repairs one side of it and fills in `*fault`. */
INTERNAL bool guarded_find_damage(const struct slot *slot, struct fault *fault);

#endif

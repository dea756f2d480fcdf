/* All that mymalloc-run and the ports may use of the library, beside mymalloc.h. A tool includes
 * mymalloc.c, and this header for the names. mymalloc-run includes tool.c too. */
#ifndef MYMALLOC_TOOL_H
#define MYMALLOC_TOOL_H

#include "../mymalloc.h"
#include "port.h"

/* These are shared as they are: the malloc family, the platform, the lock, the options and text. */
#include "libc/family.h"
#include "platform/bits.h"
#include "platform/compiler.h"
#include "platform/config.h"
#include "platform/libc.h"
#include "platform/lock.h"
#include "platform/os.h"
#include "report/messages.h"
#include "report/options.h"
#include "report/options_in_force.h"
#include "report/report.h"
#include "report/text.h"

#if MYMALLOC_TOOL

/* ---- For mymalloc-run: heaps in memory that the tool has mapped ----
 *
 * A block has a 32-bit tag in place of a file and line, and the tool says what a tag means. Small
 * tags take less memory. Nothing here locks or prints. Heaps that share a quarantine must share a
 * lock, which the caller holds.
 */

struct tool_heap;

/* Every block is aligned to this. */
enum { TOOL_ALIGNMENT = 16 };

/* The tool defines this hook. It returns `size` more bytes of zeros for the tags of the heap that
 * starts at `heap`, or NULL. */
INTERNAL void *tool_needs_memory(const struct tool_heap *heap, size_t size);

/* Makes a heap of exactly `size` bytes in tool_heap_bytes() of zeros, which start a page. Its first
 * block starts a page too, so that aligned blocks lie the same way in every run.
 *
 * It shares the quarantine of `first`, or has its own if that is NULL. A quarantine remembers the last
 * blocks to be freed. Unless `debug_size` is 0, it also holds them back, up to a share of that size. */
INTERNAL size_t tool_heap_bytes(size_t size, size_t page);
INTERNAL struct tool_heap *tool_open(void *memory, size_t size, size_t page,
                                     const struct tool_heap *first, size_t debug_size);

/* ---- Allocate, validate, free and resize ---- */

struct tool_block {
    void *payload;
    size_t size; /* as requested */
    uint32_t tag;
    bool is_kept; /* set only by tool_next_block */

    size_t start, end; /* these three are the library's own */
    unsigned use;
};

/* The tag of a block whose own was lost to a stray write. */
#define TOOL_LOST_TAG UINT32_C(0x7E000003)

/* Small sizes share quick lists by class. Returns 0 for a size that has no list. */
enum { TOOL_SIZE_CLASSES = 18 };
INTERNAL size_t tool_size_class(size_t size);

/* Returns a block from a quick list, or NULL. */
INTERNAL void *tool_reuse(struct tool_heap *heap, size_t size, uint32_t tag);

/* Whether a block of this size fits between the heap's blocks. */
INTERNAL bool tool_has_hole(const struct tool_heap *heap, size_t size);

/* Returns a new block, or NULL. `alignment` is a power of two, or 0 for the usual. The block's last
 * TOOL_ALIGNMENT bytes may be written to, and so may twice as many after it. Sets `*is_obstructed` if it
 * fails because of a damaged header, and not for want of room. */
INTERNAL void *tool_allocate(struct tool_heap *heap, size_t size, size_t alignment, uint32_t tag,
                             bool *is_obstructed);

/* Whether `pointer` is an undamaged live block that can be freed now. Fills in `*block`. */
INTERNAL bool tool_validate(struct tool_heap *heap, const void *pointer, struct tool_block *block);

/* The next three take a block that has just been validated. A tag is that of the call. */

/* Returns how many bytes realloc must keep. A stray write can make some of them look like padding. */
INTERNAL size_t tool_contents(const struct tool_heap *heap, const struct tool_block *block);

/* Returns how far the bytes that blocks take have now fallen from their peak since the last trim. */
INTERNAL size_t tool_free(struct tool_heap *heap, const struct tool_block *block, uint32_t tag);

/* Resizes a block within its heap. If it returns NULL, the block is as it was. */
INTERNAL void *tool_resize(struct tool_heap *heap, const struct tool_block *block, size_t size,
                           uint32_t tag);

/* ---- Explain a failure ----
 *
 * Each function with an `error` fills it in, with a kind of 0 if there is nothing to report, and
 * repairs what it can. The first two return true if the call is worth another try.
 */

/* Says why tool_validate or tool_allocate failed. */
INTERNAL bool tool_explain_pointer(struct tool_heap *heap, const void *pointer,
                                   struct mymalloc_error *error);
INTERNAL bool tool_explain_request(struct tool_heap *heap, size_t size, size_t alignment,
                                   struct mymalloc_error *error);

/* Looks for a stray write in the blocks that reach from address `*from` up to `end`, and moves `*from`
 * on. Returns false if there is none left. */
INTERNAL bool tool_find_damage(struct tool_heap *heap, uintptr_t *from, uintptr_t end,
                               struct mymalloc_error *error);

/* Looks for a write to a block that the heap's quarantine holds. Returns false if there is none left. */
INTERNAL bool tool_find_stale_write(struct tool_heap *heap, struct mymalloc_error *error);

/* Returns the tags that an error mentions, or 0 for each that it doesn't. `heap` holds error->block. */
struct tool_tags {
    uint32_t allocated, freed, next_allocated;
};
INTERNAL struct tool_tags tool_tags_in(const struct tool_heap *heap,
                                       const struct mymalloc_error *error);

/* ---- Walk and measure. These only read. ---- */

/* Moves `*block`, which is all zero at first, on to the next live block. False after the last. */
INTERNAL bool tool_next_block(const struct tool_heap *heap, struct tool_block *block);

/* Does what mymalloc_walk does, and gives the block's tag in place of its file and line. */
INTERNAL bool tool_walk(struct tool_heap *heap, struct mymalloc_block *block, uint32_t *tag);

/* Returns the requested size of the live block at `pointer`, or 0 if there is none. */
INTERNAL size_t tool_size(const struct tool_heap *heap, const void *pointer);

/* Returns how many blocks are live, the bytes requested for them, and the bytes that they take. */
struct tool_totals {
    size_t blocks, requested, taken;
};
INTERNAL struct tool_totals tool_totals(const struct tool_heap *heap);
INTERNAL struct mymalloc_stats tool_stats(const struct tool_heap *heap);

/* ---- The whole heap ---- */

/* Marks every live block as kept. It seldom writes to one, so a forked child still shares them. */
INTERNAL void tool_keep_all(struct tool_heap *heap);

/* Merges every freed block, those in quarantine too, and returns whether the heap is then empty. */
INTERNAL bool tool_drain(struct tool_heap *heap);

/* Calls `discard` on the memory of each hole of at least `least` bytes, which may then be set to
 * zero. Returns false if there was none. */
INTERNAL bool tool_trim(struct tool_heap *heap, size_t least,
                        void (*discard)(const void *memory, size_t size));

#endif
#endif

/* Call sites: which line allocated each live block.
 *
 * A small hash table holds the lines, and a block's use byte holds its slot as an even code. A slot
 * counts its live blocks. So a use byte whose slot has none is damaged, and a slot with none can be
 * given to another line.
 *
 * A block that is meant to outlive the program is "kept". Its site has ~line in place of the line.
 */
#ifndef MYMALLOC_SITES_H
#define MYMALLOC_SITES_H

#include "../heap/banks.h"
#include "file_names.h"

/* Slot 0 is for blocks whose line is not known, and the lines' slots follow it. The main heap has one
 * more, for kept blocks whose line is not known. Lean builds have those two codes and no table. */
enum { UNKNOWN_SLOT = 0, KEPT_SLOT = MYMALLOC_LEAN ? 1 : MAIN_LINES + 1 };

static struct site main_sites[KEPT_SLOT + 1];

INLINE unsigned code_of(size_t slot) { return 2 * (unsigned)slot + 2; }
INLINE size_t slot_of(unsigned use) { return (size_t)(use / 2) - 1; }

INLINE struct site *sites_of(struct mymalloc_heap *heap)
{
    return !WANTS_SMALL_CODE && IS_KNOWN(heap == &main_heap) ? main_sites : totals_of(heap)->sites;
}

INLINE size_t last_slot(struct mymalloc_heap *heap)
{
    return IS_KNOWN(heap == &main_heap) ? (unsigned)KEPT_SLOT
                                        : totals_of(heap)->most_lines + serves_malloc(heap);
}

INLINE struct site *site_of(struct mymalloc_heap *heap, unsigned use)
{
    return &sites_of(heap)[slot_of(use)];
}

/* Whether some live block has this use byte's code. */
INLINE bool is_live_use(struct mymalloc_heap *heap, unsigned use)
{
    if (MYMALLOC_LEAN) return use == code_of(UNKNOWN_SLOT) || use == code_of(KEPT_SLOT);
    return slot_of(use) <= last_slot(heap) && site_of(heap, use)->blocks != 0;
}

/* Where the search for a line starts. Multiplying by 157 keeps neighbouring lines apart. */
INLINE size_t home_slot(struct mymalloc_heap *heap, int line)
{
    const unsigned lines =
        IS_KNOWN(heap == &main_heap) ? (unsigned)MAIN_LINES : totals_of(heap)->most_lines;
    return 1 + (157 * (unsigned)line % 256 * lines / 256);
}

/* The slot that has this line, else the first with no live blocks, else `otherwise`. A slot is never
 * emptied once it is used, so the search can end at an empty one. */
RARE size_t find_slot(struct mymalloc_heap *heap, const char *file, int line, size_t otherwise)
{
    struct site *sites = sites_of(heap);
    size_t slot = home_slot(heap, line < 0 ? ~line : line), spare = otherwise;
    if (file == NULL) return otherwise;
    for (size_t left = totals_of(heap)->most_lines; left > 0; left--) {
        if (sites[slot].line == line && sites[slot].file == file) return slot;
        if (sites[slot].blocks == 0 && spare == otherwise) spare = slot;
        if (sites[slot].file == NULL) break;
        slot = slot < totals_of(heap)->most_lines ? slot + 1 : 1;
    }
    if (spare == otherwise) return otherwise;
    if (line >= 0) remember_name(file);
    sites[spare].file = file;
    sites[spare].line = line;
    return spare;
}

/* Counts a new block from this line, and returns its code. */
INLINE unsigned join_site(struct mymalloc_heap *heap, const char *file, int line)
{
    if (MYMALLOC_LEAN) return code_of(UNKNOWN_SLOT);
    struct site *sites = sites_of(heap);
    size_t slot = home_slot(heap, line);
    if (WANTS_SMALL_CODE || UNLIKELY(sites[slot].line != line || sites[slot].file != file))
        slot = find_slot(heap, file, LARGER(line, 0), UNKNOWN_SLOT);
    sites[slot].blocks++;
    return code_of(slot);
}

INLINE void leave_site(struct mymalloc_heap *heap, unsigned use)
{
    if (!MYMALLOC_LEAN) site_of(heap, use)->blocks--;
}

/* ---- For a use byte that has passed is_live_use() ---- */

static inline bool is_kept(struct mymalloc_heap *heap, unsigned use)
{
    if (slot_of(use) == KEPT_SLOT && serves_malloc(heap)) return true;
    return !MYMALLOC_LEAN && site_of(heap, use)->line < 0;
}

/* A site's place, as reports give it. The file is NULL if it is not known. */
static inline struct place place_of_site(const char *file, int line)
{
    return place_of(recall_name(file), line < 0 ? ~line : line);
}

/* `use` may also be FREE, for none. */
static inline struct place origin_of(struct mymalloc_heap *heap, size_t start, unsigned use)
{
    if (MYMALLOC_LEAN || use == FREE) return (void)start, place_of(NULL, 0);
    const struct place place = place_of_site(site_of(heap, use)->file, site_of(heap, use)->line);
    return place_of(place.file, HOOK_RECALL_SITE(payload_at(heap, start), place.line));
}

#endif

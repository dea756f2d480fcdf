/* The last blocks to be freed, so that a report can say where a block was allocated and freed. */
#ifndef MYMALLOC_HISTORY_H
#define MYMALLOC_HISTORY_H

#include "sites.h"

#define keeps_history() (MYMALLOC_HOSTED && !MYMALLOC_LEAN ? true : is_debugging())

enum { HISTORY_LENGTH = MYMALLOC_HOSTED ? 256 : 16 };

struct freed {
    struct site origin; /* with the block's size in place of `blocks` */
    uintptr_t address;  /* inverted, or a leak checker would take it for a pointer; 0 if unused */
    const char *file;
    int line;
    bool is_held; /* by debug.h */
};

/* A ring. The next entry to be written is the oldest. */
static struct freed history[HISTORY_LENGTH];
static unsigned char history_next;

INLINE struct freed *history_entry(size_t age_rank)
{
    return &history[(history_next + age_rank) % HISTORY_LENGTH];
}

INLINE void record_free(struct mymalloc_heap *heap, const struct block *block, const char *file,
                        int line)
{
    const unsigned char *payload = payload_at(heap, block->extent.start);
    struct freed *entry = history_entry(0);
    history_next++;
    if (!MYMALLOC_LEAN) copy_bytes(&entry->origin, site_of(heap, block->use), sizeof entry->origin);
    entry->origin.line = HOOK_RECALL_SITE(payload, entry->origin.line);
    entry->origin.blocks = (byte_count)block->size;
    entry->address = ~(uintptr_t)payload;
    entry->file = file;
    entry->line = line;
}

static inline void tell_history(const struct freed *entry, struct mymalloc_error *error)
{
    const struct place origin = place_of_site(entry->origin.file, entry->origin.line);
    error->size = (size_t)entry->origin.blocks;
    error->origin_file = origin.file;
    error->origin_line = origin.line;
    error->freed_file = recall_name(entry->file);
    error->freed_line = entry->line;
}

/* For a pointer into free memory: the newest block that began there, or else that covered it. */
static inline void search_history(struct mymalloc_error *error)
{
    const struct freed *best = NULL;
    for (size_t rank = 0; rank < HISTORY_LENGTH; rank++) {
        const struct freed *entry = history_entry(rank);
        const uintptr_t offset = (uintptr_t)error->block - ~entry->address;
        const bool covers =
            offset < (uintptr_t)entry->origin.blocks && (best == NULL || error->offset != 0);
        if (entry->address == 0 || (offset != 0 && !covers)) continue;
        best = entry;
        error->offset = (ptrdiff_t)offset;
    }
    if (best != NULL) tell_history(best, error);
}

#endif

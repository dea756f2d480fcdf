/* Adds up a heap's live blocks by the line that allocated them, for leaks and for the map. */
#ifndef MYMALLOC_TALLY_H
#define MYMALLOC_TALLY_H

#include "../../mymalloc.h"
#include "../platform/libc.h"

enum { TALLY_ROWS = 128 /* more than a heap has call sites */ };

typedef int walker(struct mymalloc_block *block);

struct row {
    const char *file;
    int line;
    size_t bytes, blocks;
};

struct tally {
    size_t count;
    struct row rows[TALLY_ROWS];
};

/* The row for a block's line, or the count if there is none. A line in a header can come with
 * several copies of its file's name. */
static inline size_t row_for(const struct tally *tally, const struct mymalloc_block *block)
{
    size_t place = 0;
    for (; place < tally->count; place++) {
        const struct row *row = &tally->rows[place];
        if (row->line != block->line) continue;
        if (row->file == block->file) break;
        if (row->file != NULL && block->file != NULL && strcmp(row->file, block->file) == 0) break;
    }
    return place;
}

/* The rows come out largest first. */
static inline void take_tally(walker *walk, struct tally *tally)
{
    struct mymalloc_block block = {NULL, 0, 0, 0, NULL, 0};
    tally->count = 0;
    while (walk(&block)) {
        if (!block.live) continue;
        size_t place = row_for(tally, &block);
        struct row row = {block.file, block.line, 0, 0};
        if (place < tally->count)
            row = tally->rows[place];
        else
            tally->count++;
        row.bytes += block.size;
        row.blocks++;
        for (; place > 0 && tally->rows[place - 1].bytes < row.bytes; place--)
            tally->rows[place] = tally->rows[place - 1];
        tally->rows[place] = row;
    }
}

#endif

#include "marks.h"

#include "live.h"
#include "memory.h"
#include "pages.h"
#include "pointers.h"

enum { SLOT_BYTES = 16, WINDOW_WORDS = 64, WINDOW_SLOTS = 64 * WINDOW_WORDS };
enum { GUESS_BYTES = 4096, GUESSES = 1 << 15 };

struct slot_bits {
    uint64_t starts; /* a live block starts in this slot */
    uint64_t marked;
};

/* A window begins at a block, and has a slot for each place in the next 64 KiB where another could. */
struct window {
    struct range reach;     /* from its first block to just past its last */
    size_t last_slot;       /* that block's */
    struct slot_bits *bits; /* WINDOW_WORDS of them */
};

static struct {
    struct window *windows; /* in rising order */
    size_t window_count, window_room;
    struct range span;  /* from the first block to just past the last */
    uintptr_t *pending; /* blocks that are marked, and still to be read */
    size_t pending_count, unmarked;
} marks;

static uint64_t bit_of_slot(size_t slot) { return UINT64_C(1) << slot % 64; }

/* The last one that starts at or below an address within the span. It is nearly always the one that
 * was found for the same page before. */
static const struct window *window_for(uintptr_t address)
{
    static uint32_t guesses[GUESSES];
    uint32_t *guess = &guesses[address / GUESS_BYTES % GUESSES];
    const struct window *window = &marks.windows[*guess];
    if (range_contains(window->reach, address)) return window;
    window = marks.windows;
    for (size_t count = marks.window_count; count > 1; count -= count / 2)
        if (window[count / 2].reach.start <= address) window += count / 2;
    *guess = (uint32_t)(window - marks.windows);
    return window;
}

/* The slot of the last block that starts at or below an address. */
static size_t slot_below(const struct window *window, uintptr_t address)
{
    const uintptr_t distance = (address - window->reach.start) / SLOT_BYTES;
    const size_t slot = distance < window->last_slot ? distance : window->last_slot;
    size_t word = slot / 64;
    uint64_t starts = window->bits[word].starts & (UINT64_MAX >> (63 - slot % 64));
    while (starts == 0) starts = window->bits[--word].starts;
    return word * 64 + 63 - (size_t)__builtin_clzll(starts);
}

static struct range block_from(uintptr_t start)
{
    return (struct range){start, start + live_size_at(start)};
}

static void mark_pointer(uintptr_t pointer)
{
    const struct window *window = window_for(pointer);
    if (pointer >= window->reach.end) return;
    const size_t slot = slot_below(window, pointer);
    const uintptr_t start = window->reach.start + slot * SLOT_BYTES;
    uint64_t *marked = &window->bits[slot / 64].marked;
    if ((*marked & bit_of_slot(slot)) != 0) return;
    if (pointer != start && !pointers_reach(pointer, block_from(start))) return;
    *marked |= bit_of_slot(slot);
    marks.pending[marks.pending_count++] = start;
    marks.unmarked--;
}

void marks_from(struct range words)
{
    const struct range span = marks.span;
    for (uintptr_t word = 0; pointers_next(&words, &word);)
        if (range_contains(span, word)) mark_pointer(word);
}

void marks_follow(void)
{
    while (marks.pending_count > 0 && marks.unmarked > 0)
        pages_visit_block(block_from(marks.pending[--marks.pending_count]), marks_from);
}

bool marks_is_marked(uintptr_t block)
{
    const struct window *window = window_for(block);
    const size_t slot = slot_below(window, block);
    return (window->bits[slot / 64].marked & bit_of_slot(slot)) != 0;
}

size_t marks_count_unmarked(void) { return marks.unmarked; }

/* NULL if there is no memory. */
static struct window *add_window(uintptr_t start)
{
    if (marks.window_count == marks.window_room) {
        marks.window_room = 2 * marks.window_room + 16;
        struct window *larger = memory_keep(marks.window_room * sizeof *larger);
        if (larger == NULL) return NULL;
        for (size_t i = 0; i < marks.window_count; i++) larger[i] = marks.windows[i];
        marks.windows = larger;
    }
    struct window *window = &marks.windows[marks.window_count++];
    window->reach.start = start;
    window->bits = memory_keep(WINDOW_WORDS * sizeof *window->bits);
    return window->bits != NULL ? window : NULL;
}

static bool has_slot_for(const struct window *window, uintptr_t block)
{
    const uintptr_t distance = block - window->reach.start;
    return distance % SLOT_BYTES == 0 && distance / SLOT_BYTES < WINDOW_SLOTS;
}

bool marks_start(void)
{
    marks.pending = memory_keep(live_count() * sizeof *marks.pending);
    if (marks.pending == NULL) return false;
    struct window *window = NULL;
    for (struct live_block block = {0}; live_next(&block);) {
        if (window == NULL || !has_slot_for(window, block.address))
            window = add_window(block.address);
        if (window == NULL) return false;
        window->last_slot = (block.address - window->reach.start) / SLOT_BYTES;
        window->bits[window->last_slot / 64].starts |= bit_of_slot(window->last_slot);
        window->reach.end = block.address + block.size + 1;
        marks.span = (struct range){marks.windows[0].reach.start, window->reach.end};
        marks.unmarked++;
        if (block.kept) mark_pointer(block.address);
    }
    return true;
}

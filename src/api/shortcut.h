/* The commonest cases of malloc and free, written out flat for single-threaded programs.
 *
 * The shortcuts add nothing to the engine's rules, and can be read last or not at all: the model
 * test holds builds with and without them to the same addresses. They halve the cost of a call
 * because each is a small function that ends in a jump, so nothing has to leave the registers.
 * At anything unusual a shortcut gives up having at most merged holes, and the general code
 * starts the call again.
 */
#ifndef MYMALLOC_SHORTCUT_H
#define MYMALLOC_SHORTCUT_H

#include "steps.h"

#define ARENA (&main_heap.arena)
#define INDEX index_of(&main_heap)
#define GUIDE (&INDEX->guide)

/* `return call;` for a function that returns nothing. */
#define JUMP(call) \
    do {           \
        call;      \
        return;    \
    } while (0)

/* The call under way, kept out of the registers in case a shortcut gives up. */
static struct site caller = {NULL, 0, UNKNOWN_SITE};

/* Whether the index bears out the header of a block shorter than a segment. */
HOT bool is_short_and_sound(const unsigned char *payload, size_t at)
{
    return ends_at(window_at(INDEX, at), size_before(payload) + HEADER);
}

/* Whether a header is that of a wide hole, which has at least `capacity`. */
HOT bool is_wide_hole(const unsigned char *payload, size_t capacity)
{
    return capacity >= WIDE && size_before(payload) == WIDE && use_before(payload) == FREE;
}

#endif

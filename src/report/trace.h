/* trace=1: prints each call, and the blocks that it left.
 *
 *     steps.c:10: mymalloc: free(block at 32)  | hole 29 | hole 61 | live 29 | hole 3963 |
 *
 * A block is named by its distance from the first block, and listed with its capacity.
 */
#ifndef MYMALLOC_TRACE_H
#define MYMALLOC_TRACE_H

#include "../heap/heap.h"
#include "options_in_force.h"

#if MYMALLOC_HOSTED

/* Prints a finished call. `pointer` is the block that it was given and `result` the one that it
 * returned; either may be NULL. The caller does not hold the lock. Keeps errno. */
enum traced_function { TRACED_MALLOC, TRACED_REALLOC, TRACED_FREE };
INTERNAL void trace_call(enum traced_function function, struct mymalloc_heap *heap,
                         const void *pointer, size_t size, const void *result,
                         struct call_site site);

#define TRACE_CALL(...) (SETTING(trace) ? trace_call(__VA_ARGS__) : (void)0)
#else
#define TRACE_CALL(...) ((void)0)
#endif

#endif

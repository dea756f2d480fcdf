/* libFuzzer makes the choices of the client in chaos.h. Includes the library, to reset it. */
#include "../../mymalloc.c" // NOLINT(bugprone-suspicious-include)

#include "../support/chaos.h"

static const uint8_t *input;
static size_t input_left;

static size_t choose(size_t limit)
{
    size_t number = 0;
    for (size_t range = 1; range < limit && input_left > 0; range *= 256, input_left--)
        number = number * 256 + *input++;
    return number % limit;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static uint64_t memory[1024];
    input = data;
    input_left = size;
    mymalloc_on_error(record_report);
    options_in_force.leaks = LEAKS_NONE;
    mymalloc_reset();
    main_quarantine.debug_option = choose(4) == 0;

    const size_t heap_size = MYMALLOC_HEAP_SIZE - 13 * choose(256);
    memset(&main_heap, 0, sizeof main_heap);
    fill_hidden((unsigned char *)memory, 0, sizeof memory);
    sanitizer_new(memory, sizeof memory);
    init_heap_and_tables(&main_heap.heap, memory, heap_size, ALIGN);
    quarantine_set_heap_size(&main_quarantine, limit_of(&main_heap.heap));
    allocator_fail_at(0); /* so that the new limit and option are noticed */

    open_chaos();
    while (input_left > 0) chaos_step();
    close_chaos();
    return 0;
}

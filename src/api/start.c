/* The first call: it reads the run-time options, and lays out the main heap and its tables. */
#include "api.h"

#include "../platform/os.h"
#include "../report/options_in_force.h"

BUILD_REQUIRES(CAN_ALIGN || ALIGN <= NATURAL_ALIGN, MYMALLOC_ALIGN_is_more_than_C99_can_give);

/* A port's array may take myblock's place. It has any alignment, and must hold the gap and the guard too. */
#ifdef MYMALLOC_PORT_MEMORY
#define MAIN_GAP START_GAP_FOR(sizeof MYMALLOC_PORT_MEMORY)
#define MAIN_LOST_BYTES (ALIGN - 1 + MAIN_GAP + GUARD)
#define MAIN_SIZE (sizeof MYMALLOC_PORT_MEMORY - MAIN_LOST_BYTES)
#define MAIN_BYTES(myblock) \
    ((void)(myblock),       \
     MYMALLOC_PORT_MEMORY + padding_to((size_t)(uintptr_t)MYMALLOC_PORT_MEMORY, ALIGN) + MAIN_GAP)
#else
#define MAIN_GAP START_GAP
#define MAIN_LOST_BYTES 0
#define MAIN_SIZE (MYMALLOC_HEAP_SIZE)
#define MAIN_BYTES(myblock) (myblock)
#endif

size_t start_lost_bytes(void) { return MAIN_LOST_BYTES; }

/* C has no empty arrays. One that the build has no use for is never touched, and the linker drops it. */
#define ONE_OR_MORE(length) LARGER(length, 1)

static void lay_out_myblock(struct mymalloc_heap *heap, unsigned char *bytes)
{
    static bit_word bitmaps[2][ONE_OR_MORE(BITMAP_WORDS(MAIN_SIZE))];
    static byte_count nodes[ONE_OR_MORE(INDEX_NODES(MAIN_SIZE, false))];
    static unsigned char parity[ONE_OR_MORE(PARITY_BYTES(MAIN_SIZE))];
    static union {
        unsigned char bytes[ONE_OR_MORE(SITE_TABLE_BYTES(MAIN_CALL_SITES(MAIN_SIZE), 0))];
        struct site_table table;
    } sites;
    const struct heap_tables tables = {
        {bitmaps[0], bitmaps[1], nodes, INDEX_LEAVES(MAIN_SIZE, false)},
        &sites,
        MAIN_CALL_SITES(MAIN_SIZE),
        parity};
    sanitizer_hide(MAIN_BYTES(bytes) - MAIN_GAP, MAIN_GAP + FIRST_PAYLOAD);
    init_heap(heap, MAIN_BYTES(bytes), MAIN_SIZE, &tables);
}

#if MYMALLOC_HOSTED
#include "../report/text.h"

/* The memory for heap=. Holding its start lets leak checkers see that it is still wanted. */
static void *volatile chosen_memory;

/* The heap starts a page, so that aligned blocks lie the same way in every run. */
static bool lay_out_elsewhere(struct mymalloc_heap *heap, size_t size)
{
    enum { PAGE = 4096 };
    chosen_memory = host_memory(init_table_bytes(size, HEAP_MAIN) + PAGE + size + GUARD);
    if (chosen_memory == NULL) {
        settings_warn("the system has no room for heap=%zu; using %zu byte{s}", size,
                      (size_t)(MYMALLOC_HEAP_SIZE));
        return false;
    }
    init_heap_and_tables(heap, chosen_memory, size, PAGE);
    return true;
}

/* Returns true if the options have put the heap somewhere other than myblock. */
static bool obey_options(struct mymalloc_heap *heap)
{
    const int saved = errno;
    settings_read();
    allocator_quarantine()->debug_option = settings()->debug;
    const bool is_elsewhere =
        settings()->heap != 0 && lay_out_elsewhere(heap, (size_t)settings()->heap);
    errno = saved;
    return is_elsewhere;
}
#else
#define obey_options(heap) false /* firmware has none */
#endif

COLD void start_main_heap(unsigned char *bytes)
{
    struct mymalloc_heap *heap = allocator_heap();
    if (!obey_options(heap)) lay_out_myblock(heap, bytes);
    quarantine_set_heap_size(allocator_quarantine(), limit_of(heap));
    allocator_fail_at(settings_fail_at());
#if MYMALLOC_HOSTED && !MYMALLOC_TOOL /* firmware never exits, and a tool sees to its own end */
    allocator_has_started();
#endif
}

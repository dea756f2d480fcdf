/* What firmware does with memory: tasks' stacks from the heap, owned heaps, and memory that is added
 * before the global constructors run. */
#include "board.h"

#include "../../mymalloc.h"

#include <string.h>

/* As the manual advises. Priority 101 comes before every constructor that has none. */
static char more_memory[8000];

__attribute__((constructor(101))) static void add_memory_first(void)
{
    (void)mymalloc_add_memory(more_memory, sizeof more_memory);
}

static void *global_object;
__attribute__((constructor)) static void construct(void) { global_object = malloc(6000); }

static void a_constructor_can_use_added_memory(void)
{
    CHECK(size_of(global_object) == 6000);
    free(global_object);
}

static struct mymalloc_error seen;
static void see(const struct mymalloc_error *error) { seen = *error; }

/* A block of this size lies below the stack, which outgrows its own by `depth` bytes. */
static void overflow(size_t below_size, size_t depth)
{
    mymalloc_reset();
    (void)unseen(malloc(100));
    (void)unseen(malloc(below_size));
    char *stack = unseen(malloc(512));
    const int stack_line = __LINE__ - 1;
    memset(stack - depth, 0xEE, depth + 512);
    CHECK(mymalloc_check() == 1 && reported("underrun"));
    CHECK(last_report_has(stack_line, "note: allocated here") ||
          last_report_has(stack_line, "note: or it was an underrun"));
    CHECK(mymalloc_check() == 0);
}

static void a_stack_that_grows_into_the_block_below_is_named(void)
{
    for (size_t below = 8; below < 300; below += 7) overflow(below, below);
}

static void and_so_is_one_that_grows_over_it(void)
{
    for (size_t below = 256; below < 400; below += 7) overflow(below, below + 50);
}

/* Two lost headers that share a parity byte lose their lines. */
static void over_a_small_block_it_is_known_by_its_address(void)
{
    mymalloc_reset();
    (void)unseen(malloc(8));
    char *stack = unseen(malloc(512));
    mymalloc_on_error(see);
    memset(stack - 19, 0xEE, 19);
    CHECK(mymalloc_check() == 1 && seen.kind == MYMALLOC_UNDERRUN && seen.block == stack);
}

static void plain_free_of_an_owned_block_is_given_the_cure(void)
{
    static char memory[600];
    char *block = unseen(malloc(600)), local = 0;
    free(mymalloc_heap_alloc(mymalloc_heap_init(memory, sizeof memory), 10));
    CHECK(reported("not from malloc") && last_report_says("use mymalloc_heap_free"));
    free(mymalloc_heap_alloc(mymalloc_heap_init(block, 600), 10));
    CHECK(reported("inside a block of 600") && last_report_says("use mymalloc_heap_free"));
    free(unseen(&local));
    CHECK(reported("not from malloc") && !last_report_says("mymalloc_heap_free"));
    free(block);
}

int main(void)
{
    RUN(a_constructor_can_use_added_memory);
    RUN(plain_free_of_an_owned_block_is_given_the_cure);
    RUN(a_stack_that_grows_into_the_block_below_is_named);
    RUN(and_so_is_one_that_grows_over_it);
    RUN(over_a_small_block_it_is_known_by_its_address);
    finish();
}

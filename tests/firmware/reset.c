/* MYMALLOC_CHECK_ACCESS checks start-up code too, if that is in C. It runs while static memory holds
 * junk, or the heap from before a reset, and must neither crash nor be reported. */
#include "board.h"

#include "../../mymalloc.h"

extern char __data_start[], __data_source[], __data_size[], __bss_start[], __bss_size[];

/* As a vendor's Reset_Handler does. */
static void start_up(void)
{
    volatile char *data = __data_start, *bss = __bss_start;
    for (size_t i = 0; i < (size_t)__data_size; i++) data[i] = __data_source[i];
    for (size_t i = 0; i < (size_t)__bss_size; i++) bss[i] = 0;
}

__attribute__((no_sanitize_address)) static void fill_with_junk(unsigned seed)
{
    for (volatile char *byte = __data_start; byte < __bss_start + (size_t)__bss_size; byte++) {
        seed = seed * 1103515245U + 12345U;
        *byte = (char)(seed >> 16);
    }
}

static void stop(const struct mymalloc_error *error) { exit((int)error->kind); }

static void the_checks_work_afterwards(void)
{
    volatile char *block = unseen(malloc(3));
    (void)block[3];
    CHECK(reported("overrun: a read"));
}

int main(void)
{
    for (unsigned seed = 0; seed < 20; seed++) {
        fill_with_junk(seed);
        start_up();
        mymalloc_on_error(stop);
        (void)unseen(malloc(10));
        start_up();
    }
    RUN(the_checks_work_afterwards);
    finish();
}

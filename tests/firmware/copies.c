/* MYMALLOC_CHECK_ACCESS with the linker's --wrap: the copies that the compiler makes are checked too. */
#include "board.h"

#include "../../mymalloc.h"

#include <stdio.h>
#include <string.h>

static struct packet {
    int words[20];
} kept;

static struct packet *freed_packet(void)
{
    struct packet *packet = unseen(calloc(1, sizeof *packet));
    struct packet *copy = unseen(packet);
    free(packet);
    return copy;
}

/* A loop may be reported for each element, and gcc may both check a struct and call memcpy for it. */
static int reported_at_least_once(const char *words)
{
    const int was_reported = reported(words);
    while (reported("")) continue;
    return was_reported;
}

static void a_struct_is_read(void)
{
    kept = *freed_packet();
    (void)unseen(&kept);
    CHECK(reported_at_least_once("read after free: a read of 80 bytes"));
}

static void a_struct_is_stored(void)
{
    *freed_packet() = kept;
    CHECK(reported_at_least_once("write after free: a write of 80 bytes"));
}

static void a_loop_clears_an_array(void)
{
    int *words = freed_packet()->words;
    for (size_t i = 0, count = unseen_size(20); i < count; i++) words[i] = 0;
    CHECK(reported_at_least_once("write after free"));
}

static void the_builtins_are_called(void)
{
    __builtin_memcpy(unseen(&kept), freed_packet(), unseen_size(20));
    CHECK(reported("read after free: a read of 20 bytes"));
    __builtin_memmove(freed_packet(), unseen(&kept), unseen_size(20));
    CHECK(reported("write after free: a write of 20 bytes"));
}

static void a_plain_call_is_reported_once(void)
{
    memset(freed_packet(), 0, unseen_size(20));
    CHECK(reported("memset(): mymalloc: write after free") && !reported(""));
}

static void the_allocators_own_copies_pass(void)
{
    char *block = unseen(calloc(30, 1)), *wall = unseen(malloc(1));
    block = realloc(block, 300);
    CHECK(block != NULL && block[29] == 0);
    free(block);
    free(wall);
}

int main(void)
{
    (void)setvbuf(stdout, NULL, _IONBF, 0); /* newlib would call sbrk for a buffer */
    RUN(a_struct_is_read);
    RUN(a_struct_is_stored);
    RUN(a_loop_clears_an_array);
    RUN(the_builtins_are_called);
    RUN(a_plain_call_is_reported_once);
    RUN(the_allocators_own_copies_pass);
    finish();
}

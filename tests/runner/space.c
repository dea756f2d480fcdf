/* Correct programs that need much memory, or have little address space, or have many threads. */
#include "scenes.h"

#include <dlfcn.h>
#include <errno.h>
#include <malloc.h>
#include <pthread.h>
#include <stdint.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#define MIB ((size_t)1 << 20)

/* Field 0 of statm is the address space, and field 1 the resident part. */
static size_t memory_in_use(int field)
{
    char line[200], *next = line;
    FILE *file = fopen("/proc/self/statm", "r");
    REQUIRE(file != NULL && fgets(line, sizeof line, file) != NULL && fclose(file) == 0);
    size_t pages = 0;
    for (int i = 0; i <= field; i++) pages = strtoul(next, &next, 10);
    return pages * (size_t)getpagesize();
}

/* A list of blocks, of which the first `written` bytes are used. */
static void *make_list(size_t bytes, size_t size, size_t written)
{
    void *list = NULL;
    for (size_t count = bytes / size; count > 0; count--) {
        void **node = malloc(size);
        REQUIRE(node != NULL);
        memset(node, 1, written);
        *node = list;
        list = node;
    }
    return list;
}

/* Frees the list but for every `spared`th block, and returns a list of those. */
static void *thin_list(void **list, size_t spared)
{
    void *rest = NULL;
    for (size_t count = 1; list != NULL; count++) {
        void **node = list;
        list = *node;
        *node = rest;
        if (count % spared == 0)
            rest = node;
        else
            free(node);
    }
    return rest;
}

static void *free_list(void *list) { return thin_list(list, SIZE_MAX); }

static void one_huge_block(void)
{
    char *block = use(calloc(2048, MIB));
    REQUIRE(block != NULL && malloc_usable_size(block) == 2048 * MIB && block[2048 * MIB - 1] == 0);
    block[2048 * MIB - 1] = 1;
    REQUIRE(memory_in_use(1) < 50 * MIB);
    free(use(block));
}

static void many_blocks(void) { free_list(make_list(2048 * MIB, 60000, 8)); }

static void grown_by_steps(void)
{
    char *block = NULL;
    size_t size = 0;
    for (; size < 1200 * MIB; size += 99999) {
        REQUIRE((block = realloc(block, size + 99999)) != NULL);
        block[size] = (char)size;
    }
    while (size > 0) {
        size -= 99999;
        REQUIRE(block[size] == (char)size);
    }
    REQUIRE((block = realloc(block, 100000)) != NULL && block[99999] == (char)99999);
    free(block);
}

static void well_aligned(void)
{
    for (size_t alignment = 32; alignment <= 256 * MIB; alignment *= 2) {
        void *block = use(aligned_alloc(alignment, alignment + 1));
        REQUIRE(block != NULL && (uintptr_t)block % alignment == 0);
        free(block);
    }
}

static void goes_back(void)
{
    for (size_t size = 200; size <= 200 * MIB; size *= 32) {
        void *list = make_list(200 * MIB, size, size);
        REQUIRE(memory_in_use(1) > 150 * MIB);
        free_list(list);
        REQUIRE(memory_in_use(1) < 40 * MIB);
    }
}

static void goes_back_around_survivors(void)
{
    void *survivors = thin_list(make_list(200 * MIB, 1000, 1000), 2000);
    REQUIRE(memory_in_use(1) < 50 * MIB);
    free_list(survivors);
}

static void trimmed_on_request(void)
{
    free_list(make_list(MIB, 100, 8)); /* the first blocks are guarded, and need no trimming */
    void *survivors = thin_list(make_list(100 * MIB, 100000, 100000), 2);
    const size_t before = memory_in_use(1);
    REQUIRE(malloc_trim(0) == 1 && memory_in_use(1) < before - 30 * MIB);
    free_list(survivors);
}

static void needs_little(void)
{
    free(use(malloc(10)));
    REQUIRE(memory_in_use(0) < 20 * MIB);
}

static void limit_address_space(size_t bytes)
{
    const struct rlimit limit = {bytes, bytes};
    REQUIRE(setrlimit(RLIMIT_AS, &limit) == 0);
}

/* What small blocks have used can serve a large one, and the other way round. */
static void limited_while_running(void)
{
    free(use(malloc(10)));
    limit_address_space(200 * MIB);
    for (int round = 0; round < 2; round++) {
        free_list(make_list(120 * MIB, 5000, 8));
        char *block = use(malloc(110 * MIB));
        REQUIRE(block != NULL && (block = realloc(block, 130 * MIB)) != NULL);
        free(block);
    }
}

static void keeps_its_mappings(void)
{
    void *list = make_list(20 * MIB, 100, 8);
    for (int i = 0; i < 40000; i++)
        REQUIRE(mmap(NULL, 1, i % 2 == 0 ? PROT_READ : PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1,
                     0) != MAP_FAILED);
    free_list(list);
}

/* Only a kernel with MADV_GUARD_INSTALL lets guards share mappings. */
static void keeps_nearly_all_mappings(void)
{
    enum { GUARD_INSTALL = 102 };
    void *list = make_list((size_t)2000 * 16, 16, 8);
    void *page = mmap(NULL, 1, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    const int count = madvise(page, 1, GUARD_INSTALL) == 0 ? 62000 : 60000;
    for (int i = 0; i < count; i++)
        REQUIRE(mmap(NULL, 1, i % 2 == 0 ? PROT_READ : PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1,
                     0) != MAP_FAILED);
    free_list(list);
}

static void described(void)
{
    const struct mallinfo2 before = mallinfo2();
    void *small = make_list(10 * MIB, 1024, 8), *large = use(malloc(100 * MIB));
    const struct mallinfo2 after = mallinfo2();
    const size_t growth = after.uordblks + after.hblkhd - before.uordblks - before.hblkhd;
    REQUIRE(growth >= 110 * MIB && growth < 120 * MIB && after.hblks > before.hblks);
    REQUIRE(after.arena == after.uordblks + after.fordblks);
    free_list(small);
    free(large);
    REQUIRE(mallinfo2().uordblks == before.uordblks && mallinfo2().hblkhd == before.hblkhd);
}

static void small_block_is_described(void)
{
    const struct mallinfo2 before = mallinfo2();
    void *block = use(malloc(100));
    const struct mallinfo2 after = mallinfo2();
    REQUIRE(after.uordblks - before.uordblks >= 100 && after.uordblks - before.uordblks < 200);
    REQUIRE(after.hblkhd == before.hblkhd);
    free(block);
}

/* ---- Costs that must grow only as the job does. Page faults count them without a clock. ---- */

static struct rusage usage_of(int who)
{
    struct rusage usage;
    REQUIRE(getrusage(who, &usage) == 0);
    return usage;
}

static size_t bytes_faulted_in(void)
{
    return (size_t)usage_of(RUSAGE_SELF).ru_minflt * (size_t)getpagesize();
}

static void grow_without_copies(size_t most, size_t step)
{
    const size_t before = bytes_faulted_in();
    char *block = NULL;
    for (size_t size = step; size <= most; size += step) {
        REQUIRE((block = realloc(block, size)) != NULL);
        REQUIRE(size == step || (block[0] == 1 && block[size - step - 1] == 1));
        memset(block + size - step, 1, step);
    }
    REQUIRE(bytes_faulted_in() - before < most + 10 * MIB);
    free(block);
}

static void grown_by_pages(void) { grow_without_copies(8 * MIB, 4096); }
static void grown_by_large_steps(void) { grow_without_copies(60 * MIB, 400000); }

static void grown_under_a_limit(void)
{
    limit_address_space(100 * MIB);
    free(use(malloc(20 * MIB)));
    grow_without_copies(40 * MIB, 40000);
}

static void sparse_callocs(void)
{
    static char *blocks[600];
    free(use(malloc(4 * MIB))); /* so that these are not large, and lie in a heap */
    for (size_t i = 0; i < 600; i++) {
        const size_t size = i % 3 == 0 ? 5 * MIB : i % 3 == 1 ? 3 * MIB : 100000;
        REQUIRE((blocks[i] = use(calloc(1, size))) != NULL && blocks[i][size - 1] == 0);
    }
    REQUIRE(memory_in_use(1) < 30 * MIB);
    use(blocks);
}

static void calloc_clears_used_memory(void)
{
    for (size_t i = 0; i < 300; i++) {
        const size_t size = 9000 + i * 7919 % 90000;
        char *block = use(calloc(1, size));
        REQUIRE(block[0] == 0 && memcmp(block, block + 1, size - 1) == 0);
        free(use(memset(realloc(block, size + 5000), 1, size + 5000)));
    }
}

static void large_blocks_reuse_pages(void)
{
    for (size_t size = MIB; size <= 20 * MIB; size *= 20) {
        const size_t before = bytes_faulted_in();
        for (int i = 0; i < 100; i++) free(use(memset(use(malloc(size)), 1, size)));
        REQUIRE(bytes_faulted_in() - before < (size == MIB ? 30 : 6) * size);
    }
}

static void join_child(void)
{
    int status = -1;
    REQUIRE(wait(&status) > 0 && status == 0);
}

/* ---- Pages that the program protects, or keeps from its children ---- */

static void *page_aligned(size_t size)
{
    void *block = NULL;
    REQUIRE(posix_memalign(&block, (size_t)getpagesize(), size) == 0);
    return block;
}

static void protected_to_the_end(void)
{
    static void *volatile vault;
    static const size_t sizes[] = {200000, 300000, 100, 5000};
    for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++) {
        free(vault);
        vault = page_aligned(sizes[i]);
        REQUIRE(mprotect(vault, sizes[i], PROT_NONE) == 0);
    }
}

static void kept_from_children(void)
{
    void *absent = page_aligned(200000), *wiped = page_aligned(200000);
    REQUIRE(madvise(absent, 200000, MADV_DONTFORK) == 0 &&
            madvise(wiped, 200000, MADV_WIPEONFORK) == 0);
    char *small = page_aligned(100);
    REQUIRE(madvise(small, 100, MADV_DONTFORK) == 0);
    free(use(small));
    if (fork() == 0) {
        REQUIRE(msync(small, 100, MS_ASYNC) == 0); /* there is no gap for a new mapping to take */
        free(wiped);
        free_list(make_list(MIB, 140000, 140000));
        exit(0);
    }
    join_child();
    free(absent);
    free(wiped);
}

/* ---- Threads ---- */

static void *in_thread(void *(*job)(void *), void *argument)
{
    pthread_t thread;
    REQUIRE(pthread_create(&thread, NULL, job, argument) == 0);
    REQUIRE(pthread_join(thread, &argument) == 0);
    return argument;
}

static void *produce(void *unused)
{
    (void)unused;
    return make_list(2 * MIB, 200, 200);
}

static void reused_after_its_thread(void)
{
    for (int i = 0; i < 50; i++) free_list(in_thread(produce, NULL));
    for (int i = 0; i < 50; i++) in_thread(free_list, produce(NULL));
    REQUIRE(memory_in_use(1) < 40 * MIB);
}

static void *trade(void *seed)
{
    static size_t *slots[64];
    uint32_t state = (uint32_t)(uintptr_t)seed;
    for (int i = 0; i < 10000; i++) {
        state = state * 1664525 + 1013904223;
        const size_t words = 1 + (state >> 8) % 200;
        size_t *block = malloc(words * sizeof *block);
        block[0] = block[words - 1] = words;
        block = __atomic_exchange_n(&slots[state >> 26], block, __ATOMIC_ACQ_REL);
        if (block != NULL && i % 3 == 0) block = realloc(block, (*block + 9) * sizeof *block);
        REQUIRE(block == NULL || block[*block - 1] == *block);
        free(block);
    }
    return NULL;
}

static char seeds[100]; /* only their addresses matter */

static void traded_among_threads(void)
{
    pthread_t all[100];
    for (int i = 0; i < 100; i++) REQUIRE(pthread_create(&all[i], NULL, trade, &seeds[i]) == 0);
    for (int i = 0; i < 100; i++) REQUIRE(pthread_join(all[i], NULL) == 0);
}

static void *read_lines(void *file)
{
    for (char *line = NULL;; line = NULL) {
        size_t size = 0;
        rewind(file);
        if (getline(&line, &size, file) < 0) return NULL;
        free(line);
    }
}

static void *flush_all(void *unused)
{
    while (fflush(NULL) == 0) continue;
    return unused;
}

/* The reader holds its stream and wants a heap. The flusher holds the list of streams and wants that
 * stream. fork wants the heaps and the list. */
static void fork_while_reading(void)
{
    pthread_t thread;
    FILE *file = tmpfile();
    REQUIRE(file != NULL && fputs("a line\n", file) >= 0);
    REQUIRE(pthread_create(&thread, NULL, read_lines, file) == 0);
    REQUIRE(pthread_create(&thread, NULL, flush_all, NULL) == 0);
    for (int i = 0; i < 50; i++) {
        if (fork() == 0) _exit(fopen("/dev/null", "r") == NULL);
        join_child();
    }
    _exit(0);
}

/* As Python's ctypes does. */
static void free_from_the_c_library(void)
{
    void (*its_free)(void *) = NULL;
    *(void **)&its_free = dlsym(dlopen("libc.so.6", RTLD_NOW), "free");
    its_free(strdup(use("text")));
}

void *glibc_malloc(size_t size) __asm__("__libc_malloc");
void *glibc_realloc(void *block, size_t size) __asm__("__libc_realloc");
void glibc_free(void *block) __asm__("__libc_free");

static void mixed_with_glibc_names(void)
{
    free(use(glibc_malloc(10)));
    glibc_free(glibc_realloc(strdup(use("text")), 100));
}

SCENES(SCENE(mixed_with_glibc_names), SCENE(small_block_is_described), SCENE(grown_by_pages),
       SCENE(grown_by_large_steps), SCENE(grown_under_a_limit), SCENE(sparse_callocs),
       SCENE(calloc_clears_used_memory), SCENE(large_blocks_reuse_pages),
       SCENE(protected_to_the_end), SCENE(kept_from_children), SCENE(one_huge_block),
       SCENE(many_blocks), SCENE(grown_by_steps), SCENE(well_aligned), SCENE(goes_back),
       SCENE(goes_back_around_survivors), SCENE(trimmed_on_request), SCENE(needs_little),
       SCENE(limited_while_running), SCENE(keeps_its_mappings), SCENE(keeps_nearly_all_mappings),
       SCENE(described), SCENE(reused_after_its_thread), SCENE(traded_among_threads),
       SCENE(fork_while_reading), SCENE(free_from_the_c_library))

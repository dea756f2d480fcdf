/* Bad reads and writes. Each program prints "done" if it gets to its end. */
#include "scenes.h"

#include <errno.h>
#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

static char *volatile block;
static volatile char byte;
static volatile size_t length;

static void done(void) { (void)puts("done"); }

enum { GUARD_INSTALL = 102, GUARD_REMOVE = 103 }; /* madvise's, from Linux 6.13 */

/* The runner calls this madvise too. An older kernel refuses guard markers, and an emulator ignores them. */
int madvise(void *address, size_t size, int advice) /* NOLINT(*inconsistent-declaration*) */
{
    const char *markers = getenv("MARKERS");
    if (markers == NULL || (advice != GUARD_INSTALL && advice != GUARD_REMOVE))
        return (int)syscall(SYS_madvise, address, size, advice);
    errno = EINVAL;
    return strcmp(markers, "ignored") == 0 ? 0 : -1;
}

static void has_markers(void)
{
    char *page = mmap(NULL, 1, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    REQUIRE(madvise(page, 1, GUARD_INSTALL) == 0 && access(page, F_OK) != 0 && errno == EFAULT);
}

static void stale_read(void)
{
    block = malloc(40); /* @guarded */
    block[8] = 'x';
    free(block);     /* @guard_freed */
    byte = block[8]; /* @stale_read */
    REQUIRE(byte == 'x');
    done();
}

static void stale_sum(void)
{
    volatile double *volatile total = calloc(1, sizeof *total);
    free((void *)total);
    *total += 1e6; /* @stale_sum */
    done();
}

static void stale_after_realloc(void)
{
    block = malloc(10);
    char *moved = realloc(block, 20); /* @moved_away */
    byte = block[0];
    free(moved);
    done();
}

static void read_past(void)
{
    block = calloc(32, 1);
    for (size_t i = 0; i <= 40; i++) byte = block[i]; /* @read_past */
    free(block);
    done();
}

static void no_terminator(void)
{
    block = memset(malloc(5), 'x', 5);
    length = strlen(block); /* @no_terminator */
    free(block);
    done();
}

static void size_of_pointer(void)
{
    struct record {
        long fields[20];
    } *volatile record = malloc(sizeof(void *)); /* NOLINT(clang-analyzer-unix.MallocSizeof) */
    *(volatile long *)&record->fields[12] = 1;   /* @far_field */
    free(record);
    done();
}

static void long_write(void)
{
    block = malloc(10);
    for (size_t i = 0; i < 1000; i++) ((volatile char *)block)[i] = 1; /* @long_write */
    free(block);
    done();
}

static void runaway(void)
{
    char *neighbour = use(calloc(1, 10));
    block = malloc(10);
    for (size_t i = 0; *neighbour == 0; i++) ((volatile char *)block)[i] = 1; /* @runaway */
}

static void read_padding(void)
{
    block = calloc(5, 1);
    byte = block[5]; /* @read_padding */
    free(block);
}

static void read_before(void)
{
    block = calloc(5, 1);
    byte = block[-1]; /* @read_before */
    free(block);
}

static void write_before(void)
{
    block = malloc(5);
    block[-1] = 1;
    free(use(block)); /* @write_before */
    use(NULL);
}

static void empty_block(void)
{
    block = malloc(length); /* NOLINT(*UnixAPI) */
    *block = 1;             /* @empty_written */
    free(block);
}

static void huge_misused(void)
{
    block = malloc(3000000001); /* @huge */
    block[3000000001] = 1;
    free(block + 5000);
    free(block); /* @huge_freed */
    free(block);
    use(NULL);
}

static void *free_block(void *unused)
{
    free(block); /* @freed_by_thread */
    return use(unused);
}

static void *allocate_block(void *unused)
{
    block = malloc(24); /* @thread_allocated */
    return unused;
}

static void in_thread(void *(*job)(void *))
{
    pthread_t thread;
    REQUIRE(pthread_create(&thread, NULL, job, NULL) == 0 && pthread_join(thread, NULL) == 0);
}

static void freed_by_two_threads(void)
{
    in_thread(allocate_block);
    in_thread(free_block);
    free(block); /* @freed_by_main */
    use(NULL);
}

static void *block_all_and_read(void *unused)
{
    sigset_t set;
    REQUIRE(sigfillset(&set) == 0 && pthread_sigmask(SIG_BLOCK, &set, NULL) == 0);
    REQUIRE(pthread_sigmask(SIG_BLOCK, NULL, &set) == 0 && sigismember(&set, SIGSEGV) == 0);
    stale_read();
    return unused;
}

static void with_signals_blocked(void) { in_thread(block_all_and_read); }

static void unexpected(int number) { _exit(number); }

static void with_own_handler(void)
{
    REQUIRE(signal(SIGSEGV, unexpected) == SIG_DFL);
    stale_read();
}

static void make_requests(int count)
{
    while (count-- > 0) free(use(malloc(16)));
}

static void read_last_of(int count)
{
    for (int i = 0; i < count; i++) {
        free(block);
        block = malloc(16);
    }
    byte = block[16];
}

static void last_of_50000(void) { read_last_of(50000); }
static void last_of_60000(void) { read_last_of(60000); }

/* More than Linux's mappings allow guards for, unless that limit has been raised. */
static void many_live(void)
{
    static void *blocks[30000];
    for (size_t i = 0; i < 30000; i++) blocks[i] = use(malloc(16));
    for (size_t i = 0; i < 30000; i++) free(blocks[i]);
    done();
}

/* Once every second block is freed, no two live slots lie together. The program still needs mappings. */
static void last_of_50000_live(void)
{
    static char *blocks[50000];
    for (size_t i = 0; i < 50000; i++) blocks[i] = use(malloc(16));
    for (size_t i = 0; i < 50000; i += 2) free(blocks[i]);
    for (int i = 0; i < 40000; i++)
        REQUIRE(mmap(NULL, 1, i % 2 == 0 ? PROT_READ : PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1,
                     0) != MAP_FAILED);
    byte = blocks[49999][16]; /* @past_last_live */
    byte = blocks[10000][0];  /* @long_freed */
    for (size_t i = 0; i < 50000; i += 2) REQUIRE(*(blocks[i] = use(calloc(16, 1))) == 0);
    for (size_t i = 0; i < 50000; i++) free(blocks[i]);
}

static void new_stack_among_many_live(void)
{
    static void *blocks[10000];
    for (size_t i = 0; i < 10000; i++) blocks[i] = use(malloc(16));
    stale_read();
    use(blocks);
}

static void new_stack_in_large_program(void)
{
    make_requests(100000);
    stale_read();
}

/* Prints which of a stack's requests end at the end of a page. In a heap they all get one place. */
static void print_sample(void)
{
    static int chosen[100000];
    size_t count = 0;
    make_requests(50000);
    for (int i = 1; i <= 100000; i++) {
        block = malloc(16);
        if ((uintptr_t)(block + 16) % (size_t)getpagesize() == 0) chosen[count++] = i;
        free(block);
    }
    for (size_t i = 0; i < count; i++) (void)printf("%d\n", chosen[i]);
}

static void hidden_by_stale_pointer(void)
{
    block = malloc(48);
    free(block);
    use(malloc(48)); /* @in_its_place */
}

static void freed_far_off(void)
{
    block = malloc(10); /* @missed_by_far */
    free(block + 5000);
    free(block - 2000);
    free(block);
}

static void print_new_bytes(void)
{
    unsigned char *bytes = use(malloc(8));
    const unsigned first = bytes[7];
    bytes = use(realloc(bytes, 16));
    (void)printf("%x %x\n", first, bytes[15]);
    free(bytes);
}

static void next_never_set(void)
{
    struct node {
        struct node *volatile next;
    } *list = use(malloc(sizeof *list));
    for (struct node *node = list; node != NULL; node = node->next) length++; /* @followed_junk */
    free(list);
}

/* Each slot is used several times, and a bad read has opened it before. */
static void slots_used_again(void)
{
    for (int i = 0; i < 6000; i++) {
        if (i % 7 == 0) free(use(malloc(length))); /* NOLINT(*UnixAPI): an empty block */
        block = calloc(100, 1);
        REQUIRE(block[0] == 0 && block[99] == 0);
        memset(block, 1, 100);
        free(block);
        if (i < 3000) byte = block[0];
    }
    stale_read();
}

static void same_size(void)
{
    for (size_t size = 1; size < 1000000; size *= 3) {
        block = memset(malloc(size), 1, size);
        char *same = realloc(block, size);
        REQUIRE(same == block && same[size - 1] == 1);
        free(same);
    }
}

static void large_block_moved(void)
{
    enum { LARGE = 2 << 20 };
    char *grown = block = malloc(LARGE);
    for (size_t size = LARGE; grown == block; size *= 2)
        grown = realloc(grown, size); /* @outgrew */
    byte = block[0];
    free(grown);
}

static void overrun_in_child(void)
{
    static char *blocks[20000];
    for (size_t i = 0; i < 20000; i++) blocks[i] = use(malloc(30)); /* @inherited_block */
    blocks[5000][30] = 1;
    if (fork() == 0) {
        blocks[15000][30] = 1;
        use(blocks);
        _exit(0);
    }
    (void)wait(NULL);
    (void)syscall(SYS_exit_group, 0); /* the parent checks nothing */
}

/* Once many blocks are live, guards are made in another way if the kernel has it. */
static void overruns_among_many(void)
{
    static char *blocks[200];
    for (int round = 0; round < 30; round++) {
        for (size_t i = 0; i < 200; i++) blocks[i] = use(malloc(32));
        for (size_t i = 0; i < 200; i++) {
            byte = blocks[i][32];
            free(blocks[i]);
        }
    }
    done();
}

/* One bit says that a full block has padding, and its last bytes look like some. */
static void grow_after_underrun(size_t size)
{
    block = use(memset(malloc(13), 0x8A, 13));
    block[-1] ^= 1;
    block = realloc(use(block), size);
    REQUIRE(block[0] == (char)0x8A && memcmp(block, block + 1, 12) == 0);
    done();
}

static void underrun_grows_in_heap(void) { grow_after_underrun(400); }
static void underrun_leaves_heap(void) { grow_after_underrun(1000000); }

static void grown_from_an_odd_size(void)
{
    block = realloc(malloc(100001), 100008);
    REQUIRE((uintptr_t)block % 8 == 0);
    free(block);
}

SCENES(SCENE(has_markers), SCENE(last_of_50000_live), SCENE(underrun_grows_in_heap),
       SCENE(underrun_leaves_heap), SCENE(grown_from_an_odd_size), SCENE(overruns_among_many),
       SCENE(overrun_in_child), SCENE(freed_far_off), SCENE(print_new_bytes), SCENE(next_never_set),
       SCENE(slots_used_again), SCENE(same_size), SCENE(large_block_moved), SCENE(stale_read),
       SCENE(stale_sum), SCENE(stale_after_realloc), SCENE(read_past), SCENE(no_terminator),
       SCENE(size_of_pointer), SCENE(long_write), SCENE(runaway), SCENE(read_padding),
       SCENE(read_before), SCENE(write_before), SCENE(empty_block), SCENE(huge_misused),
       SCENE(freed_by_two_threads), SCENE(with_signals_blocked), SCENE(with_own_handler),
       SCENE(last_of_50000), SCENE(last_of_60000), SCENE(many_live),
       SCENE(new_stack_among_many_live), SCENE(new_stack_in_large_program), SCENE(print_sample),
       SCENE(hidden_by_stale_pointer))

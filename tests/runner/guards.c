/* Bad reads and writes. Each program prints "done" if it gets to its end. */
#include "scenes.h"

#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <unistd.h>

static char *volatile block;
static volatile char byte;
static volatile size_t length;

static void done(void) { (void)puts("done"); }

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
    REQUIRE(pthread_sigmask(SIG_BLOCK, NULL, &set) == 0 && sigismember(&set, SIGSEGV) == 1);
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

static void last_of_2000(void)
{
    for (int i = 0; i < 2000; i++) {
        free(block);
        block = malloc(16);
    }
    byte = block[16];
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
    make_requests(2000);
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

SCENES(SCENE(stale_read), SCENE(stale_sum), SCENE(stale_after_realloc), SCENE(read_past),
       SCENE(no_terminator), SCENE(size_of_pointer), SCENE(long_write), SCENE(runaway),
       SCENE(read_padding), SCENE(read_before), SCENE(write_before), SCENE(empty_block),
       SCENE(huge_misused), SCENE(freed_by_two_threads), SCENE(with_signals_blocked),
       SCENE(with_own_handler), SCENE(last_of_2000), SCENE(new_stack_in_large_program),
       SCENE(print_sample), SCENE(hidden_by_stale_pointer))

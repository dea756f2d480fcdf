/* Times six malloc workloads on mymalloc and on the C library, and checks mymalloc as it goes.
 *
 * A workload first writes its calls down as a script, so both allocators get the same calls and
 * the clock sees neither the random numbers nor the checks.
 *
 * This file builds beside any mymalloc.h and mymalloc.c that offer mymalloc and myfree.
 */
#define _POSIX_C_SOURCE 200809L

#include <ctype.h>
#include <errno.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#ifdef _WIN32
#define WIN32_LEAN_AND_MEAN
#include <windows.h>
#endif

#include "mymalloc.h"

/* ---- The allocator under test, and the C library's ---- */

#ifndef malloc
#define malloc(size) mymalloc(size, __FILE__, __LINE__)
#endif
#ifndef free
#define free(block) myfree(block, __FILE__, __LINE__)
#endif

static void *tested_malloc(size_t size) { return malloc(size); }
static void tested_free(void *block) { free(block); }

#ifdef MYMALLOC_VERSION /* this project's header, which has statistics */

static void *system_malloc(size_t size) { return mymalloc_libc_malloc(size); }
static void system_free(void *block) { mymalloc_libc_free(block); }
static size_t largest_request(void) { return mymalloc_stats().largest_free; }

static bool is_heap_empty(void)
{
    const struct mymalloc_stats stats = mymalloc_stats();
    return stats.errors == 0 && stats.live_blocks == 0 && stats.largest_free == stats.free_bytes;
}

#else /* someone else's header */
#undef malloc
#undef free

static void *system_malloc(size_t size) { return malloc(size); }
static void system_free(void *block) { free(block); }

/* Three quarters of a 4096-byte heap, which only merged holes can serve. Searching for the true
 * limit would take failed requests, and the allocator may print or exit at those. */
static size_t largest_request(void) { return 3072; }

/* With no statistics to ask, lost memory shows only when a later request fails. */
static bool is_heap_empty(void) { return true; }

#endif

/* ---- Writing a script ---- */

enum { SLOTS = 128, MOST_STEPS = 2048, WORKLOADS = 6, MOST_RUNS = 1000000 };

/* One call: it allocates `size` bytes into `slot`, or frees the slot if `size` is 0. */
struct step {
    unsigned slot;
    size_t size;
};

static struct step script[MOST_STEPS];
static size_t steps;

static uint64_t random_state;

static unsigned between(unsigned low, unsigned high)
{
    random_state = random_state * UINT64_C(2862933555777941757) + UINT64_C(3037000493);
    return low + (unsigned)(random_state >> 40) % (high - low + 1);
}

/* The slots that hold a block, and their sizes. */
static unsigned held[SLOTS], held_count;
static size_t held_size[SLOTS];

static void take(unsigned slot, size_t size)
{
    script[steps++] = (struct step){slot, size};
    held[held_count++] = slot;
    held_size[slot] = size;
}

/* Frees the block at `place` in the order of allocation, and returns its slot. */
static unsigned give(unsigned place)
{
    const unsigned slot = held[place];
    script[steps++] = (struct step){slot, 0};
    memmove(held + place, held + place + 1, (--held_count - place) * sizeof *held);
    return slot;
}

static unsigned give_any(void) { return give(between(0, held_count - 1)); }

/* ---- The workloads ---- */

static void pairs(void)
{
    for (int i = 0; i < 150; i++) {
        take(0, 1);
        give(0);
    }
}

static void batches(void)
{
    for (unsigned i = 0; i < 150; i++) {
        take(i % 50, 1);
        if (held_count == 50)
            while (held_count > 0) give(0);
    }
}

/* 50 blocks of 64 bytes and our headers take 4000 of the heap's 4096, so the requests always fit. */
static void coin_flips(unsigned largest)
{
    for (unsigned made = 0; made < 50;) {
        if (held_count == 0 || between(0, 1) == 0)
            take(made++, between(1, largest));
        else
            give_any();
    }
    while (held_count > 0) give_any();
}

static void random_bytes(void) { coin_flips(1); }
static void random_sizes(void) { coin_flips(64); }

/* 60 blocks of 64 bytes would not fit, so sizes turn small while the live total is high. */
static size_t size_within_budget(void)
{
    size_t total = 0;
    for (unsigned i = 0; i < held_count; i++) total += held_size[held[i]];
    const size_t size = between(1, 64);
    return total + size <= 2200 ? size : between(1, 5);
}

static void churn(void)
{
    for (unsigned slot = 0; slot < 60; slot++) take(slot, size_within_budget());
    for (int i = 0; i < 500; i++) {
        const unsigned slot = give_any();
        take(slot, size_within_budget());
    }
    while (held_count > 0) give(0);
}

static void fragments(void)
{
    for (unsigned slot = 0; slot < 80; slot++) take(slot, between(1, 24));
    for (unsigned place = 0; place < held_count; place++) give(place); /* every other block */
    for (unsigned slot = 80; slot < 105; slot++) take(slot, 45);
    while (held_count > 0) give_any();
    take(0, largest_request());
    give(0);
}

static const struct workload {
    char letter;
    const char *summary;
    void (*write)(void);
} workloads[WORKLOADS] = {
    {'A', "1 byte, freed at once", pairs},    {'B', "1 byte, in batches of 50", batches},
    {'C', "1 byte, at random", random_bytes}, {'D', "1-64 bytes, at random", random_sizes},
    {'E', "churn among 60 blocks", churn},    {'F', "fragmentation", fragments},
};

/* ---- Playing a script ---- */

enum outcome { PASSED, REQUEST_FAILED, HEAP_DAMAGED };

static unsigned char *blocks[SLOTS];
static char problem[200]; /* what went wrong in the last play */

/* The byte that fills a slot's block. No two slots share one, so any overlap shows. */
static unsigned char filler(unsigned slot) { return (unsigned char)(0x80 + slot); }

/* Describes a failed request, and frees the live blocks so that the next workload can run. */
static void note_failed_request(const struct step *failed)
{
    size_t live = 0, bytes = 0, sizes[SLOTS] = {0};
    for (const struct step *step = script; step < failed; step++) sizes[step->slot] = step->size;
    for (unsigned slot = 0; slot < SLOTS; slot++) {
        if (sizes[slot] == 0) continue;
        live++;
        bytes += sizes[slot];
        tested_free(blocks[slot]);
    }
    (void)snprintf(problem, sizeof problem,
                   "a request failed: call %d, malloc(%lu), returned NULL (live blocks: %lu, "
                   "their bytes: %lu)%s",
                   (int)(failed - script) + 1, (unsigned long)failed->size, (unsigned long)live,
                   (unsigned long)bytes,
                   live == 0 ? "; are freed blocks merged?"
                             : "; are holes merged, and is the heap large enough?");
}

/* Whether every live block still holds its filler after the call `last`. */
static bool are_blocks_intact(const struct step *last, const size_t sizes[SLOTS])
{
    for (unsigned slot = 0; slot < SLOTS; slot++) {
        const unsigned char *block = blocks[slot];
        if (sizes[slot] == 0) continue;
        if (*block == filler(slot) && memcmp(block, block + 1, sizes[slot] - 1) == 0) continue;
        (void)snprintf(problem, sizeof problem,
                       "a block was damaged: after call %d, a %s, a live block of size %lu has "
                       "lost its contents; do blocks or headers overlap?",
                       (int)(last - script) + 1, last->size != 0 ? "malloc" : "free",
                       (unsigned long)sizes[slot]);
        return false;
    }
    return true;
}

/* Fills each new block, and checks all the live blocks after every call. */
static enum outcome play_checked(void)
{
    size_t sizes[SLOTS] = {0};
    for (const struct step *step = script; step < script + steps; step++) {
        const unsigned slot = step->slot;
        if (step->size == 0) {
            tested_free(blocks[slot]);
        } else if ((blocks[slot] = tested_malloc(step->size)) == NULL) {
            note_failed_request(step);
            return REQUEST_FAILED;
        }
        sizes[slot] = step->size;
        if (step->size != 0) memset(blocks[slot], filler(slot), step->size);
        if (!are_blocks_intact(step, sizes)) return HEAP_DAMAGED;
    }
    if (is_heap_empty()) return PASSED;
    (void)snprintf(problem, sizeof problem,
                   "the heap is damaged, or not empty after the last free");
    return HEAP_DAMAGED;
}

/* Nanoseconds since some moment. On MinGW, clock_gettime would need the threads library. */
static double now(void)
{
#ifdef _WIN32
    LARGE_INTEGER ticks, per_second;
    (void)QueryPerformanceCounter(&ticks);
    (void)QueryPerformanceFrequency(&per_second);
    return (double)ticks.QuadPart * 1e9 / (double)per_second.QuadPart;
#else
    struct timespec time;
    (void)clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec * 1e9 + (double)time.tv_nsec;
#endif
}

/* Plays the script on the allocator under test or on the C library's, and gives the nanoseconds. */
static enum outcome play_timed(bool is_tested, double *time)
{
    const double start = now();
    for (const struct step *step = script; step < script + steps; step++) {
        unsigned char **block = &blocks[step->slot];
        if (step->size == 0) {
            is_tested ? tested_free(*block) : system_free(*block);
            continue;
        }
        *block = is_tested ? tested_malloc(step->size) : system_malloc(step->size);
        if (*block == NULL && is_tested) {
            note_failed_request(step);
            return REQUEST_FAILED;
        }
    }
    *time = now() - start;
    return PASSED;
}

/* ---- Measuring ---- */

struct settings {
    unsigned long long runs, seed;
    bool csv, chosen[WORKLOADS];
};

/* Newton's method, so that no maths library is needed. */
static double square_root(double square)
{
    double root = square > 1 ? square : 1;
    for (int i = 0; i < 100; i++) root = (root + square / root) / 2;
    return root;
}

static enum outcome measure(const struct workload *workload, const struct settings *settings)
{
    double sum = 0, squares = 0, libc = 0, calls = 0;
    const double runs = (double)settings->runs;
    random_state = settings->seed * WORKLOADS + (uint64_t)(workload - workloads);
    for (unsigned long long run = 0; run < settings->runs; run++) {
        steps = 0;
        workload->write();
        double time = 0, libc_time = 0;
        enum outcome outcome = play_timed(true, &time);
        if (outcome == PASSED) outcome = play_timed(false, &libc_time);
        if (outcome == PASSED) outcome = play_checked();
        if (outcome != PASSED) {
            (void)fprintf(stderr, "memgrind: workload %c, run %llu: %s\n", workload->letter,
                          run + 1, problem);
            return outcome;
        }
        libc += libc_time;
        sum += time;
        squares += time * time;
        calls += (double)steps;
    }
    const double mean = sum / runs, variance = squares / runs - mean * mean;
    const double spread = variance > 0 ? square_root(variance) : 0;
    if (settings->csv)
        printf("%c,%llu,%.1f,%.3f,%.3f,%.1f,%.3f,%.1f\n", workload->letter, settings->runs,
               calls / runs, mean / 1e3, spread / 1e3, sum / calls, libc / runs / 1e3,
               libc / calls);
    else
        printf("%c  %-24s %6.0f %9.2f %8.2f %8.1f %9.2f %8.1f\n", workload->letter,
               workload->summary, calls / runs, mean / 1e3, spread / 1e3, sum / calls,
               libc / runs / 1e3, libc / calls);
    return PASSED;
}

static void print_heading(const struct settings *settings)
{
    if (settings->csv) {
        puts("workload,runs,calls,mean_us,sd_us,ns_per_call,libc_mean_us,libc_ns_per_call");
        return;
    }
    printf("%llu run%s of each workload, seed %llu\n\n", settings->runs,
           settings->runs == 1 ? "" : "s", settings->seed);
    printf("%34s %27s %18s\n", "", "-------- mymalloc --------", "--- C library ---");
    printf("%-27s %6s %9s %8s %8s %9s %8s\n", "workload", "calls", "mean us", "sd us", "ns/call",
           "mean us", "ns/call");
}

/* ---- Arguments ---- */

static const char usage[] =
    "usage: memgrind [--runs N] [--seed N] [--csv] [--help] [LETTERS]\n"
    "  --runs N   runs of each workload, from 1 to 1000000; 100 by default\n"
    "  --seed N   fixes the random choices; 1 by default\n"
    "  --csv      comma-separated values instead of a table\n"
    "  LETTERS    workloads from A to F, as in: A C or ac; all by default\n";

static void refuse(const char *reason, const char *argument)
{
    (void)fprintf(stderr, "memgrind: %s: \"%s\"\n%s", reason, argument, usage);
    exit(2);
}

/* Reads `--name N` or `--name=N`, moving `*argument` over N. False if it is another option. */
static bool read_number(char ***argument, const char *name, unsigned long long *number)
{
    const char *option = **argument;
    if (strncmp(option, name, strlen(name)) != 0) return false;
    const char *value = option + strlen(name);
    if (*value != '\0' && *value != '=') return false;
    value = *value == '=' ? value + 1 : *++*argument;
    if (value == NULL) refuse("a number must follow", option);
    char *end = NULL;
    errno = 0;
    *number = strtoull(value, &end, 10);
    if (!isdigit((unsigned char)*value) || *end != '\0' || errno != 0)
        refuse("not a whole number", value);
    return true;
}

static void read_letters(const char *letters, struct settings *settings)
{
    if (strspn(letters, "ABCDEFabcdef,") != strlen(letters) || !isalpha((unsigned char)*letters))
        refuse("unknown argument", letters);
    for (; *letters != '\0'; letters++)
        if (*letters != ',') settings->chosen[toupper((unsigned char)*letters) - 'A'] = true;
}

static struct settings read_arguments(char **argument)
{
    struct settings settings = {100, 1, false, {false}};
    for (; *argument != NULL; argument++) {
        if (strcmp(*argument, "--help") == 0 || strcmp(*argument, "-h") == 0) {
            (void)fputs(usage, stdout);
            exit(0);
        }
        if (strcmp(*argument, "--csv") == 0)
            settings.csv = true;
        else if (!read_number(&argument, "--runs", &settings.runs) &&
                 !read_number(&argument, "--seed", &settings.seed))
            read_letters(*argument, &settings);
        if (settings.runs < 1 || settings.runs > MOST_RUNS) refuse("runs out of range", *argument);
    }
    return settings;
}

int main(int argc, char **argv)
{
    const struct settings settings = read_arguments(argv + (argc > 0));
    bool all = true;
    for (int i = 0; i < WORKLOADS; i++) all = all && !settings.chosen[i];
    print_heading(&settings);
    enum outcome worst = PASSED;
    for (int i = 0; i < WORKLOADS && worst != HEAP_DAMAGED; i++) {
        if (!all && !settings.chosen[i]) continue;
        (void)fflush(stdout); /* the allocator under test may crash */
        const enum outcome outcome = measure(&workloads[i], &settings);
        if (outcome > worst) worst = outcome;
    }
    return worst == PASSED && fflush(stdout) == 0 && !ferror(stdout) ? 0 : 1;
}

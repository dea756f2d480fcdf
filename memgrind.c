/* Times six malloc workloads on mymalloc and on the C library, and checks mymalloc as it goes.
 *
 * A workload first writes its calls down as a script, so both allocators get the same calls and
 * the clock sees neither the random numbers nor the checks.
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

enum { SLOTS = 128, MOST_STEPS = 2048, WORKLOADS = 6, MOST_RUNS = 1000000 };

/* Allocate `size` bytes into `slot`, or free the slot if `size` is 0. */
struct step {
    unsigned slot;
    size_t size;
};

static struct step script[MOST_STEPS];
static size_t steps;
static unsigned char *blocks[SLOTS];
static size_t whole_heap; /* the largest request that the empty heap serves */

/* ---- Writing a script ---- */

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

/* 50 blocks of 64 bytes take 4000 of the heap's 4096, so the requests always fit. */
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
    take(0, whole_heap);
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

static unsigned char pattern(unsigned slot, size_t i) { return (unsigned char)(slot + 7 * i + 1); }

/* Returns what went wrong, or NULL. */
static const char *play_checked(void)
{
    size_t sizes[SLOTS] = {0};
    for (const struct step *step = script; step < script + steps; step++) {
        const unsigned slot = step->slot;
        if (step->size == 0) {
            for (size_t i = 0; i < sizes[slot]; i++)
                if (blocks[slot][i] != pattern(slot, i)) return "a block lost its contents";
            free(blocks[slot]);
        } else if ((blocks[slot] = malloc(step->size)) == NULL) {
            return "a request failed";
        }
        sizes[slot] = step->size;
        for (size_t i = 0; i < sizes[slot]; i++) blocks[slot][i] = pattern(slot, i);
    }
    return NULL;
}

static const char *check_empty(void)
{
    const struct mymalloc_stats stats = mymalloc_stats();
    if (stats.failures != 0 || stats.errors != 0) return "the allocator reported a fault";
    return stats.live_blocks != 0 || stats.largest_free != whole_heap ? "the heap is not empty"
                                                                      : NULL;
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

/* Returns nanoseconds. */
static double play_timed(bool ours)
{
    const double start = now();
    for (const struct step *step = script; step < script + steps; step++) {
        if (step->size != 0)
            blocks[step->slot] = ours ? malloc(step->size) : mymalloc_libc_malloc(step->size);
        else if (ours)
            free(blocks[step->slot]);
        else
            mymalloc_libc_free(blocks[step->slot]);
    }
    return now() - start;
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

static bool measure(const struct workload *workload, const struct settings *settings)
{
    double sum = 0, squares = 0, libc = 0, calls = 0;
    const double runs = (double)settings->runs;
    random_state = settings->seed * WORKLOADS + (uint64_t)(workload - workloads);
    for (unsigned long long run = 0; run < settings->runs; run++) {
        steps = 0;
        workload->write();
        const double time = play_timed(true);
        libc += play_timed(false);
        const char *fault = play_checked();
        if (fault != NULL || (fault = check_empty()) != NULL) {
            (void)fprintf(stderr, "memgrind: workload %c, run %llu: %s\n", workload->letter,
                          run + 1, fault);
            return false;
        }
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
    return true;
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

static void refuse(const char *problem, const char *argument)
{
    (void)fprintf(stderr, "memgrind: %s: \"%s\"\n%s", problem, argument, usage);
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
    whole_heap = mymalloc_stats().largest_free;
    print_heading(&settings);
    for (int i = 0; i < WORKLOADS; i++)
        if ((all || settings.chosen[i]) && !measure(&workloads[i], &settings)) return 1;
    return fflush(stdout) == 0 ? 0 : 1;
}

/* The harness. Each case runs in a process of its own, so it starts with an untouched heap. */
#ifndef CHECK_H
#define CHECK_H

#include <inttypes.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../../mymalloc.h"
#include "apart.h"
#include "build.h"

/* Where the C library lacks these, we still have them. */
#if defined(__APPLE__) || defined(_WIN32)
void *reallocarray(void *block, size_t count, size_t size);
#endif
#ifdef _WIN32
int posix_memalign(void **block, size_t alignment, size_t size);
int fork(void), wait(int *status); /* only declared: they are for builds without the index */
#endif

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define RUN(test) run_case(test, #test)
#define RUN_IF(condition, test) ((condition) ? RUN(test) : (void)0)

/* Ends the case unless the condition holds, and shows the last report. */
#define CHECK(condition) ((condition) ? (void)0 : check_failed(#condition, __FILE__, __LINE__))

/* Conditions for CHECK that show both integers or pointers when they don't hold. */
#define EQUAL(a, b) compares(#a, (intptr_t)(a), "==", (intptr_t)(b))
#define AT_MOST(a, b) compares(#a, (intptr_t)(a), "<=", (intptr_t)(b))
#define AT_LEAST(a, b) compares(#a, (intptr_t)(a), ">=", (intptr_t)(b))

/* Order is that of sizes and addresses, which have no sign. */
static inline bool compares(const char *name, intptr_t found, const char *relation, intptr_t wanted)
{
    if (found == wanted) return true;
    if (relation[0] == ((uintptr_t)found < (uintptr_t)wanted ? '<' : '>')) return true;
    (void)fprintf(stderr, "%s is %" PRIdPTR ", and should be %s %" PRIdPTR "\n", name, found,
                  relation, wanted);
    return false;
}

/* The reports that have come since they were last looked at. */
static size_t reports, reports_at_last_look;
static struct mymalloc_error last_report;

static inline void record_report(const struct mymalloc_error *error)
{
    reports++;
    last_report = *error;
}

__attribute__((noreturn)) static inline void check_failed(const char *condition, const char *file,
                                                          int line)
{
    char text[1000] = "none\n";
    if (last_report.kind != 0) (void)mymalloc_error_text(&last_report, text, sizeof text);
    (void)fprintf(stderr, "%s:%d: failed: %s\n", file, line, condition);
    (void)fprintf(stderr, "reports at the last look: %lu; since: %lu; the last one: %s",
                  (unsigned long)reports_at_last_look, (unsigned long)reports, text);
    abort();
}

/* Whether exactly one report has come, and of this kind. */
static inline bool reported(enum mymalloc_error_kind kind)
{
    const bool one = reports == 1 && last_report.kind == kind;
    reports_at_last_look = reports;
    reports = 0;
    return one;
}

static int failed_cases;

static void (*current_case)(void);

/* A case fails if it hangs, or leaves a report that it has not looked at. */
static inline void run_current_case(void)
{
    mymalloc_on_error(record_report);
    current_case();
    CHECK(reports == 0);
}

static inline void run_case(void (*test)(void), const char *name)
{
    current_case = test;
    const bool passed = succeeds_apart(run_current_case);
    if (!is_catching_up()) printf("%s %s\n", passed ? "ok" : "not ok", name);
    failed_cases += !passed;
}

static uint64_t random_state = 1;

static inline size_t below(size_t limit)
{
    random_state ^= random_state << 13;
    random_state ^= random_state >> 7;
    random_state ^= random_state << 17;
    return (size_t)(random_state % limit);
}

/* Hides where a value came from, so that the compiler lets a deliberate mistake through. */
static inline void *unseen(const void *pointer)
{
    const void *volatile hidden = pointer;
    return (void *)hidden;
}

static inline size_t unseen_size(size_t size)
{
    const volatile size_t hidden = size;
    return hidden;
}

/* Writes where a client may not, without AddressSanitizer stopping it. */
__attribute__((no_sanitize_address, noinline, unused)) static void
scribble(void *block, ptrdiff_t offset, int byte, size_t count)
{
    volatile unsigned char *bytes = (unsigned char *)unseen(block) + offset;
    for (size_t i = 0; i < count; i++) bytes[i] = (unsigned char)byte;
}

/* Reads there likewise. */
__attribute__((no_sanitize_address, noinline, unused)) static int byte_at(const void *block,
                                                                          ptrdiff_t offset)
{
    return ((const volatile unsigned char *)unseen(block))[offset];
}

static inline bool holds(const void *block, int byte, size_t size)
{
    for (size_t i = 0; i < size; i++)
        if (((const unsigned char *)block)[i] != (unsigned char)byte) return false;
    return true;
}

/* Whether the default heap has nothing in it, and can be had in one piece. */
static inline bool heap_is_whole(void)
{
    void *all = malloc(4091);
    free(all);
    return all != NULL && mymalloc_stats().live_blocks == 0;
}

#endif

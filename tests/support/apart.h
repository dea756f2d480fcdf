/* succeeds_apart(body) runs a function in a process of its own, which has the heap as it is now. */
#ifndef APART_H
#define APART_H

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

#ifndef _WIN32
#include <sys/wait.h>
#include <unistd.h>

static inline bool is_catching_up(void) { return false; }

static inline bool succeeds_apart(void (*body)(void))
{
    int status = 1;
    (void)fflush(stdout);
    const pid_t child = fork();
    if (child == 0) {
        alarm(300);
        body();
        exit(0);
    }
    return waitpid(child, &status, 0) == child && status == 0;
}

#else
/* Windows has no fork. So the program is run again, and catches up: it passes over every body but
 * those on the way to the one that is wanted. APART=" 2 7" is the 7th body within the 2nd. */
#include <process.h>

static char *way_left;

static inline bool is_catching_up(void)
{
    if (way_left == NULL) way_left = getenv("APART");
    return way_left != NULL && *way_left != '\0';
}

static inline bool succeeds_apart(void (*body)(void))
{
    static long number;
    static char way_here[100] = "APART=";
    char way[sizeof way_here + 30], *rest = NULL;
    (void)snprintf(way, sizeof way, "%s %ld", way_here, ++number);
    if (is_catching_up()) {
        if (strtol(way_left, &rest, 10) != number) return true;
        (void)snprintf(way_here, sizeof way_here, "%.99s", way);
        way_left = rest;
        number = 0;
        body();
        exit(0);
    }
    static char nothing[] = "";
    way_left = nothing; /* the variable is about to be for the child */
    (void)fflush(stdout);
    return _putenv(way) == 0 && _spawnv(_P_WAIT, __argv[0], (const char *const *)__argv) == 0;
}
#endif

#endif

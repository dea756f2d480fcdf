/* Runs addr2line, with no shell, on a list of addresses in one file. */
#ifndef MYMALLOC_RUN_ADDR2LINE_H
#define MYMALLOC_RUN_ADDR2LINE_H

#include "process.h"

#include <spawn.h>

struct line_query {
    char *path;
    int addresses, answers; /* files in memory */
};

/* Runs in a helper, whose descriptors are its own. The program may have closed its standard ones,
 * so ours are first moved out of their way. An empty environment keeps this library out. */
static int run_addr2line(void *data)
{
    const struct line_query *query = data;
    const int sources[] = {fcntl(query->addresses, F_DUPFD, 3), fcntl(query->answers, F_DUPFD, 3),
                           fcntl(system_open("/dev/null", O_WRONLY), F_DUPFD, 3)};
    for (int standard = 0; standard < 3; standard++) system_close(standard);
    for (int standard = 0; standard < 3; standard++) (void)dup2(sources[standard], standard);

    static char name[] = "addr2line", flags[] = "-aie"; /* addresses, inlined calls, this file */
    char *const arguments[] = {name, flags, query->path, NULL}, *const environment[] = {NULL};
    posix_spawnattr_t attributes;
    sigset_t none;
    pid_t child = 0;
    (void)sigemptyset(&none);
    (void)posix_spawnattr_init(&attributes);
    (void)posix_spawnattr_setsigmask(&attributes, &none);
    (void)posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);
    if (posix_spawnp(&child, name, NULL, &attributes, arguments, environment) != 0) return 1;
    (void)waitpid(child, NULL, 0);
    return 0;
}

/* `addresses` has one in hexadecimal on each line. Returns a file to read and close, or -1.
 * For each address it has a line that starts with "0x", then the place, and then the place of each
 * call that this was inlined through. */
static int look_up_lines(char *path, int addresses)
{
    static char stack[SYSTEM_HELPER_STACK] ALIGNED(16);
    struct line_query query = {path, addresses, memfd_create("lines", MFD_CLOEXEC)};
    if (query.answers < 0) return -1;
    if (lseek(addresses, 0, SEEK_SET) == 0) (void)process_run_unseen(run_addr2line, &query, stack);
    (void)lseek(query.answers, 0, SEEK_SET);
    return query.answers;
}

/* Cuts a line of the answer down to "FILE:LINE". False if it has no line, as in "??:0" or "a.c:?". */
static bool trim_place(char *line)
{
    char *remark = strstr(line, " (discriminator ");
    if (remark != NULL) *remark = '\0';
    const char *colon = strrchr(line, ':');
    return colon != NULL && colon[1] >= '1' && colon[1] <= '9' && strncmp(line, "??", 2) != 0;
}

#endif

#include "addr2line.h"

#include "process.h"

#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

struct line_query {
    const char *path;
    int addresses, answers; /* files in memory */
};

/* The program may have closed its standard descriptors, so ours are first moved out of their way. */
static void set_standard_descriptors(const struct line_query *query)
{
    const int sources[] = {fcntl(query->addresses, F_DUPFD, 3), fcntl(query->answers, F_DUPFD, 3),
                           fcntl(system_open("/dev/null", O_WRONLY), F_DUPFD, 3)};
    for (int standard = 0; standard < 3; standard++) {
        system_close(standard);
        (void)dup2(sources[standard], standard);
    }
}

/* An empty environment keeps this library out. */
static int become_addr2line(void *data)
{
    static const char name[] = "/addr2line";
    const struct line_query *query = data;
    /* Addresses, inlined calls, functions, as the source spells them, from this file. */
    const char *const arguments[] = {name + 1, "-aifCe", query->path, NULL};
    const char *const environment[] = {NULL};
    set_standard_descriptors(query);
    for (const char *folder = process_search_path(); *folder != '\0';) {
        char program[PATH_MAX];
        const size_t length = strcspn(folder, ":");
        if (length > 0 && length + sizeof name <= sizeof program) {
            memcpy(mempcpy(program, folder, length), name, sizeof name);
            (void)syscall(SYS_execve, program, arguments, environment);
        }
        folder += length + (folder[length] == ':');
    }
    return 1;
}

/* A process that has called exec sends SIGCHLD to its parent, so that must be a helper too. */
static int wait_for_addr2line(void *query)
{
    static struct system_stack stack;
    return system_run_helper(become_addr2line, query, &stack) ? 0 : 1;
}

void addr2line_ask(const char *path, int addresses, struct system_reader *answers)
{
    static struct system_stack stack;
    struct line_query query = {path, addresses, memfd_create("lines", MFD_CLOEXEC)};
    answers->file = query.answers;
    answers->next = answers->end = 0;
    if (query.answers < 0 || lseek(addresses, 0, SEEK_SET) != 0) return;
    (void)process_run_unseen(wait_for_addr2line, &query, &stack);
    (void)lseek(query.answers, 0, SEEK_SET);
    (void)system_read_line(answers); /* the first address */
}

static bool ends_answers(const char *line)
{
    return line == NULL || (strncmp(line, "0x", 2) == 0 && strchr(line, ':') == NULL);
}

/* Cuts a line down to "FILE:LINE". NULL if it has no line, as in "??:0" or "a.c:?". */
static char *trimmed_place(char *line)
{
    char *remark = strstr(line, " (discriminator ");
    if (remark != NULL) *remark = '\0';
    const char *colon = strrchr(line, ':');
    const bool has_line = colon != NULL && colon[1] >= '1' && colon[1] <= '9';
    return has_line && strncmp(line, "??", 2) != 0 ? line : NULL;
}

bool addr2line_next(struct system_reader *answers, struct addr2line_answer *answer)
{
    char *line = system_read_line(answers);
    if (ends_answers(line)) return false;
    const size_t length = strcmp(line, "??") != 0 ? strnlen(line, sizeof answer->function - 1) : 0;
    memcpy(answer->function, line, length);
    answer->function[length] = '\0';
    line = system_read_line(answers);
    if (ends_answers(line)) return false;
    answer->place = trimmed_place(line);
    return true;
}

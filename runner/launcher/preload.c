#include "preload.h"

#include "fail.h"
#include "format.h"
#include "sanitizers.h"

#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#define LIBRARY "libmymalloc-run.so"

/* The library is beside the launcher in the build folder, and in lib/mymalloc once installed. */
static const char *library_folder(void)
{
    char *own = realpath("/proc/self/exe", NULL);
    if (own == NULL) fail(LAUNCHER_FAILED, "can't read /proc/self/exe: %s", strerror(errno));
    *strrchr(own, '/') = '\0';
    if (access(format_text("%s/" LIBRARY, own), R_OK) == 0) return own;
    const char *installed = format_text("%s/../lib/mymalloc", own);
    if (access(format_text("%s/" LIBRARY, installed), R_OK) == 0) return installed;
    fail(LAUNCHER_FAILED, "can't find " LIBRARY " in %s or %s", own, installed);
}

void preload_set_variable(const char *name, const char *value)
{
    if (setenv(name, value, 1) != 0) fail(LAUNCHER_FAILED, "out of memory");
}

static void put_first(const char *variable, const char *item)
{
    const char *rest = getenv(variable);
    preload_set_variable(variable,
                         rest != NULL && *rest != '\0' ? format_text("%s:%s", item, rest) : item);
}

/* The loader's lists have no quoting. LD_PRELOAD is split at spaces and colons, and
 * LD_LIBRARY_PATH at colons and semicolons. */
void preload_library(void)
{
    const char *folder = library_folder();
    if (strpbrk(folder, " :") == NULL) {
        put_first("LD_PRELOAD", format_text("%s/" LIBRARY, folder));
    } else if (strpbrk(folder, ":;") == NULL) {
        put_first("LD_LIBRARY_PATH", folder);
        put_first("LD_PRELOAD", LIBRARY);
    } else {
        fail(LAUNCHER_FAILED, "the loader can't take a path with a colon or semicolon: %s", folder);
    }
}

/* ---- The trial ---- */

/* Any other loader might take "--list" for something else. */
static bool is_glibc_loader(const char *loader)
{
    return strstr(loader, "/ld-linux") != NULL || strstr(loader, "/ld.so.") != NULL ||
           strstr(loader, "/ld64.so.") != NULL;
}

/* Returns the loader's process, or 0. All that it prints goes to `output`. */
static pid_t start_listing(const char *loader, const char *real_path, int output)
{
    char *const words[] = {format_text("%s", loader), format_text("--list"),
                           format_text("%s", real_path), NULL};
    posix_spawn_file_actions_t actions;
    pid_t child = 0;
    const bool has_started =
        posix_spawn_file_actions_init(&actions) == 0 &&
        posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO) == 0 &&
        posix_spawn_file_actions_adddup2(&actions, output, STDERR_FILENO) == 0 &&
        posix_spawn(&child, loader, &actions, NULL, words, environ) == 0;
    return has_started ? child : 0;
}

/* A line is "\tlibc.so.6 => /lib/libc.so.6 (0x7f5c2a000000)", or a complaint. */
static void check_listed_line(const char *line, const char *name)
{
    static const char complaint[] = "cannot be preloaded (";
    const char *cause = strstr(line, complaint);
    if (*line == '\t') sanitizers_check_library(name, line + 1);
    if (cause == NULL || strstr(line, LIBRARY) == NULL) return;
    cause += strlen(complaint);
    fail(LAUNCHER_FAILED, "nothing would be checked: the loader can't load " LIBRARY ": %.*s%s",
         (int)strcspn(cause, ")"), cause,
         strstr(cause, "map") != NULL ? "; is ulimit -v or -d too low, or the disk noexec?" : "");
}

void preload_try(const char *loader, const char *real_path, const char *name)
{
    int ends[2];
    if (!is_glibc_loader(loader) || pipe2(ends, O_CLOEXEC) != 0) return;
    const pid_t child = start_listing(loader, real_path, ends[1]);
    (void)close(ends[1]);
    FILE *list = fdopen(ends[0], "r");
    if (list == NULL) fail(LAUNCHER_FAILED, "out of memory");
    for (char line[2 * PATH_MAX]; fgets(line, sizeof line, list) != NULL;)
        check_listed_line(line, name);
    (void)fclose(list);
    if (child != 0) (void)waitpid(child, NULL, 0);
}

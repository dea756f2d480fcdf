#include "command.h"

#include "arguments.h"
#include "fail.h"
#include "format.h"
#include "preload.h"
#include "sanitizers.h"

#include <errno.h>
#include <fcntl.h>
#include <link.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

/* Linux's limits on a script's first line, and on scripts that interpret scripts. */
enum { LONGEST_FIRST_LINE = 256, MOST_INTERPRETERS = 5 };

static bool is_regular_file(const char *path)
{
    struct stat file;
    return stat(path, &file) == 0 && S_ISREG(file.st_mode);
}

__attribute__((noreturn)) static void fail_to_find(const char *name)
{
    const char *option = arguments_spelling_of(name);
    const bool is_here = is_regular_file(name) && access(name, X_OK) == 0;
    fail(NOT_FOUND, "%s: not found in PATH%s%s", name,
         is_here ? format_text("; try ./%s", name) : "",
         option != NULL ? format_text("; for the option, write %s", option) : "");
}

const char *command_find(const char *name)
{
    const int plain = (int)strcspn(name, "\r");
    if (name[plain] != '\0' && access(name, F_OK) != 0)
        fail(NOT_FOUND, "can't run %.*s: its name is followed by a Windows line ending", plain,
             name);
    if (strchr(name, '/') != NULL) return name;
    const char *folder = getenv("PATH"), *not_executable = NULL;
    if (folder == NULL) folder = "/bin:/usr/bin";
    for (bool more = true; more;) {
        const int length = (int)strcspn(folder, ":");
        const char *path =
            format_text("%.*s/%s", length > 0 ? length : 1, length > 0 ? folder : ".", name);
        if (is_regular_file(path)) {
            if (access(path, X_OK) == 0) return path;
            if (not_executable == NULL) not_executable = path;
        }
        more = folder[length] == ':';
        folder += length + 1;
    }
    if (not_executable == NULL) fail_to_find(name);
    return not_executable;
}

/* ---- A compiled program. These return why the library would be left out of it, or NULL. ---- */

/* The loader ignores LD_PRELOAD for a program that gains privileges. */
static const char *privileges_problem(const char *path)
{
    struct stat file;
    if (stat(path, &file) != 0) fail_to_run(path);
    if ((file.st_mode & S_ISUID) != 0) return "it is set-user-ID; run a plain copy of it";
    if ((file.st_mode & S_ISGID) != 0) return "it is set-group-ID; run a plain copy of it";
    if (getxattr(path, "security.capability", NULL, 0) > 0)
        return "it has file capabilities; run a plain copy of it";
    return NULL;
}

static bool read_at(int file, void *buffer, size_t size, size_t offset)
{
    return pread(file, buffer, size, (off_t)offset) == (ssize_t)size;
}

/* The launcher's own header, which the linker provides. */
extern const ElfW(Ehdr) __ehdr_start;

/* A library is preloaded by the loader that the program names, so it must name one like ours. */
static const char *loader_problem(int file, char loader[PATH_MAX])
{
    ElfW(Ehdr) header;
    if (!read_at(file, &header, sizeof header, 0)) return "it is cut short";
    if (header.e_ident[EI_CLASS] != __ehdr_start.e_ident[EI_CLASS] ||
        header.e_machine != __ehdr_start.e_machine)
        return "it is built for another processor or word size";
    for (size_t i = 0; i < header.e_phnum; i++) {
        ElfW(Phdr) segment;
        if (!read_at(file, &segment, sizeof segment, header.e_phoff + i * sizeof segment))
            return "it is cut short";
        if (segment.p_type != PT_INTERP) continue;
        if (segment.p_filesz < PATH_MAX &&
            !read_at(file, loader, segment.p_filesz, segment.p_offset))
            return "it is cut short";
        return strstr(loader, "ld-musl") != NULL ? "it is built for musl, not glibc" : NULL;
    }
    return "it is statically linked; link it without -static, or build it with mymalloc.h";
}

/* ---- Any program ---- */

static bool lies_under(const char *path, const char *folder)
{
    const size_t length = strcmp(folder, "/") != 0 ? strlen(folder) : 0;
    return strncmp(path, folder, length) == 0 && path[length] == '/';
}

/* One that only= leaves out need not be checked, but it must pass the library on. */
static void check_compiled(const char *path, int file, const char *only)
{
    char loader[PATH_MAX] = "", real[PATH_MAX];
    if (realpath(path, real) == NULL) fail_to_run(path);
    const char *problem = privileges_problem(path);
    if (problem != NULL) fail_to_check(path, problem);
    problem = loader_problem(file, loader);
    if (problem != NULL && lies_under(real, only)) fail_to_check(path, problem);
    if (problem != NULL) return;
    sanitizers_check_program(path);
    preload_try(loader, real, path);
}

static int open_program(const char *path)
{
    struct stat status;
    if (stat(path, &status) != 0 || access(path, X_OK) != 0) fail_to_run(path);
    if (S_ISDIR(status.st_mode)) fail_to_check(path, "it is a directory");
    if (!S_ISREG(status.st_mode)) fail_to_check(path, "it is not a regular file");
    const int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0) fail_to_check(path, strerror(errno));
    return file;
}

/* NULL if the line names none, so that the shell takes the script. */
static const char *interpreter_of(const char *path, const char *line)
{
    if (strncmp(line, "#!", 2) != 0) return NULL;
    const char *name = line + 2 + strspn(line + 2, " \t");
    const char *interpreter = format_text("%.*s", (int)strcspn(name, " \t\n"), name);
    if (*interpreter == '\0') return NULL;
    if (strchr(interpreter, '\r') != NULL)
        fail(CANNOT_RUN, "can't run %s: its first line has a Windows line ending", path);
    if (access(interpreter, F_OK) != 0)
        fail(NOT_FOUND, "can't run %s: its interpreter %s is missing", path, interpreter);
    return interpreter;
}

/* A script is checked by way of its interpreter. */
void command_check(const char *path, const char *only)
{
    for (int depth = 0; path != NULL && depth <= MOST_INTERPRETERS; depth++) {
        char line[LONGEST_FIRST_LINE + 1] = "";
        const int file = open_program(path);
        if (read(file, line, LONGEST_FIRST_LINE) < 0) fail_to_check(path, strerror(errno));
        if (strncmp(line, ELFMAG, SELFMAG) == 0) check_compiled(path, file, only);
        (void)close(file);
        path = interpreter_of(path, line);
    }
}

/* Finds the program as the shell would, and refuses one that would run without being checked. */
#ifndef MYMALLOC_RUN_PROGRAM_H
#define MYMALLOC_RUN_PROGRAM_H

#include "fail.h"

#include <errno.h>
#include <fcntl.h>
#include <link.h>
#include <stdbool.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

/* Linux's limits on a script's first line, and on scripts that interpret scripts. */
enum { LONGEST_FIRST_LINE = 256, MOST_INTERPRETERS = 5 };

/* The first executable file of that name in PATH, or failing that the first file. */
static const char *find_program(const char *name)
{
    if (strchr(name, '/') != NULL) return name;
    const char *folder = getenv("PATH"), *not_executable = NULL;
    if (folder == NULL) folder = "/bin:/usr/bin";
    for (bool more = true; more;) {
        const int length = (int)strcspn(folder, ":");
        const char *path =
            formatted("%.*s/%s", length > 0 ? length : 1, length > 0 ? folder : ".", name);
        struct stat file;
        if (stat(path, &file) == 0 && S_ISREG(file.st_mode)) {
            if (access(path, X_OK) == 0) return path;
            if (not_executable == NULL) not_executable = path;
        }
        more = folder[length] == ':';
        folder += length + 1;
    }
    if (not_executable != NULL) return not_executable;
    if (access(name, X_OK) == 0) fail(NOT_FOUND, "%s: not found in PATH; try ./%s", name, name);
    fail(NOT_FOUND, "%s: not found in PATH", name);
}

__attribute__((noreturn)) static void refuse(const char *path, const char *reason)
{
    fail(CANNOT_RUN, "can't check %s: %s", path, reason);
}

__attribute__((noreturn)) static void fail_to_run(const char *path)
{
    fail(errno == ENOENT ? NOT_FOUND : CANNOT_RUN, "can't run %s: %s", path, strerror(errno));
}

/* The loader ignores LD_PRELOAD for a program that gains privileges. */
static void check_permissions(const char *path)
{
    struct stat file;
    if (stat(path, &file) != 0 || access(path, X_OK) != 0) fail_to_run(path);
    if (!S_ISREG(file.st_mode))
        refuse(path, S_ISDIR(file.st_mode) ? "it is a directory" : "it is not a regular file");
    if ((file.st_mode & S_ISUID) != 0) refuse(path, "it is set-user-ID; run a plain copy of it");
    if ((file.st_mode & S_ISGID) != 0) refuse(path, "it is set-group-ID; run a plain copy of it");
    if (getxattr(path, "security.capability", NULL, 0) > 0)
        refuse(path, "it has file capabilities; run a plain copy of it");
}

static bool read_at(int file, void *buffer, size_t size, size_t offset)
{
    return pread(file, buffer, size, (off_t)offset) == (ssize_t)size;
}

/* The launcher's own header, which the linker provides. */
extern const ElfW(Ehdr) __ehdr_start;

/* A library is preloaded by the loader that the program names, so it must name one like ours. */
static void check_loader(const char *path, int file)
{
    ElfW(Ehdr) header;
    if (!read_at(file, &header, sizeof header, 0)) refuse(path, "it is cut short");
    if (header.e_ident[EI_CLASS] != __ehdr_start.e_ident[EI_CLASS] ||
        header.e_machine != __ehdr_start.e_machine)
        refuse(path, "it is built for another processor or word size");
    for (size_t i = 0; i < header.e_phnum; i++) {
        ElfW(Phdr) segment;
        char loader[PATH_MAX] = "";
        if (!read_at(file, &segment, sizeof segment, header.e_phoff + i * sizeof segment))
            refuse(path, "it is cut short");
        if (segment.p_type != PT_INTERP) continue;
        if (segment.p_filesz < sizeof loader &&
            read_at(file, loader, segment.p_filesz, segment.p_offset) &&
            strstr(loader, "ld-musl") != NULL)
            refuse(path, "it is built for musl, not glibc");
        return;
    }
    refuse(path, "it is statically linked; link it without -static, or build it with mymalloc.h");
}

/* A script is checked by way of its interpreter. */
static void check_program(const char *path)
{
    for (int depth = 0; depth <= MOST_INTERPRETERS; depth++) {
        char line[LONGEST_FIRST_LINE + 1] = "";
        check_permissions(path);
        const int file = open(path, O_RDONLY | O_CLOEXEC);
        if (file < 0 || read(file, line, LONGEST_FIRST_LINE) < 0) refuse(path, strerror(errno));
        if (strncmp(line, ELFMAG, SELFMAG) == 0) check_loader(path, file);
        (void)close(file);
        if (strncmp(line, "#!", 2) != 0) return;

        const char *name = line + 2 + strspn(line + 2, " \t");
        const char *interpreter = formatted("%.*s", (int)strcspn(name, " \t\n"), name);
        if (*interpreter == '\0') return; /* the shell takes it */
        if (strchr(interpreter, '\r') != NULL)
            fail(CANNOT_RUN, "can't run %s: its first line has a Windows line ending", path);
        if (access(interpreter, F_OK) != 0)
            fail(NOT_FOUND, "can't run %s: its interpreter %s is missing", path, interpreter);
        path = interpreter;
    }
}

#endif

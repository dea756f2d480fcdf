/* Finds the program, and makes sure that the library will be loaded into it. */
#include "launcher.h"

#include "../os/elf.h"

#include <errno.h>
#include <fcntl.h>
#include <link.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <sys/xattr.h>
#include <unistd.h>

__attribute__((noreturn)) static void fail_to_check(const char *path, const char *reason)
{
    errx(CANNOT_RUN, "can't check %s: %s", path, reason);
}

/* ---- Sanitizers that have a malloc of their own ---- */

static const struct sanitizer {
    const char *name, *flag, *abbreviation;
} sanitizers[] = {
    {"AddressSanitizer", "address", "asan"}, {"HWAddressSanitizer", "hwaddress", "hwasan"},
    {"ThreadSanitizer", "thread", "tsan"},   {"MemorySanitizer", "memory", "msan"},
    {"LeakSanitizer", "leak", "lsan"}, /* last, since others contain it */
};
enum { SANITIZER_COUNT = sizeof sanitizers / sizeof *sanitizers };

static void refuse_sanitized(const char *path, const struct sanitizer *sanitizer)
{
    fail_to_check(path, format_text("it uses %s, which has its own malloc; build it without "
                                    "-fsanitize=%s",
                                    sanitizer->name, sanitizer->flag));
}

/* Refuses a program by its symbols, which show a sanitizer that is linked in statically too. */
static void check_sanitizer_symbols(const char *path, struct elf_file file)
{
    for (const struct sanitizer *each = sanitizers; each < sanitizers + SANITIZER_COUNT; each++)
        if (elf_has_strong_symbol(file, format_text("__%s_init", each->abbreviation)))
            refuse_sanitized(path, each);
}

/* Refuses a program by the name of a library that it needs. */
static void check_sanitizer_library(const char *path, const char *library)
{
    for (const struct sanitizer *each = sanitizers; each < sanitizers + SANITIZER_COUNT; each++)
        if (starts_with(library, format_text("lib%s.so", each->abbreviation)) ||
            starts_with(library, format_text("libclang_rt.%s", each->abbreviation)))
            refuse_sanitized(path, each);
}

/* ---- LD_PRELOAD ---- */

#define LIBRARY "libmymalloc-run.so"

/* The library is beside the launcher in the build folder, and in lib/mymalloc once installed. */
static const char *library_folder(void)
{
    char *own = realpath("/proc/self/exe", NULL);
    if (own == NULL) err(LAUNCHER_FAILED, "can't read /proc/self/exe");
    *strrchr(own, '/') = '\0';
    if (access(format_text("%s/" LIBRARY, own), R_OK) == 0) return own;
    const char *installed = format_text("%s/../lib/mymalloc", own);
    if (access(format_text("%s/" LIBRARY, installed), R_OK) == 0) return installed;
    errx(LAUNCHER_FAILED, "can't find " LIBRARY " in %s or %s", own, installed);
}

static void put_first(const char *variable, const char *item)
{
    const char *rest = getenv(variable);
    set_variable(variable, rest != NULL && *rest != '\0' ? format_text("%s:%s", item, rest) : item);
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
        errx(LAUNCHER_FAILED, "the loader can't take a path with a colon or semicolon: %s", folder);
    }
}

/* ---- Asking the loader ----
 *
 * A loader that can't load the library goes on without it. So the launcher first has the program's
 * own loader list what it would load, which runs none of the program's code.
 */

/* A loader that is not glibc's might take "--list" for something else. */
static bool is_glibc_loader(const char *loader)
{
    return strstr(loader, "/ld-linux") != NULL || strstr(loader, "/ld.so.") != NULL ||
           strstr(loader, "/ld64.so.") != NULL;
}

/* A line of the list is "\tlibc.so.6 => /lib/libc.so.6 (0x7f5c2a000000)", or a complaint. */
static void check_listed_line(const char *line, const char *name)
{
    static const char complaint[] = "cannot be preloaded (";
    const char *cause = strstr(line, complaint);
    if (*line == '\t') check_sanitizer_library(name, line + 1);
    if (cause == NULL || strstr(line, LIBRARY) == NULL) return;
    cause += strlen(complaint);
    errx(LAUNCHER_FAILED, "nothing would be checked: the loader can't load " LIBRARY ": %.*s%s",
         (int)strcspn(cause, ")"), cause,
         strstr(cause, "map") != NULL ? "; is ulimit -v or -d too low, or the disk noexec?" : "");
}

static void check_loading(const char *loader, const char *real_path, const char *name)
{
    int ends[2];
    if (!is_glibc_loader(loader) || pipe2(ends, O_CLOEXEC) != 0) return;
    const pid_t child = fork();
    if (child == 0) {
        const int output =
            fcntl(ends[1], F_DUPFD, STDERR_FILENO + 1); /* 1 or 2 may have been closed */
        if (dup2(output, STDOUT_FILENO) >= 0 && dup2(output, STDERR_FILENO) >= 0)
            (void)execl(loader, loader, "--list", real_path, (char *)NULL);
        _exit(LAUNCHER_FAILED);
    }
    (void)close(ends[1]);
    FILE *list = fdopen(ends[0], "r");
    if (list == NULL) errx(LAUNCHER_FAILED, "out of memory");
    for (char line[2 * PATH_MAX]; fgets(line, sizeof line, list) != NULL;)
        check_listed_line(line, name);
    (void)fclose(list);
    if (child > 0) (void)waitpid(child, NULL, 0);
}

/* ---- Finding the program ---- */

static bool is_regular_file(const char *path)
{
    struct stat file;
    return stat(path, &file) == 0 && S_ISREG(file.st_mode);
}

bool is_executable_file(const char *path)
{
    return is_regular_file(path) && access(path, X_OK) == 0;
}

__attribute__((noreturn)) static void fail_to_find(const char *name)
{
    const char *option = arguments_spelling_of(name);
    errx(NOT_FOUND, "%s: not found in PATH%s%s", name,
         is_executable_file(name) ? format_text("; try ./%s", name) : "",
         option != NULL ? format_text("; for the option, write %s", option) : "");
}

const char *target_find(const char *name)
{
    const int plain = (int)strcspn(name, "\r");
    if (name[plain] != '\0' && access(name, F_OK) != 0)
        errx(NOT_FOUND, "can't run %.*s: its name is followed by a Windows line ending", plain,
             name);
    if (strchr(name, '/') != NULL) return name;
    const char *folder = getenv("PATH"), *not_executable = NULL;
    if (folder == NULL) folder = "/bin:/usr/bin";
    for (bool more = true; more;) {
        const int length = (int)strcspn(folder, ":");
        const char *path =
            format_text("%.*s/%s", length > 0 ? length : 1, length > 0 ? folder : ".", name);
        if (is_executable_file(path)) return path;
        if (not_executable == NULL && is_regular_file(path)) not_executable = path;
        more = folder[length] == ':';
        folder += length + 1;
    }
    if (not_executable == NULL) fail_to_find(name);
    return not_executable;
}

/* ---- Compiled programs ---- */

/* The loader ignores LD_PRELOAD for a program that gains privileges. */
static void check_privileges(const char *path, mode_t mode)
{
    if ((mode & S_ISUID) != 0) fail_to_check(path, "it is set-user-ID; run a plain copy of it");
    if ((mode & S_ISGID) != 0) fail_to_check(path, "it is set-group-ID; run a plain copy of it");
    if (getxattr(path, "security.capability", NULL, 0) > 0)
        fail_to_check(path, "it has file capabilities; run a plain copy of it");
}

/* The launcher's own header, which the linker provides. */
extern const ElfW(Ehdr) __ehdr_start;

/* A library is preloaded by the loader that the program names, so it must name one like ours.
 * Returns why the library would be left out, or NULL. */
static const char *loader_problem(struct elf_file file, const char **loader)
{
    ElfW(Ehdr) header;
    ElfW(Phdr) segment;
    if (!elf_read_header(file, &header)) return "it is cut short";
    if (header.e_ident[EI_CLASS] != __ehdr_start.e_ident[EI_CLASS] ||
        header.e_machine != __ehdr_start.e_machine)
        return "it is built for another processor or word size";
    for (size_t i = 0; i < header.e_phnum; i++) {
        if (!elf_read_segment(file, i, &segment)) return "it is cut short";
        if (segment.p_type != PT_INTERP) continue;
        *loader = elf_string_at(file, segment.p_offset);
        if (*loader == NULL) return "it is cut short";
        return strstr(*loader, "ld-musl") != NULL ? "it is built for musl, not glibc" : NULL;
    }
    return "it is statically linked; link it without -static, or build it with mymalloc.h";
}

/* A program that only= leaves out need not be checked, but it must pass LD_PRELOAD on. */
static void check_compiled(const char *path, const char *only)
{
    const char *real = realpath(path, NULL), *loader = NULL;
    if (real == NULL) fail_to_run(path);
    const struct elf_file file = elf_open(path);
    if (file.bytes == NULL) fail_to_check(path, strerror(errno));
    const char *problem = loader_problem(file, &loader);
    if (problem == NULL) {
        check_sanitizer_symbols(path, file);
        check_loading(loader, real, path);
    } else if (path_lies_under(real, only)) {
        fail_to_check(path, problem);
    }
    elf_close(file);
}

/* ---- Scripts ---- */

/* Linux's limits on a script's first line, and on scripts that interpret scripts. */
enum { LONGEST_FIRST_LINE = 256, MOST_INTERPRETERS = 5 };

/* Returns the interpreter that a script's first line names, or NULL if the shell is to take it. */
static const char *interpreter_of(const char *path, const char *line)
{
    if (!starts_with(line, "#!")) return NULL;
    const char *name = line + 2 + strspn(line + 2, " \t");
    const char *interpreter = format_text("%.*s", (int)strcspn(name, " \t\n"), name);
    if (*interpreter == '\0') return NULL;
    if (strchr(interpreter, '\r') != NULL)
        errx(CANNOT_RUN, "can't run %s: its first line has a Windows line ending", path);
    if (access(interpreter, F_OK) != 0)
        errx(NOT_FOUND, "can't run %s: its interpreter %s is missing", path, interpreter);
    return interpreter;
}

/* A script is checked by way of its interpreter. */
void target_check(const char *path, const char *only)
{
    for (int depth = 0; path != NULL && depth <= MOST_INTERPRETERS; depth++) {
        char line[LONGEST_FIRST_LINE + 1] = "";
        struct stat status;
        if (stat(path, &status) != 0 || access(path, X_OK) != 0) fail_to_run(path);
        if (S_ISDIR(status.st_mode)) fail_to_check(path, "it is a directory");
        if (!S_ISREG(status.st_mode)) fail_to_check(path, "it is not a regular file");
        const int file = open(path, O_RDONLY | O_CLOEXEC);
        if (file < 0 || read(file, line, LONGEST_FIRST_LINE) < 0)
            fail_to_check(path, strerror(errno));
        (void)close(file);
        if (starts_with(line, ELFMAG)) {
            check_privileges(path, status.st_mode);
            check_compiled(path, only);
        }
        path = interpreter_of(path, line);
    }
}

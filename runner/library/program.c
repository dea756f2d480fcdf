#include "program.h"

#include "system.h"

#include <fcntl.h>
#include <link.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#define OWN_FILE "/proc/self/exe"

enum { MOST_SECTIONS = 96 };

/* Reads up to `size` bytes, and returns how many. */
static size_t read_part(int file, uint64_t offset, void *bytes, size_t size)
{
    const ssize_t got = pread64(file, bytes, size, (off64_t)offset);
    return got > 0 ? (size_t)got : 0;
}

static enum program_detail detail_of_file(int file)
{
    static ElfW(Shdr) sections[MOST_SECTIONS];
    static char names[2048];
    ElfW(Ehdr) header;
    if (read_part(file, 0, &header, sizeof header) != sizeof header) return PROGRAM_STRIPPED;
    const size_t count =
        read_part(file, header.e_shoff, sections, sizeof sections) / sizeof *sections;
    if (header.e_shnum == 0 || header.e_shstrndx >= count) return PROGRAM_STRIPPED;

    const ElfW(Shdr) *table = &sections[header.e_shstrndx];
    const size_t size = table->sh_size < sizeof names ? (size_t)table->sh_size : sizeof names;
    const size_t length = read_part(file, table->sh_offset, names, size);
    if (memmem(names, length, "debug_line", sizeof "debug_line") != NULL) return PROGRAM_WITH_LINES;
    if (memmem(names, length, ".symtab", sizeof ".symtab") != NULL) return PROGRAM_WITH_SYMBOLS;
    return PROGRAM_STRIPPED;
}

enum program_detail program_detail(void)
{
    const int file = system_open(OWN_FILE, O_RDONLY);
    if (file < 0) return PROGRAM_WITH_SYMBOLS;
    const enum program_detail detail = detail_of_file(file);
    system_close(file);
    return detail;
}

bool program_lies_under(const char *folder)
{
    static char path[PATH_MAX];
    size_t length = strlen(folder);
    while (length > 0 && folder[length - 1] == '/') length--;
    if (syscall(SYS_readlinkat, AT_FDCWD, OWN_FILE, path, sizeof path - 1) < 0) return true;
    return strncmp(path, folder, length) == 0 && path[length] == '/';
}

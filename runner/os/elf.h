/* Reads ELF files, on disk and as the loader has mapped them. Nothing here allocates. */
#ifndef MYMALLOC_RUN_ELF_H
#define MYMALLOC_RUN_ELF_H

#include "os.h"

#include <link.h>

/* ---- Files on disk. They may be damaged or cut short. These functions may change errno. ---- */

#define PROGRAM_FILE "/proc/self/exe"

struct elf_file {
    const char *bytes; /* the whole file; NULL if it can't be read, and then it seems empty */
    size_t size;
};

INTERNAL struct elf_file elf_open(const char *path);
INTERNAL void elf_close(struct elf_file file);

/* elf_read_header and elf_read_segment return false if the file has no such part. */
INTERNAL bool elf_read_header(struct elf_file file, ElfW(Ehdr) * header);
INTERNAL bool elf_read_segment(struct elf_file file, size_t index, ElfW(Phdr) * segment);

/* The string at an offset in the file, or NULL if the file ends first. */
INTERNAL const char *elf_string_at(struct elf_file file, size_t offset);

/* The name of the function that holds an address, as the file numbers it; or NULL. The name lasts
 * until the file is closed. */
INTERNAL const char *elf_function_at(struct elf_file file, uintptr_t address, bool only_global);

/* Whether the file defines or needs a symbol of this name. A weak symbol doesn't count. */
INTERNAL bool elf_has_strong_symbol(struct elf_file file, const char *name);

/* How much the running program's file tells of its code. The system's own programs are stripped. */
enum program_detail { PROGRAM_STRIPPED, PROGRAM_WITH_SYMBOLS, PROGRAM_WITH_LINES };
INTERNAL enum program_detail program_detail(void);

/* Whether the running program's file lies in or under a folder. True if that can't be told. */
INTERNAL bool program_lies_under(const char *folder);

/* ---- Loaded files, and the symbols that they export ----
 *
 * Unlike dlsym, these functions never call malloc, and they see a library that was opened with
 * RTLD_LOCAL.
 */

typedef void symbols_function(void);

/* A function, and the name that it is exported by. */
struct symbol {
    const char *name;
    symbols_function *function;
};

/* The program or a shared library as the loader has mapped it, with its table of exports. */
struct elf_image {
    const char *path; /* as it was given to the loader; "" for the program */
    uintptr_t bias;   /* from an address in the file to one in memory */
    struct range range;
    const ElfW(Sym) * entries;
    const char *names;
    const uint32_t *gnu_hashes; /* a file has either kind of hash table, or both */
    const Elf_Symndx *sysv_hashes;
    unsigned segment_flags; /* of the segment that holds the entries */
    bool is_ours;
};

/* Calls `visit` on each loaded file, in the order in which the loader searches them, until it
 * returns true. Says whether it did. This takes the loader's lock, which fork doesn't reset. */
INTERNAL bool symbols_visit(bool (*visit)(const struct elf_image *file, void *data), void *data);

/* Fills in the path, bias and range of the file that holds an address. False if no file does. From
 * glibc 2.35 on, this takes no lock. */
INTERNAL bool symbols_locate(uintptr_t address, struct elf_image *file);

/* Whether a loaded file still has exactly this range. Another thread may be unloading it. */
INTERNAL bool symbols_is_mapped(struct range range);

/* The file's function of that name, or NULL. */
INTERNAL symbols_function *symbols_find(const struct elf_image *file, const char *name);

/* The first function of that name in a file after ours, or NULL. This takes the loader's lock. */
INTERNAL symbols_function *symbols_next(const char *name);

/* LIBC(name) is the C library's function that our exported one takes the place of. It is looked up
 * once, with no lock, so a signal handler may use it. */
INTERNAL symbols_function *symbols_in_libc(const char *name, symbols_function **cache);
#define LIBC(name)                                                    \
    __extension__({                                                   \
        static symbols_function *cache;                               \
        (__typeof__(&exported_##name))symbols_in_libc(#name, &cache); \
    })

/* Whether the program, or a library that is preloaded before ours, has a function of that name. */
INTERNAL bool symbols_is_overridden(const char *name);

/* Changes the file's table, so that whoever finds one of these names there gets our function.
 * A library that is opened with RTLD_DEEPBIND looks there before it looks at us. */
INTERNAL void symbols_redirect(const struct elf_image *file, const struct symbol *ours,
                               size_t count);

#endif

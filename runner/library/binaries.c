#include "binaries.h"

#include "mappings.h"
#include "memory.h"

#include <fcntl.h>
#include <link.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/stat.h>

static struct binary *newest_binary;
static const struct binary no_binary = {.loaded = true, .path = ""};

static struct binary *first_binary(void)
{
    return __atomic_load_n(&newest_binary, __ATOMIC_ACQUIRE);
}

static bool is_runtime_library(const char *path)
{
    static const char *const names[] = {"libc.so",   "libpthread.so", "libdl.so",    "libgcc_s.so",
                                        "libc++.so", "libc++abi.so",  "libstdc++.so"};
    const char *slash = strrchr(path, '/'), *name = slash != NULL ? slash + 1 : path;
    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        if (strncmp(name, names[i], strlen(names[i])) == 0) return true;
    return false;
}

/* What the loader knows of the binary at an address. */
struct loader_entry {
    uintptr_t address;
    struct range range;
    uintptr_t bias;
    const char *name;
};

static int match_loader_entry(struct dl_phdr_info *info, size_t size, void *wanted)
{
    struct loader_entry *file = wanted;
    (void)size;
    file->range = (struct range){0, 0};
    file->bias = info->dlpi_addr;
    file->name = info->dlpi_name;
    for (size_t i = 0; i < info->dlpi_phnum; i++) {
        const ElfW(Phdr) *segment = &info->dlpi_phdr[i];
        if (segment->p_type != PT_LOAD) continue;
        if (file->range.end == 0) file->range.start = file->bias + segment->p_vaddr;
        file->range.end = file->bias + segment->p_vaddr + segment->p_memsz;
    }
    return range_contains(file->range, file->address);
}

static bool find_loader_entry(uintptr_t address, struct loader_entry *file)
{
    file->address = address;
    return dl_iterate_phdr(match_loader_entry, file) != 0;
}

bool binaries_is_unchanged(const struct binary *binary)
{
    struct stat file;
    return fstatat(AT_FDCWD, binary->path, &file, 0) == 0 &&
           file.st_mtim.tv_sec == binary->modified.tv_sec &&
           file.st_mtim.tv_nsec == binary->modified.tv_nsec;
}

static const struct binary *add_binary(const struct loader_entry *file, const char *path)
{
    const size_t path_size = strlen(path) + 1;
    struct binary *binary = memory_keep(sizeof *binary + path_size);
    if (binary == NULL) return &no_binary;
    struct stat status;
    if (fstatat(AT_FDCWD, path, &status, 0) == 0) binary->modified = status.st_mtim;
    binary->path = memcpy(binary + 1, path, path_size);
    binary->loaded = true;
    binary->range = file->range;
    binary->bias = file->bias;
    binary->is_loader = file->bias != 0 && file->bias == getauxval(AT_BASE);
    binary->is_runtime = binary->is_loader || is_runtime_library(file->name) ||
                         range_contains(file->range, (uintptr_t)&newest_binary);
    while (!__atomic_compare_exchange_n(&newest_binary, &binary->older, binary, true,
                                        __ATOMIC_RELEASE, __ATOMIC_RELAXED))
        continue;
    return binary;
}

/* A library that comes back to the same place gets its old record, and so its old call sites. */
static const struct binary *record_binary(const struct loader_entry *file, const char *path)
{
    for (struct binary *old = first_binary(); old != NULL; old = old->older) {
        if (old->range.start != file->range.start || strcmp(old->path, path) != 0) continue;
        if (!binaries_is_unchanged(old)) continue;
        __atomic_store_n(&old->loaded, true, __ATOMIC_RELAXED);
        return old;
    }
    return add_binary(file, path);
}

/* The loader's name for a file may be relative or empty, and then the path comes from the kernel. */
__attribute__((noinline)) static const struct binary *
record_by_mapping(const struct loader_entry *file)
{
    struct system_reader reader;
    struct mapping mapping;
    bool found = false;
    if (mappings_open(&reader)) {
        while (!found && mappings_next(&reader, &mapping))
            found = range_contains(mapping.range, file->address);
        system_close(reader.file);
    }
    return record_binary(file, found ? mapping.name : file->name);
}

const struct binary *binaries_at(uintptr_t address)
{
    for (const struct binary *binary = first_binary(); binary != NULL; binary = binary->older)
        if (binaries_is_loaded(binary) && range_contains(binary->range, address)) return binary;
    struct loader_entry file;
    if (!find_loader_entry(address, &file)) return &no_binary;
    return file.name[0] == '/' ? record_binary(&file, file.name) : record_by_mapping(&file);
}

void binaries_forget_unloaded(void)
{
    struct loader_entry file;
    for (struct binary *binary = first_binary(); binary != NULL; binary = binary->older)
        if (binaries_is_loaded(binary) && !find_loader_entry(binary->range.start, &file))
            __atomic_store_n(&binary->loaded, false, __ATOMIC_RELAXED);
}

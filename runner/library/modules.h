/* The program and its shared libraries. Each is recorded when it first calls us, and the record
 * outlives dlclose, so that a plugin's leaks can still be named. Needs no lock. */
#ifndef MYMALLOC_RUN_MODULES_H
#define MYMALLOC_RUN_MODULES_H

#include "mappings.h"

#include <link.h>
#include <sys/auxv.h>
#include <sys/stat.h>

enum { MOST_MODULES = 2048 };

struct module {
    bool loaded;     /* set last, and cleared by dlclose */
    bool is_runtime; /* it allocates on behalf of its callers */
    bool is_loader;
    struct range range;
    uintptr_t bias; /* from an address in the file to one in memory */
    struct timespec modified;
    char path[PATH_MAX];
};

static struct module modules[MOST_MODULES];
static unsigned module_count;

/* For code in no file, such as a JIT compiler's. */
static const struct module no_module = {.loaded = true};

static bool is_runtime_library(const char *path)
{
    static const char *const names[] = {"libc.so",   "libpthread.so", "libdl.so",    "libgcc_s.so",
                                        "libc++.so", "libc++abi.so",  "libstdc++.so"};
    const char *slash = strrchr(path, '/'), *name = slash != NULL ? slash + 1 : path;
    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        if (strncmp(name, names[i], strlen(names[i])) == 0) return true;
    return false;
}

/* What the loader knows of the module at an address. */
struct loaded_file {
    uintptr_t address;
    struct range range;
    uintptr_t bias;
    const char *name;
};

static int match_loaded_file(struct dl_phdr_info *info, size_t size, void *wanted)
{
    struct loaded_file *file = wanted;
    (void)size;
    file->range = (struct range){UINTPTR_MAX, 0};
    file->bias = info->dlpi_addr;
    file->name = info->dlpi_name;
    for (size_t i = 0; i < info->dlpi_phnum; i++) {
        const ElfW(Phdr) *segment = &info->dlpi_phdr[i];
        if (segment->p_type != PT_LOAD) continue;
        if (file->range.end == 0) file->range.start = file->bias + segment->p_vaddr;
        file->range.end = file->bias + segment->p_vaddr + segment->p_memsz;
    }
    return contains(file->range, file->address);
}

static bool find_loaded_file(uintptr_t address, struct loaded_file *file)
{
    file->address = address;
    return dl_iterate_phdr(match_loaded_file, file) != 0;
}

static unsigned modules_in_use(void)
{
    const unsigned count = __atomic_load_n(&module_count, __ATOMIC_RELAXED);
    return count < MOST_MODULES ? count : MOST_MODULES;
}

static inline bool is_loaded(const struct module *module)
{
    return __atomic_load_n(&module->loaded, __ATOMIC_ACQUIRE);
}

/* Whether the module's file is as it was when we first saw it. */
static bool is_unchanged(const struct module *module)
{
    struct stat file;
    return fstatat(AT_FDCWD, module->path, &file, 0) == 0 &&
           file.st_mtim.tv_sec == module->modified.tv_sec &&
           file.st_mtim.tv_nsec == module->modified.tv_nsec;
}

/* A library that comes back to the same place gets its old record, and so its old call sites. */
static struct module *record_module(const struct loaded_file *file, const char *path)
{
    for (struct module *old = modules; old < modules + modules_in_use(); old++)
        if (old->range.start == file->range.start && strcmp(old->path, path) == 0 &&
            is_unchanged(old))
            return old;

    const unsigned place = __atomic_fetch_add(&module_count, 1, __ATOMIC_RELAXED);
    if (place >= MOST_MODULES) return NULL;
    struct module *module = &modules[place];
    struct stat status;
    memcpy(module->path, path, strnlen(path, sizeof module->path - 1));
    if (fstatat(AT_FDCWD, path, &status, 0) == 0) module->modified = status.st_mtim;
    module->range = file->range;
    module->bias = file->bias;
    module->is_loader = file->bias == getauxval(AT_BASE);
    module->is_runtime = module->is_loader || is_runtime_library(file->name) ||
                         contains(file->range, (uintptr_t)modules);
    return module;
}

/* The loader's name for a file may be relative or empty, so the path comes from the kernel. */
static const struct module *add_module(const struct loaded_file *file)
{
    struct line_reader reader;
    struct mapping mapping;
    bool found = false;
    if (open_mappings(&reader)) {
        while (!found && next_mapping(&reader, &mapping))
            found = contains(mapping.range, file->address);
        (void)close_descriptor(reader.file);
    }
    struct module *module = record_module(file, found ? mapping.name : file->name);
    if (module == NULL) return &no_module;
    __atomic_store_n(&module->loaded, true, __ATOMIC_RELEASE);
    return module;
}

static const struct module *module_at(uintptr_t address)
{
    for (const struct module *module = modules; module < modules + modules_in_use(); module++)
        if (is_loaded(module) && contains(module->range, address)) return module;
    struct loaded_file file;
    return find_loaded_file(address, &file) ? add_module(&file) : &no_module;
}

/* After dlclose, another library may be loaded at the same addresses. */
static void forget_unloaded_modules(void)
{
    struct loaded_file file;
    for (struct module *module = modules; module < modules + modules_in_use(); module++)
        if (is_loaded(module) && !find_loaded_file(module->range.start, &file))
            __atomic_store_n(&module->loaded, false, __ATOMIC_RELEASE);
}

#endif

/* The tables of loaded modules and of call stacks. */
#include "stack.h"
#include "tag.h"

#include "../os/os.h"

#include <fcntl.h>
#include <link.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/stat.h>

static struct loaded_module *newest_module;
static const struct loaded_module no_module = {.loaded = true, .path = ""};

static struct loaded_module *first_module(void)
{
    return __atomic_load_n(&newest_module, __ATOMIC_ACQUIRE);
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

/* What the loader knows of the module at an address. */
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

bool module_is_unchanged(const struct loaded_module *module)
{
    struct stat file;
    return fstatat(AT_FDCWD, module->path, &file, 0) == 0 &&
           file.st_mtim.tv_sec == module->modified.tv_sec &&
           file.st_mtim.tv_nsec == module->modified.tv_nsec;
}

static const struct loaded_module *add_module(const struct loader_entry *file, const char *path)
{
    const size_t path_size = strlen(path) + 1;
    struct loaded_module *module = memory_keep(sizeof *module + path_size);
    if (module == NULL) return &no_module;
    struct stat status;
    if (fstatat(AT_FDCWD, path, &status, 0) == 0) module->modified = status.st_mtim;
    module->path = memcpy(module + 1, path, path_size);
    module->loaded = true;
    module->range = file->range;
    module->bias = file->bias;
    module->is_loader = file->bias != 0 && file->bias == getauxval(AT_BASE);
    module->is_runtime = module->is_loader || is_runtime_library(file->name) ||
                         range_contains(file->range, (uintptr_t)&newest_module);
    while (!__atomic_compare_exchange_n(&newest_module, &module->older, module, true,
                                        __ATOMIC_RELEASE, __ATOMIC_RELAXED))
        continue;
    return module;
}

/* A library that comes back to the same place gets its old record, and so its old call sites. */
static const struct loaded_module *record_module(const struct loader_entry *file, const char *path)
{
    for (struct loaded_module *old = first_module(); old != NULL; old = old->older) {
        if (old->range.start != file->range.start || strcmp(old->path, path) != 0) continue;
        if (!module_is_unchanged(old)) continue;
        __atomic_store_n(&old->loaded, true, __ATOMIC_RELAXED);
        return old;
    }
    return add_module(file, path);
}

/* The loader's name for a file may be relative or empty, and then the path comes from the kernel. */
__attribute__((noinline)) static const struct loaded_module *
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
    return record_module(file, found ? mapping.name : file->name);
}

const struct loaded_module *module_at(uintptr_t address)
{
    for (const struct loaded_module *module = first_module(); module != NULL;
         module = module->older)
        if (module_is_loaded(module) && range_contains(module->range, address)) return module;
    struct loader_entry file;
    if (!find_loader_entry(address, &file)) return &no_module;
    return file.name[0] == '/' ? record_module(&file, file.name) : record_by_mapping(&file);
}

void module_forget_unloaded(void)
{
    struct loader_entry file;
    for (struct loaded_module *module = first_module(); module != NULL; module = module->older)
        if (module_is_loaded(module) && !find_loader_entry(module->range.start, &file))
            __atomic_store_n(&module->loaded, false, __ATOMIC_RELAXED);
}

enum { SHELF_FRAMES = 1024, BUCKET_BITS = 14, OUTER_BUCKET_BITS = 19 };

static struct frame *frame_shelves[MOST_FRAMES / SHELF_FRAMES]; /* each made when first needed */
static uint32_t frame_buckets[1 << BUCKET_BITS];
static uint32_t *outer_buckets; /* for frames with a callee, which are far more; or NULL */
static uint32_t next_frame_number = 1;

void stack_table_expect_many(void)
{
    outer_buckets = memory_keep(sizeof *outer_buckets << OUTER_BUCKET_BITS);
}

struct frame *stack_table_at(uint32_t number)
{
    return &frame_shelves[number / SHELF_FRAMES][number % SHELF_FRAMES];
}

static uint32_t *bucket_of(uint32_t callee, uintptr_t address)
{
    const uint32_t hash = ((uint32_t)address + callee * 0x01000193U) * 0x9E3779B1U;
    if (callee != 0 && outer_buckets != NULL)
        return &outer_buckets[hash >> (32 - OUTER_BUCKET_BITS)];
    return &frame_buckets[hash >> (32 - BUCKET_BITS)];
}

uint32_t stack_table_find(uint32_t callee, uintptr_t address)
{
    uint32_t number = __atomic_load_n(bucket_of(callee, address), __ATOMIC_ACQUIRE);
    while (number != 0) {
        const struct frame *frame = stack_table_at(number);
        const bool matches = frame->address == address && frame->callee == callee;
        if (matches && module_is_loaded(frame->module)) break;
        number = frame->next;
    }
    return number;
}

uint32_t stack_table_count(void) { return __atomic_load_n(&next_frame_number, __ATOMIC_ACQUIRE); }

/* If two threads make the same shelf, one's is wasted. */
static bool make_shelf(struct frame **shelf)
{
    if (__atomic_load_n(shelf, __ATOMIC_ACQUIRE) != NULL) return true;
    struct frame *none = NULL, *made = memory_keep(SHELF_FRAMES * sizeof *made);
    if (made == NULL) return false;
    (void)__atomic_compare_exchange_n(shelf, &none, made, false, __ATOMIC_ACQ_REL,
                                      __ATOMIC_ACQUIRE);
    return true;
}

/* 0 if there is no room. */
static uint32_t take_frame_number(void)
{
    uint32_t number = stack_table_count();
    do {
        if (number == MOST_FRAMES || !make_shelf(&frame_shelves[number / SHELF_FRAMES])) return 0;
    } while (!__atomic_compare_exchange_n(&next_frame_number, &number, number + 1, true,
                                          __ATOMIC_RELEASE, __ATOMIC_RELAXED));
    return number;
}

/* _start, which calls main by way of the C library, is a few instructions at the entry point. */
static bool is_start_up_code(uintptr_t address) { return address - getauxval(AT_ENTRY) < 64; }

uint32_t stack_table_add(uint32_t callee, uintptr_t address)
{
    const struct loaded_module *module = module_at(address - 1); /* it may bring old frames back */
    uint32_t number = stack_table_find(callee, address);
    if (number != 0) return number;
    number = take_frame_number();
    if (number == 0) return 0;

    struct frame *frame = stack_table_at(number);
    frame->address = address;
    frame->module = module;
    frame->callee = callee;
    frame->hidden = module->is_runtime || is_start_up_code(address);
    while (!__atomic_compare_exchange_n(bucket_of(callee, address), &frame->next, number, true,
                                        __ATOMIC_RELEASE, __ATOMIC_RELAXED))
        continue;
    return number;
}

const char *tag_file(void) { return "(unknown caller)"; }

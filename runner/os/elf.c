#include "elf.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

/* ---- Files on disk ---- */

struct elf_file elf_open(const char *path)
{
    const int file = system_open(path, O_RDONLY);
    const off_t size = file >= 0 ? lseek(file, 0, SEEK_END) : 0;
    void *bytes = size > 0 ? mmap(NULL, (size_t)size, PROT_READ, MAP_PRIVATE, file, 0) : MAP_FAILED;
    system_close(file);
    if (bytes == MAP_FAILED) return (struct elf_file){NULL, 0};
    return (struct elf_file){bytes, (size_t)size};
}

void elf_close(struct elf_file file)
{
    if (file.bytes != NULL) (void)munmap(range_pointer((uintptr_t)file.bytes), file.size);
}

/* Copies one entry of the table that starts at an offset. False if the file ends before that. */
static bool read_entry(struct elf_file file, size_t table, size_t index, void *entry, size_t size)
{
    if (table > file.size || index >= (file.size - table) / size) return false;
    memcpy(entry, file.bytes + table + index * size, size);
    return true;
}

bool elf_read_header(struct elf_file file, ElfW(Ehdr) * header)
{
    return read_entry(file, 0, 0, header, sizeof *header);
}

bool elf_read_segment(struct elf_file file, size_t index, ElfW(Phdr) * segment)
{
    ElfW(Ehdr) header;
    return elf_read_header(file, &header) && index < header.e_phnum &&
           read_entry(file, header.e_phoff, index, segment, sizeof *segment);
}

static bool read_section(struct elf_file file, size_t index, ElfW(Shdr) * section)
{
    ElfW(Ehdr) header;
    return elf_read_header(file, &header) && index < header.e_shnum &&
           read_entry(file, header.e_shoff, index, section, sizeof *section);
}

const char *elf_string_at(struct elf_file file, size_t offset)
{
    if (offset >= file.size) return NULL;
    return memchr(file.bytes + offset, '\0', file.size - offset) != NULL ? file.bytes + offset
                                                                         : NULL;
}

/* A symbol that is not weak and has this name; or if `name` is NULL, the function at an address. */
struct wanted_symbol {
    const char *name;
    uintptr_t address;
    bool only_global;
};

static bool is_wanted(const ElfW(Sym) * symbol, const char *name, struct wanted_symbol wanted)
{
    const unsigned binding = ELF32_ST_BIND(symbol->st_info);
    if (wanted.name != NULL) return binding != STB_WEAK && strcmp(name, wanted.name) == 0;
    return ELF32_ST_TYPE(symbol->st_info) == STT_FUNC && symbol->st_shndx != SHN_UNDEF &&
           wanted.address - symbol->st_value < symbol->st_size &&
           (binding != STB_LOCAL || !wanted.only_global);
}

/* Returns the name of the first symbol that is wanted, or NULL. */
static const char *find_symbol(struct elf_file file, struct wanted_symbol wanted)
{
    ElfW(Shdr) table, strings;
    ElfW(Sym) symbol;
    for (size_t section = 0; read_section(file, section, &table); section++) {
        if (table.sh_type != SHT_SYMTAB && table.sh_type != SHT_DYNSYM) continue;
        /* If the last string ends within the file, they all do. */
        if (!read_section(file, table.sh_link, &strings) || strings.sh_offset > file.size ||
            strings.sh_size > file.size ||
            elf_string_at(file, strings.sh_offset + strings.sh_size - 1) == NULL)
            continue;
        for (size_t i = 0; i < table.sh_size / sizeof symbol; i++) {
            if (!read_entry(file, table.sh_offset, i, &symbol, sizeof symbol)) break;
            if (symbol.st_name == 0 || symbol.st_name >= strings.sh_size) continue;
            const char *name = file.bytes + strings.sh_offset + symbol.st_name;
            if (is_wanted(&symbol, name, wanted)) return name;
        }
    }
    return NULL;
}

const char *elf_function_at(struct elf_file file, uintptr_t address, bool only_global)
{
    return find_symbol(file, (struct wanted_symbol){NULL, address, only_global});
}

bool elf_has_strong_symbol(struct elf_file file, const char *name)
{
    return find_symbol(file, (struct wanted_symbol){.name = name}) != NULL;
}

static enum program_detail detail_of_file(struct elf_file file)
{
    enum program_detail detail = PROGRAM_STRIPPED;
    ElfW(Ehdr) header;
    ElfW(Shdr) names, section;
    if (!elf_read_header(file, &header)) return PROGRAM_WITH_SYMBOLS; /* a guess */
    if (!read_section(file, header.e_shstrndx, &names)) return detail;
    for (size_t i = 0; read_section(file, i, &section); i++) {
        const char *name = elf_string_at(file, names.sh_offset + section.sh_name);
        if (name != NULL && strstr(name, "debug_line") != NULL) return PROGRAM_WITH_LINES;
        if (section.sh_type == SHT_SYMTAB) detail = PROGRAM_WITH_SYMBOLS;
    }
    return detail;
}

enum program_detail program_detail(void)
{
    static enum program_detail detail;
    static bool is_known;
    if (is_known) return detail;
    const struct elf_file file = elf_open(PROGRAM_FILE);
    detail = detail_of_file(file);
    is_known = true;
    elf_close(file);
    return detail;
}

bool program_lies_under(const char *folder)
{
    static char path[PATH_MAX];
    return syscall(SYS_readlinkat, AT_FDCWD, PROGRAM_FILE, path, sizeof path - 1) < 0 ||
           path_lies_under(path, folder);
}

/* ---- Loaded files ---- */

/* Fills in the tables, and `is_ours`. The loader has added the bias to their addresses already,
 * unless the dynamic section is read-only. */
static void read_dynamic_section(struct elf_image *file, const ElfW(Dyn) * entry)
{
    file->is_ours = entry == _DYNAMIC;
    for (; entry != NULL && entry->d_tag != DT_NULL; entry++) {
        const uintptr_t address = entry->d_un.d_ptr;
        const void *table = range_pointer(address < file->bias ? file->bias + address : address);
        if (entry->d_tag == DT_SYMTAB) file->entries = table;
        if (entry->d_tag == DT_STRTAB) file->names = table;
        if (entry->d_tag == DT_GNU_HASH) file->gnu_hashes = table;
        if (entry->d_tag == DT_HASH) file->sysv_hashes = table;
    }
}

struct visitor {
    bool (*visit)(const struct elf_image *file, void *data);
    void *data;
};

static int visit_loaded_file(struct dl_phdr_info *info, size_t size, void *data)
{
    const struct visitor *visitor = data;
    const ElfW(Phdr) *const end = info->dlpi_phdr + info->dlpi_phnum;
    struct elf_image file = {.path = info->dlpi_name, .bias = info->dlpi_addr};
    (void)size;
    for (const ElfW(Phdr) *segment = info->dlpi_phdr; segment < end; segment++)
        if (segment->p_type == PT_DYNAMIC)
            read_dynamic_section(&file, range_pointer(file.bias + segment->p_vaddr));
    for (const ElfW(Phdr) *segment = info->dlpi_phdr; segment < end; segment++) {
        const uintptr_t start = file.bias + segment->p_vaddr;
        const struct range range = {start, start + segment->p_memsz};
        if (segment->p_type != PT_LOAD) continue;
        file.range = (struct range){file.range.end != 0 ? file.range.start : start, range.end};
        if (range_contains(range, (uintptr_t)file.entries)) file.segment_flags = segment->p_flags;
    }
    return visitor->visit(&file, visitor->data);
}

bool symbols_visit(bool (*visit)(const struct elf_image *file, void *data), void *data)
{
    struct visitor visitor = {visit, data};
    return dl_iterate_phdr(visit_loaded_file, &visitor) != 0;
}

#if __GLIBC_PREREQ(2, 35)
bool symbols_locate(uintptr_t address, struct elf_image *file)
{
    struct dl_find_object found;
    if (_dl_find_object(range_pointer(address), &found) != 0) return false;
    file->path = found.dlfo_link_map->l_name;
    file->bias = found.dlfo_link_map->l_addr;
    file->range = (struct range){(uintptr_t)found.dlfo_map_start, (uintptr_t)found.dlfo_map_end};
    return true;
}

bool symbols_is_mapped(struct range range)
{
    struct dl_find_object found;
    return _dl_find_object(range_pointer(range.start), &found) == 0 &&
           (uintptr_t)found.dlfo_map_end == range.end;
}
#else
static bool copy_if_holds_start(const struct elf_image *file, void *data)
{
    struct elf_image *wanted = data;
    if (!range_contains(file->range, wanted->range.start)) return false;
    *wanted = *file;
    return true;
}

bool symbols_locate(uintptr_t address, struct elf_image *file)
{
    file->range.start = address;
    return symbols_visit(copy_if_holds_start, file);
}

bool symbols_is_mapped(struct range range)
{
    struct elf_image file;
    return symbols_locate(range.start, &file) && file.range.end == range.end;
}
#endif

/* ---- Exported symbols ---- */

static bool defines_symbol(const struct elf_image *file, size_t index, const char *name)
{
    const ElfW(Sym) *entry = &file->entries[index];
    return entry->st_shndx != SHN_UNDEF && strcmp(file->names + entry->st_name, name) == 0;
}

/* A GNU hash table has four counts, a filter, its buckets, and then a hash for each entry from the
 * first that is exported. A bucket's entries lie together, and its last hash is odd. */
static size_t find_by_gnu_hash(const struct elf_image *file, const char *name)
{
    const uint32_t *table = file->gnu_hashes, bucket_count = table[0], first = table[1];
    const uint32_t *buckets = table + 4 + table[2] * (sizeof(ElfW(Addr)) / 4);
    uint32_t hash = 5381;
    for (const char *letter = name; *letter != '\0'; letter++)
        hash = hash * 33 + (unsigned char)*letter;
    for (uint32_t index = buckets[hash % bucket_count]; index != 0; index++) {
        const uint32_t its_hash = buckets[bucket_count + index - first];
        if ((its_hash | 1) == (hash | 1) && defines_symbol(file, index, name)) return index;
        if (its_hash % 2 != 0) break;
    }
    return 0;
}

/* A System V hash table has two counts, its buckets, and then the next entry after each entry. */
static size_t find_by_sysv_hash(const struct elf_image *file, const char *name)
{
    const Elf_Symndx bucket_count = file->sysv_hashes[0], *buckets = file->sysv_hashes + 2;
    uint32_t hash = 0;
    for (const char *letter = name; *letter != '\0'; letter++) {
        hash = (hash << 4) + (unsigned char)*letter;
        hash = (hash ^ (hash >> 24 & 0xF0)) & 0x0FFFFFFF;
    }
    size_t index = buckets[hash % bucket_count];
    while (index != 0 && !defines_symbol(file, index, name)) index = buckets[bucket_count + index];
    return index;
}

static const ElfW(Sym) * find_entry(const struct elf_image *file, const char *name)
{
    const size_t index = file->gnu_hashes != NULL    ? find_by_gnu_hash(file, name)
                         : file->sysv_hashes != NULL ? find_by_sysv_hash(file, name)
                                                     : 0;
    return index != 0 ? &file->entries[index] : NULL;
}

symbols_function *symbols_find(const struct elf_image *file, const char *name)
{
    const ElfW(Sym) *entry = find_entry(file, name);
    if (entry == NULL) return NULL;
    const uintptr_t address = file->bias + entry->st_value;
    return (symbols_function *)address; /* NOLINT(performance-no-int-to-ptr) */
}

/* Returns the first function of a name in the files before ours, or in those after it; or NULL. The
 * files that came with the program are first in the loader's list, and never leave it. So that part
 * can be read without the loader's lock, which the child of a fork may never get. */
NOINLINE static symbols_function *search_loaded_files(const char *name, bool after_ours)
{
    symbols_function *function = NULL;
    bool is_past_ours = false;
    for (const struct link_map *map = _r_debug.r_map; map != NULL; map = map->l_next) {
        struct elf_image file = {.bias = map->l_addr};
        read_dynamic_section(&file, map->l_ld);
        if (!file.is_ours && is_past_ours == after_ours) function = symbols_find(&file, name);
        if (function != NULL || (file.is_ours && !after_ours)) break;
        is_past_ours |= file.is_ours;
    }
    return function;
}

static bool search_under_lock(const struct elf_image *first_file, void *data)
{
    struct symbol *symbol = data;
    (void)first_file;
    symbol->function = search_loaded_files(symbol->name, true);
    return true;
}

symbols_function *symbols_next(const char *name)
{
    struct symbol symbol = {name, NULL};
    (void)symbols_visit(search_under_lock, &symbol);
    return symbol.function;
}

symbols_function *symbols_in_libc(const char *name, symbols_function **cache)
{
    if (__atomic_load_n(cache, __ATOMIC_RELAXED) == NULL)
        __atomic_store_n(cache, search_loaded_files(name, true), __ATOMIC_RELAXED);
    return __atomic_load_n(cache, __ATOMIC_RELAXED);
}

bool symbols_is_overridden(const char *name) { return search_loaded_files(name, false) != NULL; }

/* The pages that the entries for these names lie in. */
static struct range pages_of_entries(const struct elf_image *file, const struct symbol *symbols,
                                     size_t count)
{
    struct range pages = {UINTPTR_MAX, 0};
    for (size_t i = 0; i < count; i++) {
        const ElfW(Sym) *entry = find_entry(file, symbols[i].name);
        if (entry != NULL && (uintptr_t)entry < pages.start) pages.start = (uintptr_t)entry;
        if (entry != NULL && (uintptr_t)(entry + 1) > pages.end) pages.end = (uintptr_t)(entry + 1);
    }
    pages.start = range_round_down(pages.start, (size_t)getpagesize());
    return pages;
}

void symbols_redirect(const struct elf_image *file, const struct symbol *ours, size_t count)
{
    const struct range pages = pages_of_entries(file, ours, count);
    const int protection = PROT_READ | ((file->segment_flags & PF_W) != 0 ? PROT_WRITE : 0) |
                           ((file->segment_flags & PF_X) != 0 ? PROT_EXEC : 0);
    void *start = range_pointer(pages.start);
    if (pages.end == 0 || mprotect(start, range_length(pages), protection | PROT_WRITE) != 0)
        return;
    for (size_t i = 0; i < count; i++) {
        ElfW(Sym) *entry = range_pointer((uintptr_t)find_entry(file, ours[i].name));
        if (entry != NULL) entry->st_value = (uintptr_t)ours[i].function - file->bias;
    }
    (void)mprotect(start, range_length(pages), protection);
}

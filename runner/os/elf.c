/* Reads ELF files, on disk and as the loader has mapped them. */
#include "elf.h"
#include "os.h"

#include <fcntl.h>
#include <link.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

struct symtab symtab_open(const char *path)
{
    const int file = system_open(path, O_RDONLY);
    const off_t size = file >= 0 ? lseek(file, 0, SEEK_END) : 0;
    void *bytes = size > 0 ? mmap(NULL, (size_t)size, PROT_READ, MAP_PRIVATE, file, 0) : MAP_FAILED;
    system_close(file);
    return bytes != MAP_FAILED ? (struct symtab){bytes, (size_t)size} : (struct symtab){NULL, 0};
}

void symtab_close(struct symtab file)
{
    /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
    if (file.bytes != NULL) (void)munmap((void *)(uintptr_t)file.bytes, file.size);
}

/* Copies one entry of a table in the file. False if the file ends before that. */
static bool copy_entry(struct symtab file, size_t table, size_t index, void *entry, size_t size)
{
    if (table > file.size || index >= (file.size - table) / size) return false;
    memcpy(entry, file.bytes + table + index * size, size);
    return true;
}

static bool copy_section(struct symtab file, size_t index, ElfW(Shdr) * section)
{
    ElfW(Ehdr) header;
    return copy_entry(file, 0, 0, &header, sizeof header) && index < header.e_shnum &&
           copy_entry(file, header.e_shoff, index, section, sizeof *section);
}

/* Whether a section lies within the file, and ends with the end of a string. */
static bool holds_strings(struct symtab file, const ElfW(Shdr) * section)
{
    return section->sh_offset < file.size && section->sh_size > 0 &&
           section->sh_size <= file.size - section->sh_offset &&
           file.bytes[section->sh_offset + section->sh_size - 1] == '\0';
}

typedef bool symbol_test(const ElfW(Sym) * symbol, const char *name, const void *wanted);

/* The name of the first symbol that passes the test, or NULL. */
static const char *find_symbol(struct symtab file, symbol_test *test, const void *wanted)
{
    ElfW(Shdr) table, strings;
    ElfW(Sym) symbol;
    for (size_t section = 0; copy_section(file, section, &table); section++) {
        if (table.sh_type != SHT_SYMTAB && table.sh_type != SHT_DYNSYM) continue;
        if (!copy_section(file, table.sh_link, &strings) || !holds_strings(file, &strings))
            continue;
        for (size_t i = 0; i < table.sh_size / sizeof symbol; i++) {
            if (!copy_entry(file, table.sh_offset, i, &symbol, sizeof symbol)) break;
            if (symbol.st_name >= strings.sh_size) continue;
            const char *name = file.bytes + strings.sh_offset + symbol.st_name;
            if (test(&symbol, name, wanted)) return name;
        }
    }
    return NULL;
}

static bool is_function_at(const ElfW(Sym) * symbol, const char *name, const void *address)
{
    return ELF32_ST_TYPE(symbol->st_info) == STT_FUNC && symbol->st_shndx != SHN_UNDEF &&
           *(const uintptr_t *)address - symbol->st_value < symbol->st_size && *name != '\0';
}

const char *symtab_function_at(struct symtab file, uintptr_t address)
{
    return find_symbol(file, is_function_at, &address);
}

static bool is_symbol_named(const ElfW(Sym) * symbol, const char *name, const void *wanted)
{
    return ELF32_ST_BIND(symbol->st_info) != STB_WEAK && strcmp(name, wanted) == 0;
}

bool symtab_has_strong(struct symtab file, const char *name)
{
    return find_symbol(file, is_symbol_named, name) != NULL;
}

struct symbols_visit {
    bool (*visit)(const struct symbols *file, void *data);
    void *data;
};

/* The loader has added the bias already, unless the dynamic section is read-only. */
static const void *dynamic_pointer(const struct symbols *file, const ElfW(Dyn) * entry)
{
    const uintptr_t address = entry->d_un.d_ptr;
    return range_pointer(address < file->bias ? file->bias + address : address);
}

static void read_dynamic_section(struct symbols *file, const ElfW(Dyn) * entry)
{
    for (; entry->d_tag != DT_NULL; entry++) {
        if (entry->d_tag == DT_SYMTAB) file->entries = dynamic_pointer(file, entry);
        if (entry->d_tag == DT_STRTAB) file->names = dynamic_pointer(file, entry);
        if (entry->d_tag == DT_GNU_HASH) file->hashes = dynamic_pointer(file, entry);
    }
}

static int visit_symbols(struct dl_phdr_info *info, size_t size, void *data)
{
    const struct symbols_visit *visit = data;
    const ElfW(Phdr) *const end = info->dlpi_phdr + info->dlpi_phnum;
    struct symbols file = {.path = info->dlpi_name, .bias = info->dlpi_addr};
    (void)size;
    for (const ElfW(Phdr) *segment = info->dlpi_phdr; segment < end; segment++)
        if (segment->p_type == PT_DYNAMIC)
            read_dynamic_section(&file, range_pointer(file.bias + segment->p_vaddr));
    for (const ElfW(Phdr) *segment = info->dlpi_phdr; segment < end; segment++) {
        const uintptr_t start = file.bias + segment->p_vaddr;
        const struct range range = {start, start + segment->p_memsz};
        if (segment->p_type != PT_LOAD) continue;
        if (range_contains(range, (uintptr_t)visit_symbols)) file.is_ours = true;
        if (range_contains(range, (uintptr_t)file.entries)) file.segment_flags = segment->p_flags;
    }
    return visit->visit(&file, visit->data);
}

bool symbols_visit(bool (*visit)(const struct symbols *file, void *data), void *data)
{
    struct symbols_visit both = {visit, data};
    return dl_iterate_phdr(visit_symbols, &both) != 0;
}

/* A GNU hash table has four counts, a filter, its buckets, and then a hash for each entry from the
 * first that is exported. A bucket's entries lie together, and its last hash is odd. */
static const ElfW(Sym) * find_entry(const struct symbols *file, const char *name)
{
    if (file->hashes == NULL) return NULL;
    const uint32_t bucket_count = file->hashes[0], first = file->hashes[1];
    const uint32_t *buckets = file->hashes + 4 + file->hashes[2] * (sizeof(ElfW(Addr)) / 4);
    uint32_t hash = 5381;
    for (const char *letter = name; *letter != '\0'; letter++)
        hash = hash * 33 + (unsigned char)*letter;
    for (uint32_t number = buckets[hash % bucket_count]; number != 0; number++) {
        const ElfW(Sym) *entry = (const ElfW(Sym) *)file->entries + number;
        const uint32_t its_hash = buckets[bucket_count + number - first];
        if ((its_hash | 1) == (hash | 1) && entry->st_shndx != SHN_UNDEF &&
            strcmp(file->names + entry->st_name, name) == 0)
            return entry;
        if (its_hash % 2 != 0) break;
    }
    return NULL;
}

symbols_function *symbols_find(const struct symbols *file, const char *name)
{
    const ElfW(Sym) *entry = find_entry(file, name);
    if (entry == NULL) return NULL;
    const uintptr_t address = file->bias + entry->st_value;
    return (symbols_function *)address; /* NOLINT(performance-no-int-to-ptr) */
}

struct symbol_search {
    struct symbol symbol;
    bool is_past_us;
};

static bool find_after_ours(const struct symbols *file, void *data)
{
    struct symbol_search *search = data;
    if (search->is_past_us) search->symbol.function = symbols_find(file, search->symbol.name);
    if (file->is_ours) search->is_past_us = true;
    return search->symbol.function != NULL;
}

symbols_function *symbols_next(const char *name, symbols_function **cache)
{
    struct symbol_search search = {{name, NULL}, false};
    if (cache != NULL) search.symbol.function = __atomic_load_n(cache, __ATOMIC_RELAXED);
    if (search.symbol.function == NULL && symbols_visit(find_after_ours, &search) && cache != NULL)
        __atomic_store_n(cache, search.symbol.function, __ATOMIC_RELAXED);
    return search.symbol.function;
}

static bool find_before_ours(const struct symbols *file, void *data)
{
    struct symbol *symbol = data;
    if (!file->is_ours) symbol->function = symbols_find(file, symbol->name);
    return file->is_ours || symbol->function != NULL;
}

bool symbols_is_overridden(const char *name)
{
    struct symbol symbol = {name, NULL};
    return symbols_visit(find_before_ours, &symbol) && symbol.function != NULL;
}

/* The pages that the entries for these names lie in. */
static struct range pages_of_entries(const struct symbols *file, const struct symbol *symbols,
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

void symbols_redirect(const struct symbols *file, const struct symbol *ours, size_t count)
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

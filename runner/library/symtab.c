#include "symtab.h"

#include "system.h"

#include <fcntl.h>
#include <link.h>
#include <string.h>
#include <sys/mman.h>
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

/* Each system's linker has a name for a module's first byte. Where we don't know that, its size is 0. */
#include "module.h"

#if MYMALLOC_HOSTED
#include "libc.h"

#if defined(__GNUC__) && defined(__linux__)
#include <link.h>
#include <sys/auxv.h>

/* These have no labels, with which gcc forgets `hidden`: we would get another module's _end. */
extern __attribute__((weak, visibility("hidden"))) const char __ehdr_start[], _end[];

uintptr_t module_start(void) { return (uintptr_t)__ehdr_start; }

static size_t module_size(void)
{
    return module_start() != 0 ? (uintptr_t)_end - module_start() : 0;
}

bool module_is_program(void) { return getauxval(AT_PHDR) - module_start() < module_size(); }

/* The kernel says where the program's table of segments is, and the table lists itself first. */
#define CAN_FIND_THE_PROGRAM 1
bool module_program_has(uintptr_t address)
{
    /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
    const ElfW(Phdr) *segments = (const ElfW(Phdr) *)getauxval(AT_PHDR);
    if (segments == NULL || segments[0].p_type != PT_PHDR) return false;
    const uintptr_t offset = address - (uintptr_t)segments + segments[0].p_vaddr;
    for (size_t i = getauxval(AT_PHNUM); i-- > 0;)
        if (segments[i].p_type == PT_LOAD && offset - segments[i].p_vaddr < segments[i].p_memsz)
            return true;
    return false;
}

#elif defined(__GNUC__) && defined(__APPLE__) && defined(__LP64__)
#include <mach-o/loader.h>

extern const char our_header[] __asm__("___dso_handle") __attribute__((visibility("hidden")));

uintptr_t module_start(void) { return (uintptr_t)our_header; }
#define MACH_HEADER ((const struct mach_header_64 *)(const void *)our_header)

/* Commands follow the header. The segments that can be read lie end to end from there. */
static size_t module_size(void)
{
    size_t size = 0;
    const char *next = our_header + sizeof *MACH_HEADER;
    for (uint32_t i = 0; i < MACH_HEADER->ncmds; i++) {
        const struct segment_command_64 *command =
            (const struct segment_command_64 *)(const void *)next;
        if (command->cmd == LC_SEGMENT_64 && command->initprot != 0) size += command->vmsize;
        next += command->cmdsize;
    }
    return size;
}

bool module_is_program(void) { return MACH_HEADER->filetype == MH_EXECUTE; }

#elif defined(__MINGW32__)
extern const char our_header[] __asm__(MYMALLOC_PREFIX "__ImageBase");

uintptr_t module_start(void) { return (uintptr_t)our_header; }

/* The DOS header says where the PE header is, and that has the size. */
static size_t module_size(void)
{
    enum { PE_HEADER_AT = 0x3C, SIZE_AT = 80 };
    uint32_t pe_header = 0, size = 0;
    memcpy(&pe_header, our_header + PE_HEADER_AT, sizeof pe_header);
    memcpy(&size, our_header + pe_header + SIZE_AT, sizeof size);
    return size;
}

bool module_is_program(void) { return true; } /* nothing on Windows needs to know */

#else
uintptr_t module_start(void) { return 0; }
static size_t module_size(void) { return 0; }
bool module_is_program(void) { return false; }
#endif

#ifndef CAN_FIND_THE_PROGRAM
bool module_program_has(uintptr_t address)
{
    (void)address;
    return false;
}
#endif

bool module_has(uintptr_t address)
{
    const size_t size = module_size();
    return size == 0 || address - module_start() < size;
}

bool module_is_known(void) { return module_size() != 0; }

#endif

/* All that depends on the processor. Where it is not known, the runner is slower to find callers,
 * and takes more of each stack for live, so it may miss a leak. */
#ifndef MYMALLOC_RUN_OLD_MACHINE_H
#define MYMALLOC_RUN_OLD_MACHINE_H

#include <stdbool.h>
#include <stdint.h>
#include <sys/procfs.h>
#include <sys/user.h>

#if defined(__x86_64__) && defined(__LP64__)

/* A frame ends with its return address. If it has a frame pointer, that points to the word below,
 * which holds the caller's. */
enum { KNOWN_MACHINE = 1 };

/* Registers, as DWARF numbers them: rbp; and rbx, rbp and r12 to r15, which calls preserve. */
static const int preserved_registers[] = {3, 6, 12, 13, 14, 15};

/* A function may use 128 bytes below the stack pointer. */
static inline uintptr_t stack_in_use(const elf_gregset_t registers)
{
    return ((const struct user_regs_struct *)(const void *)registers)->rsp - 128;
}

static inline uintptr_t control_block_of(const elf_gregset_t registers)
{
    return ((const struct user_regs_struct *)(const void *)registers)->fs_base;
}

/* glibc keeps a thread's control block at the top of its stack. It points to itself twice, and
 * holds the stack protector's random word, which is the same in every thread. */
enum { CONTROL_BLOCK_ALIGN = 64, THREAD_LOCALS_WORD = 1, PROTECTOR_WORD = 5 };
static inline bool is_control_block(uintptr_t address, uintptr_t known_one)
{
    const uintptr_t *words = range_words(address);
    return words[0] == address && words[2] == address &&
           words[PROTECTOR_WORD] == range_words(known_one)[PROTECTOR_WORD];
}

#else

enum { KNOWN_MACHINE = 0, CONTROL_BLOCK_ALIGN = 64, THREAD_LOCALS_WORD = 0 };
static const int preserved_registers[] = {0};
#define stack_in_use(registers) 0
#define control_block_of(registers) 0
#define is_control_block(address, known_one) false

#endif
#endif

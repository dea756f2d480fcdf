/* The code for each processor: x86-64, aarch64, and a fallback for the others. */
#include "cpu.h"

#include <errno.h>

/* Each processor needs only some of a function's parameters. NOLINTBEGIN(misc-unused-parameters) */
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wunused-parameter"

#if CPU_IS_KNOWN && defined(__x86_64__)

/* ---- x86-64 ---- */

#include <pthread.h>
#include <sys/user.h>

/* DWARF's number for rbp. */
enum { FRAME_POINTER = 6 };

/* A step has three fields:
 *
 *     | the frame's size | which word from its end holds the caller's rbp, or 0: 3 bits | checked |
 *
 * A link is at its frame's end, so the size leads to it. A frame with a frame pointer can vary in
 * size, as with alloca, so its step is checked against that pointer at each use. */
enum { STEP_CHECKED = 1, SLOT_SHIFT = 1, SLOTS = 8, SIZE_SHIFT = 4 };

uintptr_t cpu_frame_pointer(struct _Unwind_Context *context)
{
    return _Unwind_GetGR(context, FRAME_POINTER);
}

uint32_t cpu_learn_step(struct range frame, uintptr_t frame_pointer,
                        uintptr_t callers_frame_pointer, uintptr_t returns_to)
{
    const uintptr_t size = range_length(frame), *end = range_words(frame.end);
    if (size > UINT32_MAX >> SIZE_SHIFT || end[-1] != returns_to) return STEP_UNKNOWN;
    /* Optimised code may use rbp as any other register, even to point at a local variable. */
    const bool has_pointer =
        range_contains(frame, frame_pointer) && frame.end - frame_pointer >= 2 * sizeof *end &&
        frame_pointer % sizeof *end == 0 && range_words(frame_pointer)[1] == returns_to;
    const uint32_t step = (uint32_t)size << SIZE_SHIFT | (has_pointer ? STEP_CHECKED : 0);
    for (uint32_t slot = 2; slot < SLOTS && slot * sizeof *end <= size; slot++)
        if (*(end - slot) == callers_frame_pointer) return step | slot << SLOT_SHIFT;
    return step;
}

uintptr_t cpu_take_step(struct cpu_walk *walk, uint32_t step)
{
    const uint32_t slot = (step >> SLOT_SHIFT) % SLOTS;
    walk->link += (step >> SIZE_SHIFT) / sizeof *walk->link;
    if ((step & STEP_CHECKED) != 0 && walk->frame_pointer != (uintptr_t)walk->link) return 0;
    if (slot != 0) walk->frame_pointer = *(walk->link + 2 - slot);
    return walk->link[1];
}

uintptr_t cpu_wild_call(const ucontext_t *context)
{
    const uintptr_t top = (uintptr_t)context->uc_mcontext.gregs[REG_RSP];
    if (system_can_read((uintptr_t)context->uc_mcontext.gregs[REG_RIP])) return 0;
    return system_can_read(top) && *range_words(top) != 0 ? *range_words(top) : 1;
}

/* A function may use this many bytes below the stack pointer. */
enum { RED_ZONE = 128 };

struct range cpu_vector_registers(const ucontext_t *context)
{
    const struct _libc_fpstate *saved = context->uc_mcontext.fpregs;
    return saved != NULL ? range_of(saved->_xmm, sizeof saved->_xmm) : (struct range){0, 0};
}

uintptr_t cpu_interrupted_stack(const ucontext_t *context)
{
    return (uintptr_t)context->uc_mcontext.gregs[REG_RSP] - RED_ZONE;
}

uintptr_t cpu_preserved_registers(struct _Unwind_Context *context,
                                  uintptr_t registers[CPU_MOST_PRESERVED])
{
    static const int numbers[] = {3, 6, 12, 13, 14, 15}; /* rbx, rbp, and r12 to r15 */
    for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++)
        registers[i] = _Unwind_GetGR(context, numbers[i]);
    return _Unwind_GetCFA(context);
}

/* The frame pointer keeps the old stack pointer, and the .cfi lines tell the unwinder so. */
__asm__(".pushsection .text\n"
        ".balign 4\n"
        ".type cpu_call_on_stack, %function\n"
        "cpu_call_on_stack: .cfi_startproc\n"
        "push %rbp; .cfi_def_cfa_offset 16; .cfi_offset %rbp, -16\n"
        "mov %rsp, %rbp; .cfi_def_cfa_register %rbp\n"
        "mov %rdx, %rsp\n"
        "call *%rsi\n"
        "leave; .cfi_def_cfa %rsp, 8\n"
        "ret\n"
        ".cfi_endproc\n"
        ".popsection");

/* The thread pointer is the pthread_t, and the DTV slot is its second word. */
uintptr_t cpu_dtv_slot(void) { return (uintptr_t)pthread_self() + sizeof(uintptr_t); }

#define REGISTER(name) (offsetof(struct user_regs_struct, name) / sizeof(elf_greg_t))

uintptr_t cpu_stopped_stack(const elf_gregset_t registers)
{
    return registers[REGISTER(rsp)] - RED_ZONE;
}

/* The kernel has yet to look at the result, and has a code for "again, unless a handler runs". */
bool cpu_repeat_call(elf_gregset_t registers, const struct cpu_call *before)
{
    enum { ERESTARTNOHAND = 514 };
    const bool is_in_call = (long)registers[REGISTER(orig_rax)] >= 0;
    if (!is_in_call || (long)registers[REGISTER(rax)] != -EINTR) return false;
    registers[REGISTER(rax)] = (elf_greg_t)-ERESTARTNOHAND;
    return true;
}

enum access cpu_access(const ucontext_t *context)
{
    enum { PAGE_FAULT = 14, BY_WRITE = 1 << 1, BY_FETCH = 1 << 4 };
    const greg_t *registers = context->uc_mcontext.gregs;
    if (registers[REG_TRAPNO] != PAGE_FAULT) return ACCESS_UNKNOWN;
    if ((registers[REG_ERR] & BY_FETCH) != 0) return ACCESS_JUMP;
    return (registers[REG_ERR] & BY_WRITE) != 0 ? ACCESS_WRITE : ACCESS_READ;
}

#elif CPU_IS_KNOWN && defined(__aarch64__)

/* ---- aarch64 ---- */

enum { FRAME_POINTER = 29, LINK_REGISTER = 30 };

/* A link may be anywhere in its frame, but nearly every function points its frame pointer at it. */
enum { STEP_BY_POINTER = 1 };

/* A saved return address may be signed. Where none is, this instruction does nothing. */
static uintptr_t without_signature(uintptr_t address)
{
    __asm__("mov x30, %0\n\thint #7 // xpaclri\n\tmov %0, x30" : "+r"(address) : : "x30");
    return address;
}

uintptr_t cpu_frame_pointer(struct _Unwind_Context *context)
{
    return _Unwind_GetGR(context, FRAME_POINTER);
}

uint32_t cpu_learn_step(struct range frame, uintptr_t frame_pointer,
                        uintptr_t callers_frame_pointer, uintptr_t returns_to)
{
    const bool has_link = range_contains(frame, frame_pointer) &&
                          without_signature(range_words(frame_pointer)[1]) == returns_to;
    return has_link ? STEP_BY_POINTER : STEP_UNKNOWN;
}

uintptr_t cpu_take_step(struct cpu_walk *walk, uint32_t step)
{
    *walk = cpu_start_walk(range_words(walk->frame_pointer));
    return without_signature(walk->link[1]);
}

uintptr_t cpu_wild_call(const ucontext_t *context)
{
    if (system_can_read(context->uc_mcontext.pc)) return 0;
    const uintptr_t returns_to = without_signature(context->uc_mcontext.regs[LINK_REGISTER]);
    return returns_to != 0 ? returns_to : 1;
}

struct range cpu_vector_registers(const ucontext_t *context) { return (struct range){0, 0}; }

uintptr_t cpu_interrupted_stack(const ucontext_t *context) { return context->uc_mcontext.sp; }

uintptr_t cpu_preserved_registers(struct _Unwind_Context *context,
                                  uintptr_t registers[CPU_MOST_PRESERVED])
{
    enum { X19 = 19, D8 = 72, D15 = 79 };
    for (int number = X19; number <= FRAME_POINTER; number++)
        *registers++ = _Unwind_GetGR(context, number);
    for (int number = D8; number <= D15; number++) *registers++ = _Unwind_GetGR(context, number);
    return _Unwind_GetCFA(context);
}

/* The frame pointer keeps the old stack pointer, and the .cfi lines tell the unwinder so. */
__asm__(
    ".pushsection .text\n"
    ".balign 4\n"
    ".type cpu_call_on_stack, %function\n"
    "cpu_call_on_stack: .cfi_startproc\n"
    "stp x29, x30, [sp, #-16]!; .cfi_def_cfa_offset 16; .cfi_offset 29, -16; .cfi_offset 30, -8\n"
    "mov x29, sp; .cfi_def_cfa_register 29\n"
    "mov sp, x2\n"
    "blr x1\n"
    "mov sp, x29\n"
    "ldp x29, x30, [sp], #16; .cfi_def_cfa sp, 0; .cfi_restore 29; .cfi_restore 30\n"
    "ret\n"
    ".cfi_endproc\n"
    ".popsection");

uintptr_t cpu_dtv_slot(void) { return (uintptr_t)__builtin_thread_pointer(); }

/* Where ptrace puts these, after x0 to x30. */
enum { STACK_POINTER = 31, PROGRAM_COUNTER = 32 };

uintptr_t cpu_stopped_stack(const elf_gregset_t registers) { return registers[STACK_POINTER]; }

/* The result has taken the place of the first argument, and the kernel has forgotten the call. */
bool cpu_repeat_call(elf_gregset_t registers, const struct cpu_call *before)
{
    enum { CALL_NUMBER = 8, INSTRUCTION_BYTES = 4 };
    const bool is_that_call = registers[CALL_NUMBER] == before->number &&
                              registers[1] == before->arguments[1] &&
                              registers[STACK_POINTER] == before->stack_pointer &&
                              registers[PROGRAM_COUNTER] == before->returns_to;
    if (!is_that_call || (long)registers[0] != -EINTR) return false;
    registers[0] = before->arguments[0];
    registers[PROGRAM_COUNTER] -= INSTRUCTION_BYTES;
    return true;
}

/* The kernel puts records after the registers. One holds the exception's syndrome. */
static uint64_t find_syndrome(const ucontext_t *context)
{
    const unsigned char *next = context->uc_mcontext.__reserved;
    struct esr_context record;
    do {
        memcpy(&record, next, sizeof record);
        next += record.head.size;
    } while (record.head.size != 0 && record.head.magic != ESR_MAGIC);
    return record.head.magic == ESR_MAGIC ? record.esr : 0;
}

enum access cpu_access(const ucontext_t *context)
{
    enum { CLASS_SHIFT = 26, INSTRUCTION_ABORT = 0x20, DATA_ABORT = 0x24, BY_WRITE = 1 << 6 };
    const uint64_t syndrome = find_syndrome(context), class = (syndrome >> CLASS_SHIFT) % 64;
    if (context->uc_mcontext.fault_address == context->uc_mcontext.pc) return ACCESS_JUMP;
    if (class != DATA_ABORT) return class == INSTRUCTION_ABORT ? ACCESS_JUMP : ACCESS_UNKNOWN;
    return (syndrome & BY_WRITE) != 0 ? ACCESS_WRITE : ACCESS_READ;
}

#else

/* ---- Any other processor, of which nothing is known ---- */

uintptr_t cpu_frame_pointer(struct _Unwind_Context *context) { return 0; }

uint32_t cpu_learn_step(struct range frame, uintptr_t frame_pointer,
                        uintptr_t callers_frame_pointer, uintptr_t returns_to)
{
    return STEP_UNKNOWN;
}

uintptr_t cpu_take_step(struct cpu_walk *walk, uint32_t step) { return 0; }

uintptr_t cpu_wild_call(const ucontext_t *context) { return 0; }

struct range cpu_vector_registers(const ucontext_t *context) { return (struct range){0, 0}; }

uintptr_t cpu_interrupted_stack(const ucontext_t *context) { return 0; }

uintptr_t cpu_preserved_registers(struct _Unwind_Context *context,
                                  uintptr_t registers[CPU_MOST_PRESERVED])
{
    return 0;
}

void cpu_call_on_stack(void *argument, void (*job)(void *), uintptr_t top) { job(argument); }

uintptr_t cpu_dtv_slot(void) { return 0; }

uintptr_t cpu_stopped_stack(const elf_gregset_t registers) { return 0; }

bool cpu_repeat_call(elf_gregset_t registers, const struct cpu_call *before) { return false; }

enum access cpu_access(const ucontext_t *context) { return ACCESS_UNKNOWN; }

#endif

#pragma GCC diagnostic pop
/* NOLINTEND(misc-unused-parameters) */

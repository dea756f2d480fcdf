/* machine.h for aarch64. */
#include "machine.h"

#if MACHINE_IS_AARCH64
#include "system.h"

#include <elf.h>
#include <errno.h>
#include <sys/ptrace.h>
#include <sys/uio.h>

enum { FRAME_POINTER = 29, LINK_REGISTER = 30 };

/* A link may be anywhere in its frame, but nearly every function points its frame pointer at it. */
enum { STEP_BY_POINTER = 1 };

/* A saved return address may be signed. Where none is, this instruction does nothing. */
static uintptr_t without_signature(uintptr_t address)
{
    __asm__("mov x30, %0\n\thint #7 // xpaclri\n\tmov %0, x30" : "+r"(address) : : "x30");
    return address;
}

uintptr_t machine_frame_pointer(struct _Unwind_Context *context)
{
    return _Unwind_GetGR(context, FRAME_POINTER);
}

uint32_t machine_learn_step(struct range frame, uintptr_t frame_pointer, uintptr_t returns_to)
{
    const bool has_link = range_contains(frame, frame_pointer) &&
                          without_signature(range_words(frame_pointer)[1]) == returns_to;
    return has_link ? STEP_BY_POINTER : STEP_UNKNOWN;
}

struct machine_walk machine_start_walk(const void *own_frame)
{
    const uintptr_t *link = own_frame;
    return (struct machine_walk){link, link[0]};
}

uintptr_t machine_take_step(struct machine_walk *walk, uint32_t step)
{
    (void)step;
    *walk = machine_start_walk(range_words(walk->frame_pointer));
    return without_signature(walk->link[1]);
}

uintptr_t machine_wild_call(const ucontext_t *context)
{
    if (system_can_read(context->uc_mcontext.pc)) return 0;
    const uintptr_t returns_to = without_signature(context->uc_mcontext.regs[LINK_REGISTER]);
    return returns_to != 0 ? returns_to : 1;
}

struct range machine_vector_registers(const ucontext_t *context)
{
    (void)context;
    return (struct range){0, 0};
}

uintptr_t machine_interrupted_stack(const ucontext_t *context) { return context->uc_mcontext.sp; }

uintptr_t machine_preserved_registers(struct _Unwind_Context *context,
                                      uintptr_t registers[MACHINE_MOST_PRESERVED])
{
    enum { X19 = 19, D8 = 72, D15 = 79 };
    for (int number = X19; number <= FRAME_POINTER; number++)
        *registers++ = _Unwind_GetGR(context, number);
    for (int number = D8; number <= D15; number++) *registers++ = _Unwind_GetGR(context, number);
    return _Unwind_GetCFA(context);
}

uintptr_t machine_locals_word(void) { return (uintptr_t)__builtin_thread_pointer(); }

/* Where ptrace puts these, after x0 to x30. */
enum { STACK_POINTER = 31, PROGRAM_COUNTER = 32 };

uintptr_t machine_stopped_stack(const elf_gregset_t registers) { return registers[STACK_POINTER]; }

uintptr_t machine_stopped_locals_word(pid_t id, const elf_gregset_t registers)
{
    uintptr_t thread_pointer = 0;
    struct iovec place = {&thread_pointer, sizeof thread_pointer};
    (void)registers;
    (void)ptrace(PTRACE_GETREGSET, id, (uintptr_t)NT_ARM_TLS, &place);
    return thread_pointer;
}

/* The result has taken the place of the first argument, and the kernel has forgotten the call. */
bool machine_repeat_call(elf_gregset_t registers, const struct machine_call *before)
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

#endif

/* machine.h for any other processor, of which nothing is known. */
#include "machine.h"

#if !MACHINE_IS_X86_64 && !MACHINE_IS_AARCH64

uintptr_t machine_frame_pointer(struct _Unwind_Context *context)
{
    (void)context;
    return 0;
}

uint32_t machine_learn_step(struct range frame, uintptr_t frame_pointer, uintptr_t returns_to)
{
    (void)frame;
    (void)frame_pointer;
    (void)returns_to;
    return STEP_UNKNOWN;
}

struct machine_walk machine_start_walk(const void *own_frame)
{
    return (struct machine_walk){own_frame, 0};
}

uintptr_t machine_take_step(struct machine_walk *walk, uint32_t step)
{
    (void)walk;
    (void)step;
    return 0;
}

uintptr_t machine_wild_call(const ucontext_t *context)
{
    (void)context;
    return 0;
}

struct range machine_vector_registers(const ucontext_t *context)
{
    (void)context;
    return (struct range){0, 0};
}

uintptr_t machine_interrupted_stack(const ucontext_t *context)
{
    (void)context;
    return 0;
}

uintptr_t machine_preserved_registers(struct _Unwind_Context *context,
                                      uintptr_t registers[MACHINE_MOST_PRESERVED])
{
    (void)context;
    (void)registers;
    return 0;
}

uintptr_t machine_locals_word(void) { return 0; }

uintptr_t machine_stopped_stack(const elf_gregset_t registers)
{
    (void)registers;
    return 0;
}

uintptr_t machine_stopped_locals_word(pid_t id, const elf_gregset_t registers)
{
    (void)id;
    (void)registers;
    return 0;
}

bool machine_repeat_call(elf_gregset_t registers, const struct machine_call *before)
{
    (void)registers;
    (void)before;
    return false;
}

#endif

/* machine.h for x86-64. */
#include "machine.h"

#if MACHINE_IS_X86_64
#include "system.h"

#include <errno.h>
#include <pthread.h>
#include <sys/user.h>

/* As DWARF numbers it: rbp. */
enum { FRAME_POINTER = 6 };

/* A link is at its frame's end, so a step is the frame's size. A frame with a frame pointer can vary
 * in size, as with alloca, so its step is checked against that pointer at each use. */
enum { STEP_CHECKED = 1 };

uintptr_t machine_frame_pointer(struct _Unwind_Context *context)
{
    return _Unwind_GetGR(context, FRAME_POINTER);
}

uint32_t machine_learn_step(struct range frame, uintptr_t frame_pointer, uintptr_t returns_to)
{
    const uintptr_t size = frame.end - frame.start;
    if (size > INT32_MAX || range_words(frame.end)[-1] != returns_to) return STEP_UNKNOWN;
    return (uint32_t)size | (range_contains(frame, frame_pointer) ? STEP_CHECKED : 0);
}

struct machine_walk machine_start_walk(const void *own_frame)
{
    const uintptr_t *link = own_frame;
    return (struct machine_walk){link, link[0]};
}

uintptr_t machine_take_step(struct machine_walk *walk, uint32_t step)
{
    walk->link += step / sizeof *walk->link;
    if ((step & STEP_CHECKED) != 0) {
        if (walk->frame_pointer != (uintptr_t)walk->link) return 0;
        walk->frame_pointer = walk->link[0];
    }
    return walk->link[1];
}

uintptr_t machine_wild_call(const ucontext_t *context)
{
    const uintptr_t top = (uintptr_t)context->uc_mcontext.gregs[REG_RSP];
    if (system_can_read((uintptr_t)context->uc_mcontext.gregs[REG_RIP])) return 0;
    return system_can_read(top) && *range_words(top) != 0 ? *range_words(top) : 1;
}

/* A function may use this many bytes below the stack pointer. */
enum { RED_ZONE = 128 };

struct range machine_vector_registers(const ucontext_t *context)
{
    const struct _libc_fpstate *saved = context->uc_mcontext.fpregs;
    return saved != NULL ? range_of(saved->_xmm, sizeof saved->_xmm) : (struct range){0, 0};
}

uintptr_t machine_interrupted_stack(const ucontext_t *context)
{
    return (uintptr_t)context->uc_mcontext.gregs[REG_RSP] - RED_ZONE;
}

uintptr_t machine_preserved_registers(struct _Unwind_Context *context,
                                      uintptr_t registers[MACHINE_MOST_PRESERVED])
{
    static const int numbers[] = {3, 6, 12, 13, 14, 15}; /* rbx, rbp, and r12 to r15 */
    for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++)
        registers[i] = _Unwind_GetGR(context, numbers[i]);
    return _Unwind_GetCFA(context);
}

/* The thread pointer is the pthread_t, and the word is the second there. */
uintptr_t machine_locals_word(void) { return (uintptr_t)pthread_self() + sizeof(uintptr_t); }

#define REGISTER(name) (offsetof(struct user_regs_struct, name) / sizeof(elf_greg_t))

uintptr_t machine_stopped_stack(const elf_gregset_t registers)
{
    return registers[REGISTER(rsp)] - RED_ZONE;
}

uintptr_t machine_stopped_locals_word(pid_t id, const elf_gregset_t registers)
{
    (void)id;
    return registers[REGISTER(fs_base)] + sizeof(uintptr_t);
}

/* The kernel has yet to look at the result, and has a code for "again, unless a handler runs". */
bool machine_repeat_call(elf_gregset_t registers, const struct machine_call *before)
{
    enum { ERESTARTNOHAND = 514 };
    (void)before;
    const bool is_in_call = (long)registers[REGISTER(orig_rax)] >= 0;
    if (!is_in_call || (long)registers[REGISTER(rax)] != -EINTR) return false;
    registers[REGISTER(rax)] = (elf_greg_t)-ERESTARTNOHAND;
    return true;
}

#endif

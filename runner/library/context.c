#include "context.h"

#include <string.h>

#if defined(__x86_64__)

enum access context_access(const ucontext_t *context)
{
    enum { PAGE_FAULT = 14, BY_WRITE = 1 << 1, BY_FETCH = 1 << 4 };
    const greg_t *registers = context->uc_mcontext.gregs;
    if (registers[REG_TRAPNO] != PAGE_FAULT) return ACCESS_UNKNOWN;
    if ((registers[REG_ERR] & BY_FETCH) != 0) return ACCESS_JUMP;
    return (registers[REG_ERR] & BY_WRITE) != 0 ? ACCESS_WRITE : ACCESS_READ;
}

#elif defined(__aarch64__)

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

enum access context_access(const ucontext_t *context)
{
    enum { CLASS_SHIFT = 26, INSTRUCTION_ABORT = 0x20, DATA_ABORT = 0x24, BY_WRITE = 1 << 6 };
    const uint64_t syndrome = find_syndrome(context), class = (syndrome >> CLASS_SHIFT) % 64;
    if (context->uc_mcontext.fault_address == context->uc_mcontext.pc) return ACCESS_JUMP;
    if (class != DATA_ABORT) return class == INSTRUCTION_ABORT ? ACCESS_JUMP : ACCESS_UNKNOWN;
    return (syndrome & BY_WRITE) != 0 ? ACCESS_WRITE : ACCESS_READ;
}

#else

enum access context_access(const ucontext_t *context)
{
    (void)context;
    return ACCESS_UNKNOWN;
}

#endif

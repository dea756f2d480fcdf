/* read, write and their relatives. The kernel raises no signal at a guard page: it cuts the call short.
 * So a buffer that runs out of its guarded block is opened for the call, and is reported if the call
 * really used the part outside. A count that is too large for a short message is no fault. */
#include "intercept.h"

#include "../alloc/alloc.h"
#include "../os/elf.h"

#include <errno.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/uio.h>

/* The buffers that a call fills or empties, in order. */
struct transfer {
    const struct iovec *parts;
    size_t count;
};

/* ---- The buffers of each kind of call. A bad list is left for the kernel to refuse. ---- */

static bool can_read_all(const void *start, size_t size)
{
    return system_can_read((uintptr_t)start) &&
           system_can_read((uintptr_t)start + size - sizeof(uint64_t));
}

static struct transfer of_vector(const struct iovec *parts, size_t count)
{
    const bool is_sound = count - 1 < UIO_MAXIOV && can_read_all(parts, count * sizeof *parts);
    return (struct transfer){parts, is_sound ? count : 0};
}

static struct transfer of_message(const struct msghdr *message)
{
    if (!can_read_all(message, sizeof *message)) return (struct transfer){NULL, 0};
    return of_vector(message->msg_iov, message->msg_iovlen);
}

#define OF_BUFFER(size) ((struct transfer){&(struct iovec){buffer, size}, 1})
#define BYTES OF_BUFFER(count)
#define ITEMS OF_BUFFER(unit *count)
#define VECTOR of_vector(parts, (size_t)count)
#define MESSAGE of_message(message)

/* ---- Before and after a call ---- */

/* Returns whether any buffer had to be opened. */
static bool begin_transfer(struct transfer transfer)
{
    const int saved = errno;
    bool has_opened = false;
    for (size_t i = 0; i < transfer.count; i++)
        has_opened |=
            guarded_begin_transfer(range_of(transfer.parts[i].iov_base, transfer.parts[i].iov_len));
    errno = saved;
    return has_opened;
}

/* `done` is the number of bytes that were moved, or -1. EFAULT means that even the pages which can be
 * opened were not enough. */
NOINLINE static void end_transfer(struct transfer transfer, ssize_t done, enum protection access,
                                  const char *function)
{
    const int saved = errno;
    size_t left = done >= 0 ? (size_t)done : saved == EFAULT ? SIZE_MAX : 0;
    for (size_t i = 0; i < transfer.count; i++) {
        const size_t used = SMALLER(left, transfer.parts[i].iov_len);
        struct fault fault = {.error.kind = REPORT_NOTHING};
        guarded_end_transfer(range_of(transfer.parts[i].iov_base, used), access, &fault);
        if (fault.error.kind != REPORT_NOTHING) report_in_call(&fault, function);
        left -= used;
    }
    errno = saved;
}

/* ---- The functions ----
 *
 * A row has a name, the access to the buffers, the buffers, the bytes in a unit of the result, the
 * parameters, and their names. The _chk forms are what _FORTIFY_SOURCE calls.
 */

/* clang-format off */
#define EVERY_TRANSFER(ROW) \
    ROW(read, WRITABLE, BYTES, 1, (int fd, void *buffer, size_t count), (fd, buffer, count)) \
    ROW(write, READABLE, BYTES, 1, (int fd, void *buffer, size_t count), (fd, buffer, count)) \
    ROW(__read_chk, WRITABLE, BYTES, 1, (int fd, void *buffer, size_t count, size_t room), (fd, buffer, count, room)) \
    ROW(readv, WRITABLE, VECTOR, 1, (int fd, struct iovec *parts, int count), (fd, parts, count)) \
    ROW(writev, READABLE, VECTOR, 1, (int fd, struct iovec *parts, int count), (fd, parts, count)) \
    AT_OFFSET(ROW, , 2, __off_t) \
    AT_OFFSET(ROW, 64, 64v2, __off64_t) \
    ROW(recv, WRITABLE, BYTES, 1, (int fd, void *buffer, size_t count, int flags), (fd, buffer, count, flags)) \
    ROW(send, READABLE, BYTES, 1, (int fd, void *buffer, size_t count, int flags), (fd, buffer, count, flags)) \
    ROW(__recv_chk, WRITABLE, BYTES, 1, (int fd, void *buffer, size_t count, size_t room, int flags), (fd, buffer, count, room, flags)) \
    ROW(recvfrom, WRITABLE, BYTES, 1, (int fd, void *buffer, size_t count, int flags, void *peer, socklen_t *length), (fd, buffer, count, flags, peer, length)) \
    ROW(sendto, READABLE, BYTES, 1, (int fd, void *buffer, size_t count, int flags, void *peer, socklen_t length), (fd, buffer, count, flags, peer, length)) \
    ROW(__recvfrom_chk, WRITABLE, BYTES, 1, (int fd, void *buffer, size_t count, size_t room, int flags, void *peer, socklen_t *length), (fd, buffer, count, room, flags, peer, length)) \
    ROW(recvmsg, WRITABLE, MESSAGE, 1, (int fd, struct msghdr *message, int flags), (fd, message, flags)) \
    ROW(sendmsg, READABLE, MESSAGE, 1, (int fd, struct msghdr *message, int flags), (fd, message, flags)) \
    ON_STREAM(ROW, ) \
    ON_STREAM(ROW, _unlocked)

#define AT_OFFSET(ROW, bits, flagged, offset) \
    ROW(pread##bits, WRITABLE, BYTES, 1, (int fd, void *buffer, size_t count, offset at), (fd, buffer, count, at)) \
    ROW(pwrite##bits, READABLE, BYTES, 1, (int fd, void *buffer, size_t count, offset at), (fd, buffer, count, at)) \
    ROW(__pread##bits##_chk, WRITABLE, BYTES, 1, (int fd, void *buffer, size_t count, offset at, size_t room), (fd, buffer, count, at, room)) \
    ROW(preadv##bits, WRITABLE, VECTOR, 1, (int fd, struct iovec *parts, int count, offset at), (fd, parts, count, at)) \
    ROW(pwritev##bits, READABLE, VECTOR, 1, (int fd, struct iovec *parts, int count, offset at), (fd, parts, count, at)) \
    ROW(preadv##flagged, WRITABLE, VECTOR, 1, (int fd, struct iovec *parts, int count, offset at, int flags), (fd, parts, count, at, flags)) \
    ROW(pwritev##flagged, READABLE, VECTOR, 1, (int fd, struct iovec *parts, int count, offset at, int flags), (fd, parts, count, at, flags))

#define ON_STREAM(ROW, kind) \
    ROW(fread##kind, WRITABLE, ITEMS, unit, (void *buffer, size_t unit, size_t count, FILE *stream), (buffer, unit, count, stream)) \
    ROW(fwrite##kind, READABLE, ITEMS, unit, (void *buffer, size_t unit, size_t count, FILE *stream), (buffer, unit, count, stream)) \
    ROW(__fread##kind##_chk, WRITABLE, ITEMS, unit, (void *buffer, size_t room, size_t unit, size_t count, FILE *stream), (buffer, room, unit, count, stream))
/* clang-format on */

/* NOLINTBEGIN(bugprone-macro-parentheses): `arguments` is a list, with its own */
#define DEFINE_TRANSFER(name, access, buffers, unit, parameters, arguments)             \
    EXPORT(ssize_t, name, parameters)                                                   \
    {                                                                                   \
        const struct transfer transfer = buffers;                                       \
        const bool has_opened = begin_transfer(transfer);                               \
        const ssize_t result = LIBC(name) arguments;                                    \
        if (has_opened) end_transfer(transfer, result *(ssize_t)(unit), access, #name); \
        return result;                                                                  \
    }
/* NOLINTEND(bugprone-macro-parentheses) */

EVERY_TRANSFER(DEFINE_TRANSFER)

/* Buffers that are too short, or freed, for the calls that fill or empty them. Each scene requires the
 * result that the call has without mymalloc-run. */
#include "scenes.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/socket.h>
#include <sys/uio.h>
#include <unistd.h>

static volatile size_t forty = 40;
static int ends[2];

/* Returns a block of 32 bytes whose size the compiler knows, and leaves 40 bytes to be read. */
static inline __attribute__((always_inline)) char *prepare(void)
{
    static const char message[40] = "a message";
    REQUIRE(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0 && write(ends[1], message, 40) == 40);
    return malloc(32); /* @short_buffer */
}

static int own_file(void) { return open("/proc/self/exe", O_RDONLY); }
static FILE *stream(void) { return fdopen(ends[0], "r"); }

#define OVERRUN(name, call)                                          \
    static void by_##name(void)                                      \
    {                                                                \
        static char first[4];                                        \
        char *buffer = use(prepare());                               \
        struct iovec parts[] = {{first, 0}, {buffer, forty}};        \
        struct msghdr message = {.msg_iov = parts, .msg_iovlen = 2}; \
        use(&message);                                               \
        REQUIRE((call) == 40);                                       \
        free(buffer);                                                \
    }

OVERRUN(read, read(ends[0], buffer, forty))                        /* @by_read */
OVERRUN(pread, pread(own_file(), buffer, forty, 0))                /* @by_pread */
OVERRUN(readv, readv(ends[0], parts, 2))                           /* @by_readv */
OVERRUN(preadv, preadv(own_file(), parts, 2, 0))                   /* @by_preadv */
OVERRUN(preadv2, preadv2(own_file(), parts, 2, 0, 0))              /* @by_preadv2 */
OVERRUN(recv, recv(ends[0], buffer, forty, 0))                     /* @by_recv */
OVERRUN(recvfrom, recvfrom(ends[0], buffer, forty, 0, NULL, NULL)) /* @by_recvfrom */
OVERRUN(recvmsg, recvmsg(ends[0], &message, 0))                    /* @by_recvmsg */
OVERRUN(write, write(ends[0], buffer, forty))                      /* @by_write */
OVERRUN(pwrite, pwrite(fileno(tmpfile()), buffer, forty, 0))       /* @by_pwrite */
OVERRUN(writev, writev(ends[0], parts, 2))                         /* @by_writev */
OVERRUN(pwritev2, pwritev2(ends[0], parts, 2, -1, 0))              /* @by_pwritev2 */
OVERRUN(send, send(ends[0], buffer, forty, 0))                     /* @by_send */
OVERRUN(sendto, sendto(ends[0], buffer, forty, 0, NULL, 0))        /* @by_sendto */
OVERRUN(sendmsg, sendmsg(ends[0], &message, 0))                    /* @by_sendmsg */
OVERRUN(fwrite, fwrite(buffer, 1, forty, tmpfile()))               /* @by_fwrite */

/* So much goes straight from the kernel to the buffer. */
static void long_fread(void)
{
    char *buffer = use(malloc(4096));
    REQUIRE(fread(buffer, 2, 4096, fopen("/proc/self/exe", "r")) == 4096); /* @long_fread */
    free(buffer);
}

static void into_padding(void)
{
    free(prepare());
    char *buffer = use(malloc(35));
    REQUIRE(read(ends[0], buffer, forty) == 40 && buffer[39] == 0); /* @into_padding */
    free(buffer);
}

/* The compiler knows the size, so _FORTIFY_SOURCE calls the _chk form. */
#define INTO_FREED(name, call)                                                          \
    static void freed_##name(void)                                                      \
    {                                                                                   \
        char *buffer = prepare();                                                       \
        const size_t count = forty - 8;                                                 \
        free(use(buffer));                                                              \
        REQUIRE((call) == 32);                                                          \
        REQUIRE(strcmp(buffer, "a message") == 0 || memcmp(buffer, "\177ELF", 4) == 0); \
    }

INTO_FREED(read, read(ends[0], buffer, count))                         /* @freed_read */
INTO_FREED(pread, pread(own_file(), buffer, count, 0))                 /* @freed_pread */
INTO_FREED(recv, recv(ends[0], buffer, count, 0))                      /* @freed_recv */
INTO_FREED(recvfrom, recvfrom(ends[0], buffer, count, 0, NULL, NULL))  /* @freed_recvfrom */
INTO_FREED(fread, fread(buffer, 1, count, stream()))                   /* @freed_fread */
INTO_FREED(fread_unlocked, fread_unlocked(buffer, 1, count, stream())) /* @freed_fread_unlocked */

static void from_freed(void)
{
    char *buffer = prepare();
    free(use(buffer));
    REQUIRE(write(ends[0], buffer, forty - 8) == 32); /* @from_freed */
}

/* A count may be too large if fewer bytes come. The guard must then still work. */
static void short_message(void)
{
    free(prepare());
    char *buffer = use(malloc(48));
    REQUIRE(read(ends[0], buffer, forty * 10) == 40);
    forty = (size_t)buffer[48]; /* @after_short_message */
    free(buffer);
}

/* Only the last 8 of the 40 bytes go to the second buffer. */
static void short_scatter(void)
{
    free(prepare());
    struct iovec parts[] = {{malloc(32), 32}, {malloc(16), forty * 10}};
    REQUIRE(readv(ends[0], parts, 2) == 40);
    free(parts[0].iov_base);
    free(parts[1].iov_base);
}

static void bad_arguments(void)
{
    free(prepare());
    REQUIRE(readv(ends[0], use(NULL), 1) == -1 && errno == EFAULT);
    REQUIRE(recvmsg(ends[0], use(NULL), 0) == -1 && errno == EFAULT);
    REQUIRE(read(ends[0], use(NULL), forty) == -1 && errno == EFAULT);
}

SCENES(SCENE(by_read), SCENE(by_pread), SCENE(by_readv), SCENE(by_preadv), SCENE(by_preadv2),
       SCENE(by_pwritev2), SCENE(by_recv), SCENE(by_recvfrom), SCENE(by_recvmsg), SCENE(by_write),
       SCENE(by_pwrite), SCENE(by_writev), SCENE(by_send), SCENE(by_sendto), SCENE(by_sendmsg),
       SCENE(by_fwrite), SCENE(long_fread), SCENE(into_padding), SCENE(freed_read),
       SCENE(freed_pread), SCENE(freed_recv), SCENE(freed_recvfrom), SCENE(freed_fread),
       SCENE(freed_fread_unlocked), SCENE(from_freed), SCENE(short_message), SCENE(short_scatter),
       SCENE(bad_arguments))

/* Programs that misuse the heap, or run out of it. */
#include "scenes.h"

#include <errno.h>
#include <fcntl.h>
#include <malloc.h>
#include <signal.h>
#include <sys/wait.h>
#include <unistd.h>
#include <wchar.h>

static char *volatile block;

static void double_free(void)
{
    block = malloc(24); /* @allocated */
    free(block);        /* @freed */
    free(block);        /* @freed_again */
    use(NULL);
}

static void overrun(void)
{
    block = strdup(use("four")); /* @short */
    block[5] = 'x';
    free(use(block)); /* @overrun */
    use(NULL);
}

static void write_after_free(void)
{
    block = malloc(40); /* @stale_allocated */
    free(block);        /* @stale_freed */
    block[8] = 'x';
}

static void junk(void)
{
    block = malloc(40);
    REQUIRE(block[8] != 0); /* NOLINT(clang-analyzer-core.*) */
}

static void repeated(void)
{
    for (int i = 0; i < 20; i++) {
        block = (char *)&block;
        free(block); /* @foreign */
        use(NULL);
    }
}

static void fill_the_heap(void)
{
    void **last = NULL;
    while ((last = malloc(1000)) != NULL) { /* @filling */
        *last = block;
        block = (char *)last;
    }
    REQUIRE(errno == ENOMEM);
}

static void third_request_fails(void)
{
    for (int i = 1; i <= 5; i++) {
        block = malloc(10); /* @requested */
        REQUIRE((block == NULL) == (i == 3));
        free(block);
    }
}

static void wide_stderr(void)
{
    REQUIRE(fwprintf(stderr, L"wide\n") > 0);
    double_free();
}

static void closed_streams(void)
{
    REQUIRE(fclose(stdin) == 0 && fclose(stdout) == 0 && fclose(stderr) == 0);
    double_free();
}

/* Every descriptor, the copy of standard error included, becomes a file of the program's own. */
static void descriptors_reused(void)
{
    for (int descriptor = 2; descriptor < 1024; descriptor++) (void)dup2(STDOUT_FILENO, descriptor);
    for (int descriptor = 3; descriptor < 100; descriptor++) (void)close(descriptor);
    double_free();
}

static void others_closed(void)
{
    for (int descriptor = 3; descriptor < 1024; descriptor++) (void)close(descriptor);
    double_free();
}

static void changed_folder(void)
{
    REQUIRE(chdir("/") == 0);
    double_free();
}

static void unexpected(int number) { _exit(number); }

static void sees_no_helper(void)
{
    REQUIRE(signal(SIGCHLD, unexpected) != SIG_ERR);
    const int lowest = dup(STDIN_FILENO);
    REQUIRE(close(lowest) == 0);
    errno = EDOM;
    double_free();
    REQUIRE(errno == EDOM && wait(NULL) == -1 && errno == ECHILD && dup(STDIN_FILENO) == lowest);
}

static void asks_for_statistics(void)
{
    block = malloc(5000000);
    malloc_stats();
}

SCENES(SCENE(double_free), SCENE(overrun), SCENE(write_after_free), SCENE(junk), SCENE(repeated),
       SCENE(fill_the_heap), SCENE(third_request_fails), SCENE(wide_stderr), SCENE(closed_streams),
       SCENE(descriptors_reused), SCENE(others_closed), SCENE(changed_folder),
       SCENE(sees_no_helper), SCENE(asks_for_statistics))

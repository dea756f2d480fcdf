/* growth JOB SIZE: jobs whose cost should be in proportion to SIZE, and near that of a plain run.
 * With -DPLUGIN this is the library that two of them load, which is named by $PLUGIN. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MEBIBYTE = 1 << 20 };

static void *volatile sink;

static void require(bool condition, const char *what)
{
    if (condition) return;
    perror(what);
    exit(1);
}

static void *got(void *block)
{
    require(block != NULL, "a request");
    return sink = block;
}

#ifdef PLUGIN
void use_plugin(void) { free(got(malloc(10))); }
#else

static void grow_buffer(size_t mebibytes, size_t step)
{
    char *buffer = NULL;
    for (size_t size = step; size <= mebibytes * MEBIBYTE; size += step) {
        buffer = got(realloc(buffer, size));
        memset(buffer + size - step, 1, step);
    }
    free(buffer);
}

static void small_steps(size_t mebibytes) { grow_buffer(mebibytes, 4096); }
static void large_steps(size_t mebibytes) { grow_buffer(mebibytes, 400000); }

static void limited_steps(size_t mebibytes)
{
    const struct rlimit limit = {300 * MEBIBYTE, 300 * MEBIBYTE};
    require(setrlimit(RLIMIT_AS, &limit) == 0, "setrlimit");
    grow_buffer(mebibytes, 40000);
}

static void sparse_callocs(size_t count)
{
    char **tables = got(calloc(count, sizeof *tables));
    for (size_t i = 0; i < count; i++) {
        tables[i] = got(calloc(3, MEBIBYTE));
        tables[i][0] = 1;
    }
    for (size_t i = 0; i < count; i++) free(tables[i]);
    free(tables);
}

static void large_churn(size_t count)
{
    for (size_t i = 0; i < count; i++) free(got(memset(got(malloc(1000000)), 1, 1000000)));
}

static void idle_children(size_t blocks)
{
    void **kept = got(calloc(blocks, sizeof *kept));
    for (size_t i = 0; i < blocks; i++) kept[i] = got(malloc(32));
    for (int i = 0; i < 60; i++) {
        const pid_t child = fork();
        if (child == 0) _exit(0);
        require(child > 0 && waitpid(child, NULL, 0) == child, "fork");
    }
    for (size_t i = 0; i < blocks; i++) free(kept[i]);
    free(kept);
}

static void load_plugin(size_t count, bool elsewhere)
{
    for (size_t i = 0; i < count; i++) {
        void *plugin = dlopen(getenv("PLUGIN"), RTLD_NOW);
        void *function = plugin != NULL ? dlsym(plugin, "use_plugin") : NULL;
        require(function != NULL, "$PLUGIN");
        ((void (*)(void))function)();
        (void)dlclose(plugin);
        /* This takes the place that the plugin has left. */
        if (elsewhere) sink = mmap(NULL, 5 * 4096, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    }
}

static void same_plugin(size_t count) { load_plugin(count, false); }
static void moving_plugin(size_t count) { load_plugin(count, true); }

/* Each bit of `path` chooses between two calls, so each path has a call stack of its own. */
/* NOLINTNEXTLINE(misc-no-recursion) */
static void descend(uint64_t path, int depth)
{
    if (depth == 0) {
        free(got(malloc(10)));
    } else if (path & 1) {
        descend(path >> 1, depth - 1);
    } else {
        descend(path / 2, depth - 1);
    }
}

static void many_stacks(size_t count)
{
    for (uint64_t i = 0; i < count; i++) descend(i * UINT64_C(0x9E3779B97F4A7C15) >> 4, 60);
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        void (*run)(size_t size);
    } jobs[] = {{"small_steps", small_steps},     {"large_steps", large_steps},
                {"limited_steps", limited_steps}, {"sparse_callocs", sparse_callocs},
                {"large_churn", large_churn},     {"idle_children", idle_children},
                {"same_plugin", same_plugin},     {"moving_plugin", moving_plugin},
                {"many_stacks", many_stacks}};
    for (size_t i = 0; argc == 3 && i < sizeof jobs / sizeof *jobs; i++) {
        if (strcmp(argv[1], jobs[i].name) != 0) continue;
        jobs[i].run(strtoul(argv[2], NULL, 10));
        return 0;
    }
    (void)fputs("usage: growth JOB SIZE\n", stderr);
    return 2;
}
#endif

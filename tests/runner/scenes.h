/* Each program here holds several scenes, and its first argument picks one. A line that a report
 * should name ends in a comment with an @, by which the suite finds its number. */
#ifndef SCENES_H
#define SCENES_H

#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define NOT_INLINED __attribute__((noinline))
#define REQUIRE(condition) \
    ((condition) ? (void)0 : ((void)printf("line %d: %s\n", __LINE__, #condition), exit(70)))

/* The compiler must believe that the block is used. Nothing keeps its address. */
static inline void *use(void *block)
{
    __asm__ volatile("" : "+r"(block) : : "memory");
    return block;
}

struct scene {
    const char *name;
    void (*play)(void);
};

static inline int play_scene(const struct scene *scenes, size_t count, const char *name)
{
    for (size_t i = 0; i < count; i++) {
        if (name == NULL) (void)puts(scenes[i].name);
        if (name == NULL || strcmp(name, scenes[i].name) != 0) continue;
        scenes[i].play();
        return 0;
    }
    return name != NULL;
}

/* With no argument, the program lists its scenes. */
#define SCENES(...)                                                                           \
    int main(int argc, char **argv)                                                           \
    {                                                                                         \
        static const struct scene scenes[] = {__VA_ARGS__};                                   \
        return play_scene(scenes, sizeof scenes / sizeof *scenes, argc > 1 ? argv[1] : NULL); \
    }
#define SCENE(name) \
    {               \
#name, name \
    }

#endif

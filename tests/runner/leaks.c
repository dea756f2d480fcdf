/* Programs that lose blocks. Each scene prints how many bytes it loses. */
#include "scenes.h"

#include <pthread.h>
#include <unistd.h>

struct node {
    struct node *next;
    char *name;
};

static void *volatile global;

static void expect(size_t bytes) { REQUIRE(printf("%zu\n", bytes) > 0); }

NOT_INLINED static void *xmalloc(size_t size) { return use(malloc(size)); /* @wrapper */ }

static void through_wrapper(void)
{
    global = xmalloc(100);
    use(xmalloc(10)); /* @wrapped */
    free(xmalloc(20));
    expect(10);
}

static void several_sizes(void)
{
    for (int i = 0; i < 3; i++) use(malloc(10)); /* @thirty */
    use(calloc(50, 10));                         /* @largest */
    use(realloc(use(malloc(1)), 70));            /* @resized */
    expect(600);
}

/* The second time round, the callers are found without the unwinder. */
static void from_library(void)
{
    FILE *stream = tmpfile();
    size_t lost = 0;
    REQUIRE(fputs("one\ntwo\n", stream) >= 0 && fseek(stream, 0, SEEK_SET) == 0);
    for (size_t left = 2; left > 0; left--) {
        char *line = NULL;
        size_t size = 0;
        REQUIRE(getline(&line, &size, stream) == 4); /* @getline */
        REQUIRE(asprintf(&line, "%9zu", left) == 9); /* @asprintf */
        use(strdup(use(line)));                      /* @strdup */
        lost += size + 20;
    }
    REQUIRE(fclose(stream) == 0);
    expect(lost);
}

NOT_INLINED static void with_array(size_t length)
{
    char array[length];
    use(array);
    use(xmalloc(1)); /* @varying */
}

static void varying_frames(void)
{
    for (size_t length = 1; length <= 1000; length++) with_array(length); /* @varied */
    expect(1000);
}

NOT_INLINED static struct node *make_list(int length)
{
    struct node *list = NULL;
    while (length-- > 0) {
        struct node *node = malloc(sizeof *node);
        *node = (struct node){list, strdup("seven..")};
        list = node;
    }
    return use(list);
}

static void ring(void)
{
    struct node *list = make_list(3);
    list->next->next->next = list;
    use(list);
    expect(3 * (sizeof *list + 8));
}

/* The buffer of standard output then lies over the freed nodes, which pointed to the names. */
static void names_of_freed_nodes(void)
{
    for (struct node *node = make_list(1000), *next = NULL; node != NULL; node = next) {
        next = node->next;
        free(node);
    }
    expect(8000);
}

/* So does the room that realloc adds. */
static void under_a_grown_block(void)
{
    global = malloc(8);
    void *volatile *table = malloc(2000);
    for (size_t i = 0; i < 100; i++) table[i + 4] = malloc(40);
    free((void *)table);
    global = realloc(global, 1500);
    expect(4000);
}

static void just_past_the_end(void)
{
    global = (char *)use(malloc(20)) + 20;
    expect(20);
}

static void *lose_argument(void *argument)
{
    static __thread void *volatile per_thread;
    void *volatile local = malloc(100);
    per_thread = malloc(1000);
    return use(local != per_thread ? NULL : argument);
}

static void in_finished_thread(void)
{
    pthread_t thread;
    REQUIRE(pthread_create(&thread, NULL, lose_argument, malloc(10)) == 0);
    REQUIRE(pthread_join(thread, NULL) == 0);
    expect(1110);
}

static void *sleep_for_ever(void *argument)
{
    (void)pause();
    return argument;
}

static void beside_running_thread(void)
{
    pthread_t thread;
    REQUIRE(pthread_create(&thread, NULL, sleep_for_ever, NULL) == 0);
    use(malloc(33));
    expect(33);
}

SCENES(SCENE(through_wrapper), SCENE(several_sizes), SCENE(from_library), SCENE(varying_frames),
       SCENE(ring), SCENE(names_of_freed_nodes), SCENE(under_a_grown_block),
       SCENE(just_past_the_end), SCENE(in_finished_thread), SCENE(beside_running_thread))

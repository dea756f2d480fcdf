/* Programs that lose whole structures, or that hold blocks until the end. */
#include "scenes.h"

#include <locale.h>
#include <pthread.h>
#include <pwd.h>
#include <time.h>
#include <unistd.h>

struct part {
    struct part *next, *other;
};

NOT_INLINED static struct part *make_page(struct part *next)
{
    struct part *page = calloc(1, 24); /* @owned_page */
    page->next = next;
    page->other = calloc(1, 200); /* @owned_text */
    return page;
}

NOT_INLINED static struct part *make_book(void)
{
    struct part *book = calloc(1, 16); /* @owner_book */
    for (int i = 0; i < 200; i++) book->next = make_page(book->next);
    return use(book);
}

static void lost_book(void)
{
    make_book();
    use(malloc(1000)); /* @beside_book */
}

/* The last page points back, so that no block is free of pointers to it. */
static void ring_of_pages(void)
{
    struct part *book = make_book(), *last = book->next;
    while (last->next != NULL) last = last->next;
    last->next = book;
    use(book);
}

static void one_chain(void)
{
    struct part *chain = NULL;
    for (int i = 0; i < 100000; i++) {
        struct part *part = calloc(1, sizeof *part); /* @one_chain */
        part->next = chain;
        chain = use(part);
    }
}

NOT_INLINED static struct part *make_shelf(void) { return use(calloc(1, 32)); /* @owner_shelf */ }
NOT_INLINED static struct part *make_desk(void) { return use(calloc(1, 48)); /* @owner_desk */ }

/* The shelf has a page to itself, and shares another with the desk. */
static void shared_page(void)
{
    struct part *shelf = make_shelf(), *desk = make_desk();
    shelf->next = make_page(NULL);
    shelf->other = desk->other = make_page(NULL);
    use(shelf), use(desk);
}

static void through_libc(void) { use(strdup(use("text"))); }

static void only_prints(void) { REQUIRE(printf("%s %f\n", "text", 1.5) > 0); }

static void uses_the_library(void)
{
    const time_t now = time(NULL);
    REQUIRE(setlocale(LC_ALL, "C.UTF-8") != NULL && localtime(&now) != NULL);
    REQUIRE(getpwuid(0) != NULL && setenv("NAME", "value", 1) == 0);
    only_prints();
}

static void forgets_fclose(void)
{
    FILE *stream = fopen("written", "w"); /* @never_closed */
    REQUIRE(stream != NULL && fputs("all of it\n", stream) >= 0);
    only_prints();
}

static void *sleep_for_ever(void *argument)
{
    (void)pause();
    return argument;
}

static void prints_beside_thread(void)
{
    pthread_t thread;
    REQUIRE(pthread_create(&thread, NULL, sleep_for_ever, NULL) == 0); /* @still_running */
    only_prints();
}

SCENES(SCENE(lost_book), SCENE(ring_of_pages), SCENE(one_chain), SCENE(shared_page),
       SCENE(through_libc), SCENE(only_prints), SCENE(uses_the_library), SCENE(forgets_fclose),
       SCENE(prints_beside_thread))

/* The job that bench/access.sh measures, on a Cortex-M: it parses a document of nested lists into a
 * tree, prints the tree, and frees it, as a JSON library would. It prints its count of SysTick's ticks.
 */
#include "../mymalloc.h"

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct node {
    struct node *next, *children;
    char *word; /* NULL in a list */
};

struct output {
    char *text;
    size_t length, room;
};

static void *checked(void *block)
{
    if (block == NULL) exit(1);
    return block;
}

/* NOLINTBEGIN(misc-no-recursion): the document is a tree */
static struct node *parse(const char **text)
{
    struct node *node = checked(calloc(1, sizeof *node));
    if (**text == '[') {
        for (struct node **last = &node->children; *(*text)++ != ']'; last = &(*last)->next)
            *last = parse(text);
        return node;
    }
    size_t length = 0;
    while ((*text)[length] != ',' && (*text)[length] != ']') length++;
    node->word = checked(malloc(length + 1));
    for (size_t i = 0; i < length; i++) node->word[i] = *(*text)++;
    node->word[length] = '\0';
    return node;
}

static void append(struct output *output, const char *word)
{
    const size_t length = strlen(word);
    if (output->length + length >= output->room) {
        output->room = 2 * (output->length + length);
        output->text = checked(realloc(output->text, output->room));
    }
    memcpy(output->text + output->length, word, length + 1);
    output->length += length;
}

static void print(struct output *output, const struct node *node)
{
    append(output, node->word != NULL ? node->word : "[");
    for (const struct node *child = node->children; child != NULL; child = child->next) {
        print(output, child);
        append(output, child->next != NULL ? "," : "]");
    }
}

static void delete_tree(struct node *node)
{
    for (struct node *next = NULL; node != NULL; node = next) {
        next = node->next;
        delete_tree(node->children);
        free(node->word);
        free(node);
    }
}
/* NOLINTEND(misc-no-recursion) */

#define RECORD "[[name,boiler room sensor],[id,70412],[readings,[21.5,21.7,22.0,19.25]],[on,true]]"
#define DOCUMENT "[" RECORD "," RECORD "," RECORD "," RECORD "," RECORD "," RECORD "]"

#define SYSTICK ((volatile uint32_t *)0xE000E010) /* NOLINT(performance-no-int-to-ptr) */
enum { CONTROL, RELOAD, CURRENT, COUNTING = 5, MOST_TICKS = 0xFFFFFF };

static void run_job(void)
{
    struct output output = {NULL, 0, 0};
    const char *text = DOCUMENT;
    struct node *tree = parse(&text);
    print(&output, tree);
    if (strcmp(output.text, DOCUMENT) != 0) exit(1);
    delete_tree(tree);
    free(output.text);
}

int main(void)
{
    SYSTICK[RELOAD] = MOST_TICKS;
    SYSTICK[CURRENT] = 0;
    SYSTICK[CONTROL] = COUNTING;
    for (int i = 0; i < 5; i++) run_job();
    printf("%lu\n", (unsigned long)(MOST_TICKS - SYSTICK[CURRENT]));
    return mymalloc_stats().errors != 0;
}

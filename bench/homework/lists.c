/* Homework on linked lists. See homework.h. */
#include "homework.h"

struct node {
    int value;
    struct node *next;
};

static struct node *push(struct node *head, int value)
{
    struct node *node = malloc(sizeof *node);
    node->value = value;
    node->next = head;
    return node;
}

static struct node *count_to(int last)
{
    struct node *head = NULL;
    for (int value = last; value > 0; value--) head = push(head, value);
    return head;
}

static void print_list(const struct node *node)
{
    for (; node != NULL; node = node->next) printf("%d ", node->value); /* @stale_head */
    printf("\n");
}

static void free_list(struct node *node)
{
    while (node != NULL) {
        struct node *next = node->next; /* @joined_and_freed_twice */
        free(node);
        node = next;
    }
}

/* ---- A loop frees a node, and then asks it for the next ---- */

static void destroy(struct node *node)
{
    while (node != NULL) {
        BUG(, struct node *next = node->next);
        free(node);
        node = BUG(node->next, next); /* @next_after_free */
    }
}

static void next_after_free(void)
{
    struct node *list = count_to(5);
    print_list(list);
    destroy(list);
}

/* ---- A new node's next is never set ---- */

static struct node *new_node(int value)
{
    struct node *node = malloc(sizeof *node);
    node->value = value;
    BUG(, node->next = NULL);
    return node;
}

static struct node *append(struct node *head, int value)
{
    struct node **link = &head;
    while (*link != NULL) link = &(*link)->next; /* @next_never_set */
    *link = new_node(value);
    return head;
}

static void next_never_set(void)
{
    struct node *list = NULL;
    for (int value = 1; value <= 4; value++) list = append(list, value);
    print_list(list);
    free_list(list);
}

/* ---- A node gets the size of a pointer ---- */

static void insert_after(struct node *before, int value)
{
    struct node *node = malloc(BUG(sizeof(struct node *), sizeof(struct node)));
    node->value = value;
    node->next = before->next; /* @size_of_pointer */
    before->next = node;
}

static void size_of_pointer(void)
{
    struct node *list = count_to(3);
    insert_after(list, 9);
    print_list(list);
    free_list(list);
}

/* ---- A node is unlinked, and not freed ---- */

static struct node *copy_list(const struct node *node)
{
    if (node == NULL) return NULL;
    struct node *copy = malloc(sizeof *copy); /* @unlinked_not_freed */
    copy->value = node->value;
    copy->next = copy_list(node->next);
    return copy;
}

static void remove_value(struct node **link, int value)
{
    while (*link != NULL && (*link)->value != value) link = &(*link)->next;
    struct node *found = *link;
    if (found == NULL) return;
    *link = found->next;
    BUG(, free(found));
}

static void unlinked_not_freed(void)
{
    struct node *list = count_to(5), *copy = copy_list(list);
    remove_value(&copy, 3);
    print_list(copy);
    free_list(copy);
    free_list(list);
}

/* ---- The first node is removed, and the caller keeps the old head ---- */

static struct node *remove_first(struct node *head)
{
    struct node *rest = head->next;
    free(head);
    return rest;
}

static void stale_head(void)
{
    struct node *list = count_to(4);
    BUG(remove_first(list), list = remove_first(list));
    print_list(list);
    free_list(list);
}

/* ---- Two lists are joined, and each is freed ---- */

static void join(struct node *first, struct node *second)
{
    while (first->next != NULL) first = first->next;
    first->next = second;
}

static void joined_and_freed_twice(void)
{
    struct node *first = count_to(3), *second = count_to(2);
    join(first, second);
    print_list(first);
    free_list(first);
    BUG(free_list(second), );
}

/* ---- A queue is emptied, and its tail still points to the last node ---- */

struct queue {
    struct node *head, *tail;
};

static void enqueue(struct queue *queue, int value)
{
    struct node *node = push(NULL, value);
    if (queue->tail != NULL) queue->tail->next = node; /* @stale_tail */
    if (queue->head == NULL) queue->head = node;
    queue->tail = node;
}

static int dequeue(struct queue *queue)
{
    const int value = queue->head->value;
    queue->head = remove_first(queue->head);
    BUG(, if (queue->head == NULL) queue->tail = NULL);
    return value;
}

static void stale_tail(void)
{
    struct queue queue = {NULL, NULL};
    for (int round = 0; round < 2; round++) {
        enqueue(&queue, 1);
        enqueue(&queue, 2);
        while (queue.head != NULL) printf("%d\n", dequeue(&queue));
    }
}

SCENES(SCENE(next_after_free), SCENE(next_never_set), SCENE(size_of_pointer),
       SCENE(unlinked_not_freed), SCENE(stale_head), SCENE(joined_and_freed_twice),
       SCENE(stale_tail))

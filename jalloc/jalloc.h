/* First fit in a global array that also holds all of the bookkeeping. */
#ifndef MYMALLOC_JALLOC_H
#define MYMALLOC_JALLOC_H

#ifdef __cplusplus
extern "C" {
#endif

extern char heap[8192];

/* A block aligned for any type, or NULL if none fits or `size` is 0. */
void *jalloc(unsigned int size);

/* Ignores anything but a live block. */
void jfree(void *block);

#ifdef __cplusplus
}
#endif

#endif

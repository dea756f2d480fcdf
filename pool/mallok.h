/* The pool, under the name that many of its clients include. They also count on this header for
 * free_pool, and for NULL, printf and memset: cc -Ipool client.c pool/malloc.c */
#ifndef MYMALLOC_POOL_MALLOK_H
#define MYMALLOC_POOL_MALLOK_H

#ifdef __cplusplus
extern "C" {
#endif

#include "malloc.h"

void free_pool(void); /* returns the pool to the C library */

#ifdef __cplusplus
}
#endif

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#endif

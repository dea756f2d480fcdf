/* fork waits for every lock, so that the child gets heaps that no thread is halfway through. The child
 * then answers only for what it does itself.
 *
 * The program's own handlers may allocate, or wait for a thread that is allocating. So ours must be
 * the last before a fork and the first after it, which they are if they are registered first.
 */
#ifndef MYMALLOC_RUN_FORKS_H
#define MYMALLOC_RUN_FORKS_H

#include "range.h"

/* Registers them, unless a call of pthread_atfork has done so. */
INTERNAL void forks_start(void);

#endif

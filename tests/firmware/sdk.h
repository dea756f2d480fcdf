/* An SDK's mutex, and the two lines that make it mymalloc's lock. */
#ifndef TESTS_SDK_H
#define TESTS_SDK_H

void sdk_lock(void);
void sdk_unlock(void);

#define MYMALLOC_LOCK() sdk_lock()
#define MYMALLOC_UNLOCK() sdk_unlock()

#endif

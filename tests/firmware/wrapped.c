/* An SDK that takes its mutex in wrappers, which the linker's --wrap puts round malloc and free. The
 * mutex is recursive, as it must be if we take it too. */
#include "board.h"
#include "sdk.h"

#include <stdlib.h>

static volatile int depth, times_locked;

void sdk_lock(void)
{
    depth++;
    times_locked++;
}

void sdk_unlock(void) { depth--; }

void *__real_malloc(size_t size);
void __real_free(void *block);

void *__wrap_malloc(size_t size)
{
    sdk_lock();
    void *block = __real_malloc(size);
    sdk_unlock();
    return block;
}

void __wrap_free(void *block)
{
    sdk_lock();
    __real_free(block);
    sdk_unlock();
}

static void the_mutex_is_taken(void)
{
    times_locked = 0;
    void *block = unseen(malloc(10));
    CHECK(times_locked == 1 && depth == 0 && size_of(block) == 10);
    times_locked = 0;
    free(block);
    CHECK(times_locked == 1 && depth == 0);
}

int main(void)
{
    RUN(the_mutex_is_taken);
    finish();
}

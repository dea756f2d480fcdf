/* A user's lock, which keeps state in a local variable as an interrupt mask would. The counts are
 * volatile, since gcc assumes that strdup changes nothing of this file's. */
static volatile int depth, taken;

#define MYMALLOC_LOCK() const int saved_depth = (taken++, depth++)
#define MYMALLOC_UNLOCK() (depth = saved_depth == 0 ? 0 : 100)
#include "../../mymalloc.c" // NOLINT(bugprone-suspicious-include)

#include "../support/check.h"

#define LOCKS_ONCE(call) (taken = 0, (void)(call), CHECK(taken == 1 && depth == 0))

static void each_call_locks_once(void)
{
    void *block = NULL, *other = NULL;
    LOCKS_ONCE(block = malloc(10));
    LOCKS_ONCE(other = calloc(2, 10));
    LOCKS_ONCE(block = realloc(block, 500));
    LOCKS_ONCE(free(other));
    LOCKS_ONCE(other = strdup(unseen("text")));
    LOCKS_ONCE(other = realloc(other, unseen_size(0)));
    LOCKS_ONCE(other = aligned_alloc(64, 64));
    LOCKS_ONCE(mymalloc_stats());
    LOCKS_ONCE(mymalloc_size(other));
    LOCKS_ONCE(mymalloc_check());
    LOCKS_ONCE(create_pool(100));
    LOCKS_ONCE(block = my_malloc(10));
    LOCKS_ONCE(my_free(block));
    free_pool();
}

static void unlocked_handler(const struct mymalloc_error *error)
{
    CHECK(depth == 0);
    record_report(error);
    free(malloc(1));
}

static void handler_runs_unlocked(void)
{
    mymalloc_on_error(unlocked_handler);
    free(unseen("not from malloc"));
    CHECK(reported(MYMALLOC_FOREIGN) && malloc(5000) == NULL && reported(MYMALLOC_NO_MEMORY) &&
          depth == 0);
}

int main(void)
{
    RUN(each_call_locks_once);
    RUN(handler_runs_unlocked);
    return failed_cases;
}

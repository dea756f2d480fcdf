/* Brings the pointers that my_free and jfree ignore into the ordinary reports. */
#include "ignored.h"

#if MYMALLOC_HOSTED
#include "../allocator.h"
#include "../platform/locking.h"
#include "../report/report.h"
#include "../report/settings.h"

void mymalloc_ignored(const struct mymalloc_error *error)
{
    struct mymalloc_error copy = *error;
    LOCK();
    allocator_start();
    UNLOCK();
    if (settings_is_pedantic()) report_send(allocator_heap(), &copy, place_of(NULL, 0));
}
#endif

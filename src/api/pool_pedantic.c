/* Brings the pointers that my_free and jfree ignore into the ordinary reports. */
#include "pool.h"

#include "../platform/lock.h"
#include "../report/options_in_force.h"
#include "../report/report.h"
#include "api.h"

void mymalloc_ignored(const struct mymalloc_error *error)
{
    struct mymalloc_error copy = *error;
    LOCK();
    allocator_start();
    UNLOCK();
    if (settings_is_pedantic()) report_send(allocator_heap(), &copy, site_at(NULL, 0));
}

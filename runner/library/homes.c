#include "homes.h"

#include "../../src/faults/faults.h"
#include "../../src/heap/fit.h"
#include "../../src/platform/locking.h"
#include "memory.h"

#include <pthread.h>

enum { FIRST_REGION = 2 << 20, FAST_GROWTH_UP_TO = 32 << 20, SMALLEST_REGION = 128 << 10 };

static struct home first_home; /* so that there is always one */

static struct {
    struct home *all[HOMES_MOST + 1];
    pthread_key_t key; /* for its destructor */
    bool is_shared, has_key;
} homes;

static __thread struct home *own_home;

struct home *homes_at(size_t number)
{
    return __atomic_load_n(&homes.all[number], __ATOMIC_ACQUIRE);
}

struct home *homes_own_so_far(void) { return own_home; }

/* ---- Threads ---- */

/* The thread may allocate again after this. It then shares its home with the next. */
static void leave_home(void *home)
{
    LOCK();
    ((struct home *)home)->threads--;
    UNLOCK();
}

static void furnish_home(struct home *home, size_t number, bool is_debugging)
{
    home->history.debug_option = is_debugging;
    history_set_heap_size(&home->history, LARGEST_HEAP);
    __atomic_store_n(&homes.all[number], home, __ATOMIC_RELEASE);
}

/* glibc allocates for a key's value only from the 33rd key on, and this is among the first. */
void homes_start(bool is_shared, bool is_debugging)
{
    homes.is_shared = is_shared;
    homes.has_key = pthread_key_create(&homes.key, leave_home) == 0;
    furnish_home(&first_home, 0, is_debugging);
}

static struct home *emptiest_home(void)
{
    struct home *best = &first_home;
    size_t count = 0;
    for (; homes.all[count] != NULL; count++)
        if (homes.all[count]->threads < best->threads) best = homes.all[count];
    if (best->threads == 0 || homes.is_shared || count == HOMES_MOST) return best;
    struct home *home = memory_keep(sizeof *home);
    if (home == NULL) return best;
    furnish_home(home, count, first_home.history.debug_option);
    return home;
}

struct home *homes_own(void)
{
    if (own_home != NULL) return own_home;
    LOCK();
    own_home = emptiest_home();
    own_home->threads++;
    UNLOCK();
    if (homes.has_key) (void)pthread_setspecific(homes.key, own_home);
    return own_home;
}

void homes_after_fork(void)
{
    for (struct home **home = homes.all; *home != NULL; home++)
        (*home)->threads = *home == own_home ? 1 : 0;
}

/* ---- Blocks ---- */

static struct region **listed_for(struct home *home, size_t span)
{
    return span <= QUICK_SPAN ? &home->listed[span / GRAIN] : NULL;
}

void homes_note_freed(struct region *region, const struct block *block)
{
    struct region **listed = listed_for(region->home, span_of(block->extent));
    if (listed != NULL) *listed = region;
}

/* Leaves `*listed` at the region that had one. */
static void *take_listed_anywhere(struct home *home, struct region **listed, size_t size,
                                  uint32_t origin)
{
    for (*listed = home->first; *listed != NULL; *listed = (*listed)->next) {
        void *payload = regions_take_listed(*listed, size, origin);
        if (payload != NULL) return payload;
    }
    return NULL;
}

RARE static bool is_obstructed(struct region *region, size_t size, size_t align)
{
    return faults_is_obstructed(regions_heap(region), size, align);
}

/* Holes come before memory that has never been used. */
static struct region *first_with_hole(struct home *home, size_t size)
{
    struct region *region = home->first;
    while (region != NULL && !regions_has_hole(region, size)) region = region->next;
    return region;
}

static void *take_first_fit(struct home *home, size_t size, size_t align, uint32_t origin)
{
    struct region *region = align == USUAL_ALIGNMENT ? first_with_hole(home, size) : NULL;
    for (region = region != NULL ? region : home->first; region != NULL; region = region->next) {
        if (!regions_has_room(region, size)) continue;
        void *payload = regions_take(region, size, align, origin);
        if (payload != NULL || is_obstructed(region, size, align)) return payload;
    }
    return NULL;
}

__attribute__((noinline)) FLAT static void *
take_from_any(struct home *home, struct region **listed, size_t size, size_t align, uint32_t origin)
{
    void *payload = NULL;
    if (listed != NULL && *listed != NULL)
        payload = take_listed_anywhere(home, listed, size, origin);
    return payload != NULL ? payload : take_first_fit(home, size, align, origin);
}

void *homes_take(struct home *home, size_t size, size_t align, uint32_t origin)
{
    struct region **listed =
        align == USUAL_ALIGNMENT ? listed_for(home, span_for(need_for(size))) : NULL;
    void *payload = NULL;
    if (listed != NULL && *listed != NULL) payload = regions_take_listed(*listed, size, origin);
    return payload != NULL ? payload : take_from_any(home, listed, size, align, origin);
}

struct region *homes_find_obstacle(struct home *home, size_t size, size_t align)
{
    struct region *region = home->first;
    while (region != NULL && !is_obstructed(region, size, align)) region = region->next;
    return region;
}

/* ---- Regions ---- */

struct region *homes_add(struct home *home, size_t size)
{
    struct region **end = &home->first;
    while (*end != NULL) end = &(*end)->next;
    *end = regions_open(home, size);
    return *end;
}

/* Under a limit the steps are small, since the program needs address space for other things too. */
static size_t next_region_size(struct home *home)
{
    size_t total = 0;
    for (struct region *region = home->first; region != NULL; region = region->next)
        total += limit_of(regions_heap(region)) + MAGIC_SIZE;
    const size_t wanted = total <= FAST_GROWTH_UP_TO ? 3 * total : total;
    const size_t most = SMALLER(areas_limit() / 32, (size_t)LARGEST_HEAP);
    return SMALLER(LARGER(wanted, (size_t)FIRST_REGION), most);
}

bool homes_grow(struct home *home, size_t least)
{
    if (least > LARGEST_HEAP - SMALLEST_REGION) return false;
    least = range_round_up(least + FIRST_PAYLOAD + GRAIN, SMALLEST_REGION);
    for (size_t size = next_region_size(home); size > least; size /= 2)
        if (homes_add(home, range_round_down(size, GRAIN)) != NULL) return true;
    return homes_add(home, least) != NULL;
}

bool homes_shrink(struct home *home)
{
    bool has_shrunk = false;
    (void)history_release(&home->history, 0);
    for (struct region *before = home->first; before != NULL && before->next != NULL;) {
        if (regions_close(before->next)) {
            before->next = before->next->next;
            has_shrunk = true;
        } else {
            before = before->next;
        }
    }
    for (size_t i = 0; i < sizeof home->listed / sizeof(void *); i++) home->listed[i] = home->first;
    return has_shrunk;
}

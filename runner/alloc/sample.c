/* Chooses the requests that get a guard. A guard costs a page and some microseconds, so:
 *
 *     a program that is   its first small requests   and from each stack   but in all at most
 *     built with -g       50,000                     the first 16
 *     not stripped        200                        the first 4
 *     stripped                                       the first 2           16, and 1 request in 512
 *
 * After those, a stack's requests whose number is a power of two are chosen. Nothing is random, so
 * the same run guards the same blocks.
 */
#include "alloc.h"

#include <string.h>

enum { RATION = 16, REQUESTS_PER_GUARD = 512 };

/* The budget is counted in pages. A block that is too large for the pool also pays for its mapping. */
enum { MOST_SMALL_PAGES = 16, PAGES_FOR_A_MAPPING = 4 };

/* Each page of a slot takes a fault, so after a large block its stack skips a request for each so much. */
enum { BYTES_PER_SKIP = 256 << 10 };

struct tally {
    uint32_t to_skip; /* before the stack's next turn */
    uint32_t turn;    /* the number of the request that has that turn, less one */
};

static const struct sample_plan {
    uint32_t budget, first_of_stack;
    bool is_rationed;
} sample_plans[] = {[PROGRAM_STRIPPED] = {0, 2, true},
                    [PROGRAM_WITH_SYMBOLS] = {200, 4, false},
                    [PROGRAM_WITH_LINES] = {50000, 16, false}};

static struct {
    const struct sample_plan *plan;
    bool chooses_all;
    _Atomic size_t spent; /* of the budget */
} sampler;

void sample_start(enum program_detail detail, bool chooses_all)
{
    sampler.plan = &sample_plans[detail];
    sampler.chooses_all = chooses_all;
}

bool sample_skips(struct sample *sample, uint32_t stack)
{
    if (stack >= sample->stacks || sample->tallies[stack].to_skip == 0) return false;
    sample->tallies[stack].to_skip--;
    sample->requests++;
    return true;
}

static bool make_tally(struct sample *sample, uint32_t stack)
{
    if (stack < sample->stacks) return true;
    const uint32_t stacks = 2 * stack + 128;
    struct tally *tallies = memory_keep(stacks * sizeof *tallies);
    if (tallies == NULL) return false;
    if (sample->stacks > 0) memcpy(tallies, sample->tallies, sample->stacks * sizeof *tallies);
    sample->tallies = tallies;
    sample->stacks = stacks;
    return true;
}

/* The budget waits while slots are scarce, so that some are left for each new stack. */
static bool is_paid_by_budget(size_t size)
{
    const size_t page = bytes_of_pages(1), budget = sampler.plan->budget;
    const size_t cost = size <= page ? 1 : size / page + PAGES_FOR_A_MAPPING;
    return sampler.spent < budget && size <= MOST_SMALL_PAGES * page && !slots_are_scarce() &&
           (sampler.spent += cost) - cost < budget;
}

bool sample_chooses(struct sample *sample, uint32_t stack, size_t size)
{
    const struct sample_plan *plan = sampler.plan;
    if (sample_skips(sample, stack)) return false;
    sample->requests++;
    if (sampler.chooses_all || (plan != NULL && is_paid_by_budget(size))) return true;
    if (!make_tally(sample, stack)) return false;
    struct tally *tally = &sample->tallies[stack];
    if (plan == NULL) {
        tally->to_skip = UINT32_MAX;
        return false;
    }
    if (plan->is_rationed && sample->chosen >= RATION + sample->requests / REQUESTS_PER_GUARD)
        return false; /* the stack keeps its turn */
    sample->chosen++;
    tally->to_skip = (uint32_t)(SMALLER(size, (size_t)ALWAYS_LARGE) / BYTES_PER_SKIP);
    if (++tally->turn >= plan->first_of_stack) tally->to_skip += tally->turn - 1;
    tally->turn += tally->to_skip;
    return true;
}

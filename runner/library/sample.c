#include "sample.h"

#include "memory.h"

#include <string.h>

enum { RATION = 16, REQUESTS_PER_GUARD = 512 };

struct tally {
    uint32_t to_skip; /* before the stack's next turn */
    uint32_t turn;    /* the number of the request that has that turn, less one */
};

static const struct sample_plan {
    uint32_t first_of_program, first_of_stack;
    bool is_rationed;
} sample_plans[] = {[PROGRAM_STRIPPED] = {0, 2, true},
                    [PROGRAM_WITH_SYMBOLS] = {200, 4, false},
                    [PROGRAM_WITH_LINES] = {2000, 16, false}},
  *sample_plan;

static uint32_t early_requests;

void sample_start(enum program_detail detail) { sample_plan = &sample_plans[detail]; }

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

static bool is_early_request(void)
{
    const uint32_t most = sample_plan->first_of_program;
    return __atomic_load_n(&early_requests, __ATOMIC_RELAXED) < most &&
           __atomic_fetch_add(&early_requests, 1, __ATOMIC_RELAXED) < most;
}

bool sample_chooses(struct sample *sample, uint32_t stack)
{
    if (sample_skips(sample, stack) || !make_tally(sample, stack)) return false;
    struct tally *tally = &sample->tallies[stack];
    sample->requests++;
    if (sample_plan == NULL) {
        tally->to_skip = UINT32_MAX;
        return false;
    }
    if (is_early_request()) return true;
    /* A stack that is refused keeps its turn. */
    if (sample_plan->is_rationed &&
        sample->chosen >= RATION + sample->requests / REQUESTS_PER_GUARD)
        return false;
    sample->chosen++;
    if (++tally->turn >= sample_plan->first_of_stack) {
        tally->to_skip = tally->turn - 1;
        tally->turn += tally->to_skip;
    }
    return true;
}

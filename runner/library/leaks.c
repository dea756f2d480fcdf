#include "leaks.h"

#include "../../src/options/options.h"
#include "../../src/platform/locking.h"
#include "../../src/report/output.h"
#include "../../src/report/text.h"
#include "census.h"
#include "print.h"
#include "roots.h"
#include "runtime.h"
#include "sort.h"
#include "suppressions.h"
#include "system.h"
#include "threads.h"

#include <unistd.h>

static struct {
    const struct options *options;
    pid_t process; /* the one that they were read in */
    struct suppressions_problem suppressions;
    bool is_counted;
    struct census census;
} leaks;

void leaks_start(const struct options *options)
{
    leaks.options = options;
    leaks.process = getpid();
    if (options->suppressions[0] != '\0')
        leaks.suppressions = suppressions_load(options->suppressions);
}

/* In a forked child, the libraries' locks may be held by threads that are gone. */
static bool can_free_runtime(void)
{
    return getpid() == leaks.process && threads_is_alone() && !roots_ending_is_in_handler();
}

static void take_census_once(const ucontext_t *interrupted)
{
    if (leaks.is_counted) return;
    leaks.is_counted = true;
    const struct system_state saved = system_save_state();
    roots_note_ending(interrupted);
    if (leaks.options->all_leaks && can_free_runtime()) runtime_free_own_blocks();
    LOCK();
    census_take(leaks.options, &leaks.census);
    UNLOCK();
    system_restore_state(saved);
}

/* ---- The reports ---- */

static int larger_first(size_t a_bytes, size_t b_bytes, uint32_t a, uint32_t b)
{
    if (a_bytes == b_bytes) return census_compare_places(a, b);
    return a_bytes > b_bytes ? -1 : 1;
}

static int by_owned_bytes(uint32_t a, uint32_t b)
{
    const struct census_site *left = &leaks.census.sites[a], *right = &leaks.census.sites[b];
    return larger_first(left->owners.bytes + left->taken.bytes,
                        right->owners.bytes + right->taken.bytes, a, b);
}

static int by_followers_bytes(uint32_t a, uint32_t b)
{
    const struct census_site *sites = leaks.census.sites;
    return larger_first(sites[a].followers.bytes, sites[b].followers.bytes, a, b);
}

static void print_leak(uint32_t stack, struct census_total total, const char *remark,
                       const char *note)
{
    char words[160];
    struct text text = {words, sizeof words, 0};
    text_put(&text, "leak of ");
    text_put_count(&text, total.bytes, " byte");
    text_put(&text, " in ");
    text_put_count(&text, total.blocks, " block");
    text_put(&text, remark);
    print_with_note(stack, words, note);
}

static bool print_owners(uint32_t stack)
{
    const struct census_site *site = &leaks.census.sites[stack];
    if (site->owners.blocks == 0) return false;
    char note[160];
    struct text text = {note, sizeof note, 0};
    text_put_count(&text, site->taken.blocks, " more block");
    text_put(&text, ", of ");
    text_put_count(&text, site->taken.bytes, " byte");
    text_put(&text, site->taken.blocks == 1 ? ", is" : ", are");
    text_put(&text, site->owners.blocks == 1 ? " lost only through it" : " lost only through them");
    print_leak(stack, site->owners, "", site->taken.blocks > 0 ? note : NULL);
    return true;
}

static void print_followers(uint32_t stack)
{
    const struct census_total total = leaks.census.sites[stack].followers;
    if (total.blocks > 0) print_leak(stack, total, ", lost only through another leak", NULL);
}

bool leaks_report(const ucontext_t *interrupted)
{
    const struct census *census = &leaks.census;
    if (leaks.options->no_leaks) return false;
    take_census_once(interrupted);
    if (!census->is_listed) {
        print_unchecked("leaks were not checked: ", census->problem);
        return true;
    }
    if (leaks.suppressions.why != NULL && census->stack_count > 0)
        print_unchecked("the file of suppressions was not used: ", leaks.suppressions.why);

    bool has_leaks = false;
    sort_numbers(census->stacks, census->stack_count, by_owned_bytes);
    for (size_t i = 0; i < census->stack_count; i++) has_leaks |= print_owners(census->stacks[i]);
    sort_numbers(census->stacks, census->stack_count, by_followers_bytes);
    for (size_t i = 0; i < census->stack_count; i++) print_followers(census->stacks[i]);
    return has_leaks;
}

/* ---- stats=1 ---- */

static void put_census_total(struct text *text, const char *label, struct census_total total)
{
    text_put(text, label);
    text_put_number(text, total.bytes, 10);
    text_put(text, " in ");
    text_put_count(text, total.blocks, " block");
    text_put(text, "\n");
}

void leaks_print_totals(const ucontext_t *interrupted)
{
    char buffer[512] = "";
    struct text text = {buffer, sizeof buffer, 0};
    take_census_once(interrupted);
    if (leaks.census.problem == NULL) {
        put_census_total(&text, "  reachable     ", leaks.census.reachable);
        put_census_total(&text, "  lost_bytes    ", leaks.census.lost);
    }
    print_put_process(&text, "  process       ", "\n");
    output_write(buffer);
}

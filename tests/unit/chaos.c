/* Seeded runs of the client in chaos.h, each on a fresh heap. The argument is how many. */
#include "../support/chaos.h"

static size_t rounds;

static size_t choose(size_t limit) { return below(limit); }

static void one_round(void)
{
    open_chaos();
    for (int step = 0; step < 1500; step++) chaos_step();
    close_chaos();
    exit(reports == 0);
}

static void heap_survives_chaos(void)
{
    for (size_t round = 1; round <= rounds; round++) {
        random_state = round * UINT64_C(0x9E3779B97F4A7C15);
        const bool survived = succeeds_apart(one_round);
        if (!survived) printf("# round %zu\n", round);
        (void)fflush(stdout);
        CHECK(survived);
    }
}

int main(int argc, char **argv)
{
    CHECK(EQUAL(argc, 2));
    rounds = strtoul(argv[1], NULL, 10);
    RUN(heap_survives_chaos);
    return failed_cases;
}

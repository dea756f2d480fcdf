/* Every sequence of calls on a tiny heap, to the depth in the argument, compared with the model. */
#include "../support/mirror.h"

enum { MOVES = 12, DEEPEST = 10 };

static size_t depth;

/* False if the move needs a block that isn't there. */
static bool make_move(size_t move)
{
    static const size_t sizes[] = {1, 6, 13, 20};
    if (move < 4)
        mirror_alloc(sizes[move], 0, false);
    else if (move == 4)
        mirror_alloc(2, 32, false);
    else if (move < 8 && move - 5 < model.count)
        mirror_free(move - 5);
    else if (move >= 8 && (move - 8) / 2 < model.count)
        mirror_realloc((move - 8) / 2, move % 2 == 0 ? 3 : 25);
    else
        return false;
    return true;
}

static void empty_heap(void)
{
    while (model.count > 0) mirror_free(0);
    mirror_alloc(model.limit - 3, 0, false);
    mirror_free(0);
}

static void every_sequence_matches_model(void)
{
    size_t moves[DEEPEST] = {0}, sequences = 0;
    open_main_mirror();
    for (bool more = true; more; empty_heap()) {
        size_t made = 0;
        while (made < depth && make_move(moves[made])) made++;
        sequences += made == depth;
        size_t place = made < depth ? made : depth - 1;
        while ((moves[place] = (moves[place] + 1) % MOVES) == 0 && (more = place > 0)) place--;
    }
    printf("# %zu sequences of %zu calls\n", sequences, depth);
}

int main(int argc, char **argv)
{
    CHECK(EQUAL(argc, 2));
    depth = strtoul(argv[1], NULL, 10);
    CHECK(AT_LEAST(depth, 1) && AT_MOST(depth, DEEPEST));
    RUN(every_sequence_matches_model);
    return failed_cases;
}

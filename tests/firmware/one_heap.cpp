// With MYMALLOC_REPLACE, C++'s new uses our heap, even before main.
#include "board.h"

#include <cstdint>
#include <new>
#include <vector>

static const int *const made_before_main = new (std::nothrow) int(7);

static void new_and_delete(void)
{
    struct alignas(64) Line {
        char bytes[64];
    };
    const size_t before = live_blocks();
    const char *text = new char[10];
    Line *line = new Line;
    CHECK(size_of(made_before_main) == sizeof(int) && size_of(text) == 10 && size_of(line) == 64);
    CHECK(reinterpret_cast<std::uintptr_t>(unseen(line)) % 64 == 0);
    delete line;
    delete[] text;
    CHECK(live_blocks() == before);
}

static void a_vector_grows(void)
{
    const size_t before = live_blocks();
    {
        std::vector<int> numbers;
        while (numbers.size() < 200) numbers.push_back(static_cast<int>(numbers.size()));
        CHECK(size_of(numbers.data()) == numbers.capacity() * sizeof(int) && numbers[199] == 199);
    }
    CHECK(live_blocks() == before);
}

#ifdef __cpp_exceptions
static void failure_throws(void)
{
    bool was_caught = false;
    try {
        (void)unseen(new char[unseen_size(1000000)]);
    } catch (const std::bad_alloc &) {
        was_caught = true;
    }
    CHECK(was_caught && reported("insufficient memory for 1000000 bytes"));
}
#endif

int main()
{
    RUN(new_and_delete);
    RUN(a_vector_grows);
#ifdef __cpp_exceptions
    RUN(failure_throws);
#endif
    finish();
}

// With MYMALLOC_REPLACE and the library compiled as C++, a report has the address of the `new`.
#include "board.h"

#include "../../mymalloc.h"

#include <new>

struct alignas(64) Line {
    char bytes[64];
};

static void each_form_of_new_has_its_caller(void)
{
    const int first = __LINE__ + 1;
    (void)unseen(new char[100]);
    (void)unseen(new Line);
    (void)unseen(new int);
    CHECK(mymalloc_report_leaks() == 3);
    CHECK(reported("operator new(): mymalloc: leak of 100 bytes"));
    CHECK(last_report_points_to(first, "called from"));
    CHECK(reported("leak of 64 bytes") && last_report_points_to(first + 1, "called from"));
    CHECK(reported("leak of 4 bytes") && last_report_points_to(first + 2, "called from"));
}

static int handler_calls;

static void give_up(void)
{
    handler_calls++;
    std::set_new_handler(nullptr);
}

static void failure_calls_the_new_handler_and_throws(void)
{
    bool was_caught = false;
    std::set_new_handler(give_up);
    try {
        (void)unseen(new char[unseen_size(9000000)]);
    } catch (const std::bad_alloc &) {
        was_caught = true;
    }
    CHECK(was_caught && handler_calls == 1 && reported("insufficient") && reported("insufficient"));
    CHECK(last_report_points_to(__LINE__ - 5, "called from"));
    CHECK(new (std::nothrow) char[unseen_size(9000000)] == nullptr &&reported("insufficient"));
}

static void ignore(const mymalloc_error *error) { (void)error; }

int main()
{
    mymalloc_on_error(ignore);
    (void)mymalloc_report_leaks(); // the libraries' own blocks
    RUN(each_form_of_new_has_its_caller);
    RUN(failure_calls_the_new_handler_and_throws);
    finish();
}

// Blocks that are given back by the wrong function, and by the right one.
#include "scenes.h"

#include <dlfcn.h>
#include <new>
#include <string>
#include <vector>

namespace
{
struct Base {
    int first;
};
struct Derived : Base {
    int more[5];
};
struct Counted {
    ~Counted() { use(this); }
};
struct alignas(64) Wide {
    char bytes[64];
};

template <typename T> T *hide(T *block) { return static_cast<T *>(use(block)); }
} // namespace

static void array_with_delete()
{
    int *numbers = hide(new int[4]); // @array_made
    delete numbers;                  // @array_deleted
    use(nullptr);
}

static void often()
{
    for (int i = 0; i < 100; i++) array_with_delete();
}

static void counted_array_with_delete() { delete hide(new Counted[4]); }
static void single_with_array_delete() { delete[] hide(new int); }
static void new_with_free() { free(hide(new int)); }
static void new_with_realloc() { free(use(realloc(hide(new int), 100))); }
static void malloc_with_delete() { delete hide(static_cast<int *>(malloc(sizeof(int)))); }
static void through_base() { delete hide<Base>(new Derived); }
static void alignment_left_out() { operator delete(hide(new Wide)); }
static void wrong_alignment() { operator delete(hide(new Wide), std::align_val_t(32)); }

static void every_form()
{
    const auto align = std::align_val_t(256);
    delete hide(new Derived);
    delete hide(new (std::nothrow) Wide);
    delete[] hide(new Counted[3]);
    delete[] hide(new (std::nothrow) Wide[3]);
    operator delete(use(operator new(0, std::nothrow)), std::nothrow);
    operator delete[](use(operator new[](5, std::nothrow)), std::nothrow);
    operator delete(use(operator new(5, align)), align, std::nothrow);
    operator delete[](use(operator new[](5, align)), align, std::nothrow);
    operator delete[](use(operator new[](5, align)), 5, align);
    void *block = use(operator new(5, align));
    REQUIRE(reinterpret_cast<size_t>(block) % 256 == 0);
    operator delete(block, align);
}

static void large_vector()
{
    std::vector<char> bytes;
    while (bytes.size() < 260 << 20) bytes.resize(bytes.size() + (1 << 20));
}

static void handler_is_called()
{
    static int calls;
    static volatile size_t too_much = size_t(1) << 60;
    REQUIRE(operator new(too_much, std::nothrow) == nullptr);
    std::set_new_handler([] {
        if (++calls % 2 == 0) throw std::bad_alloc();
    });
    REQUIRE(operator new(too_much, std::nothrow) == nullptr &&calls == 2);
    try {
        use(operator new(too_much));
    } catch (const std::bad_alloc &) {
        REQUIRE(calls == 4);
        (void)puts("bad_alloc");
    }
}

static void deep_plugin()
{
    void *plugin = dlopen("./deep.so", RTLD_NOW | RTLD_DEEPBIND);
    REQUIRE(plugin != nullptr);
    const auto trade = reinterpret_cast<std::string *(*)(std::string *)>(dlsym(plugin, "trade"));
    delete trade(new std::string(100, 'x'));
}

SCENES(SCENE(array_with_delete), SCENE(often), SCENE(counted_array_with_delete),
       SCENE(single_with_array_delete), SCENE(new_with_free), SCENE(new_with_realloc),
       SCENE(malloc_with_delete), SCENE(through_base), SCENE(alignment_left_out),
       SCENE(wrong_alignment), SCENE(every_form), SCENE(large_vector), SCENE(handler_is_called),
       SCENE(deep_plugin))

// C++ programs, right and wrong.
#include "scenes.h"

#include <iostream>
#include <map>
#include <stdexcept>
#include <string>
#include <thread>

struct Counted {
    ~Counted() { use(this); }
};

static void right()
{
    static auto *table = new std::map<int, std::string>;
    static auto *volatile none = new Counted[0];
    std::thread([] { (*table)[1] = std::string(100, 'x'); }).join();
    try {
        throw std::runtime_error("a message that is too long to be stored in place");
    } catch (const std::exception &error) {
        std::cout << error.what() << (none != nullptr) << '\n';
    }
}

static void never_deleted()
{
    for (int i = 0; i < 2; i++) use(new int[4]); // @new
}

static void deleted_twice()
{
    int *volatile number = new int; // @made
    delete number;                  // @deleted
    delete number;                  // @deleted_again
    use(nullptr);
}

static void too_large()
{
    try {
        use(new char[100000000]); // @large
    } catch (const std::bad_alloc &) {
        std::cout << "bad_alloc\n";
    }
}

SCENES(SCENE(right), SCENE(never_deleted), SCENE(deleted_twice), SCENE(too_large))

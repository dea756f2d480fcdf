// Leaks whose innermost frames are in the C++ library, or in its headers.
#include <cstdlib>
#include <map>
#include <string>

static void *volatile sink;

#ifdef OWN_OPERATORS // The sized and array forms must come to these, or they would mismatch.
void *operator new(std::size_t size) { return std::malloc(size); }
void operator delete(void *block) noexcept { std::free(block); }
#endif

int main(int argc, char **)
{
    delete new long(1);
    if (argc > 1) {
        auto *names = new std::map<int, std::string>;
        (*names)[1] = "a"; // @inserts
    }
    sink = new char[40]; // @leaks_array
    sink = nullptr;
}

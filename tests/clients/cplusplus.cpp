/* flags: */
#include <cstdlib>
#include <cstring>
#include <memory>
#include <string>
#include <vector>

#ifndef __APPLE__
#include <malloc.h>
#endif

int main()
{
    const std::vector<std::string> words(3, std::string(5000, 'x')); // new stays with the C library
    void *block = std::realloc(std::malloc(10), 20);
    std::unique_ptr<char, decltype(&std::free)> copy(strdup(words[0].c_str() + 4990), std::free);
    const bool ours = mymalloc_size(block) == 20 && mymalloc_size(copy.get()) == 11;
    std::free(block);
    ::free(std::calloc(1, 1));
    return ours ? 0 : 1;
}
